//! Makes text from a delivery safe to store, to log and to print.
//!
//! The result is one line of limited length. It has no NUL, which PostgreSQL refuses, and no
//! character that a terminal obeys.

/// For an event's name or a sender's id.
pub(crate) fn label(text: &str) -> String {
    printable(text, 100)
}

/// For an error.
pub(crate) fn message(text: &str) -> String {
    printable(text, 1000)
}

/// Escapes what is not printable, and cuts the text after about `limit` bytes.
pub(crate) fn printable(text: &str, limit: usize) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if safe.len() >= limit {
            return safe + "...";
        }
        match c {
            // These stay, so that a second pass escapes nothing again.
            '"' | '\'' | '\\' => safe.push(c),
            _ => safe.extend(c.escape_debug()),
        }
    }
    safe
}
