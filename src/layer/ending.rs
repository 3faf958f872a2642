//! Says whether the inner service has handled a delivery. The log and the replay guard both ask here.

use crate::{FailureCause, Outcome};
use http::{Response, StatusCode};

pub(super) enum Ending {
    /// A 2xx. The replay guard records the delivery.
    Handled,
    /// No failure, but nothing to record: the event router has no handler for the event yet, or the
    /// request has become a WebSocket.
    Skipped,
    Failed {
        /// `None` if there was no response.
        status: Option<StatusCode>,
        cause: String,
    },
}

impl Ending {
    pub(super) fn of<B, E>(result: &Result<Response<B>, E>) -> Self {
        let Ok(response) = result else {
            return Self::Failed {
                status: None,
                cause: "the inner service returned an error".into(),
            };
        };
        let (status, extensions) = (response.status(), response.extensions());
        match status.as_u16() {
            101 => Self::Skipped,
            200..300 if extensions.get() == Some(&Outcome::Ignored) => Self::Skipped,
            200..300 => Self::Handled,
            _ => Self::Failed {
                status: Some(status),
                cause: match extensions.get() {
                    Some(FailureCause(text)) => text.clone(),
                    None => format!("the handler answered {status}"),
                },
            },
        }
    }

    pub(super) fn is_handled(&self) -> bool {
        matches!(self, Self::Handled)
    }
}
