//! Why an operation on the inbox failed.

use crate::text;
use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation on the inbox failed. `Display` names the cause, and never shows the database's
/// URL or its password.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// What kind of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The URL or an option is not valid, or names a database that cannot hold an inbox.
    Config,
    /// The database could not be reached, refused a statement, or did not answer in time.
    Database,
    /// A later release of this crate has changed the tables.
    NewerSchema,
    /// No delivery has that id, or the database has no inbox and was not to get one.
    NotFound,
    /// The delivery's state does not allow the operation.
    WrongState,
    /// The stored delivery cannot be read.
    Damaged,
}

impl Error {
    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn database(cause: impl fmt::Display) -> Self {
        ErrorKind::Database.because(format_args!("the database failed: {cause}"))
    }
}

impl ErrorKind {
    pub(crate) fn because(self, message: impl fmt::Display) -> Error {
        Error {
            kind: self,
            message: text::message(&message.to_string()),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
