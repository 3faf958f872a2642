//! Keeps log lines safe, and logging optional.

use std::fmt::{self, Write};

/// Logs a warning if the `tracing` feature is on.
pub(crate) fn warn(_message: fmt::Arguments<'_>) {
    #[cfg(feature = "tracing")]
    tracing::warn!(target: "tower_webhook", "{_message}");
}

/// Formats untrusted text for a log. It is truncated, quoted and escaped, so that it cannot inject
/// a new line or field.
pub(crate) struct Quoted<'a> {
    text: &'a str,
    most: usize,
}

impl<'a> Quoted<'a> {
    /// For an event name or an id.
    pub(crate) fn name(text: &'a str) -> Self {
        Self { text, most: 64 }
    }

    /// For an error's message.
    #[cfg(feature = "payload")]
    pub(crate) fn message(text: &'a str) -> Self {
        Self { text, most: 300 }
    }

    /// For a chain of errors, whose last often says the most.
    #[cfg(feature = "tracing")]
    pub(crate) fn causes(text: &'a str) -> Self {
        Self { text, most: 2000 }
    }
}

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut chars = self.text.chars();
        f.write_char('"')?;
        for c in chars.by_ref().take(self.most) {
            match c {
                '\'' => f.write_char(c)?,
                _ => write!(f, "{}", c.escape_debug())?,
            }
        }
        f.write_str(if chars.next().is_some() {
            "...\""
        } else {
            "\""
        })
    }
}
