//! Errors in set-up. Errors in a request are in `outcome`.

use std::fmt;

/// A secret, scheme or other setting that cannot be used.
///
/// The message names the cause and the fix, and never holds a secret. `Debug` prints the same
/// text as `Display`, so `?` in `main` reads well.
#[derive(Clone)]
pub struct ConfigError {
    message: String,
}

impl ConfigError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        let message = message.into();
        Self { message }
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ConfigError {}

/// Turns a `try_new` into its `new`, with the panic placed on the caller's line.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T, ConfigError>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("tower-webhook: {error}"),
    }
}
