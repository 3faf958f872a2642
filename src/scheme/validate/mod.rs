//! Refuses a description that would be unsafe, or that no request could match. Nothing here changes
//! a description, and nothing runs for a request.

mod responses;
mod signature;
mod signed_bytes;
mod sources;

use super::Description;
use crate::ConfigError;

type Checked = Result<(), ConfigError>;

impl Description {
    pub(super) fn validate(&self) -> Checked {
        sources::check(self)?;
        signed_bytes::check_time(self)?;
        signature::check(self)?;
        signed_bytes::check_parts(self)?;
        responses::check(self)
    }
}

fn require(condition: bool, otherwise: &str) -> Checked {
    if condition {
        Ok(())
    } else {
        Err(ConfigError::new(otherwise))
    }
}
