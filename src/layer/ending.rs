//! Says whether the inner service has handled a delivery. The log and the replay guard both ask here.

use crate::{FailureCause, Outcome, outcome::is_success};
use http::{Response, StatusCode};

pub(super) enum Ending {
    /// A 2xx. The replay guard records the delivery.
    Handled,
    /// A success with nothing to record: the event router has no handler for the event yet, or the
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
        if !is_success(status) {
            let cause = match extensions.get() {
                Some(FailureCause(text)) => text.clone(),
                None => format!("the handler answered {status}"),
            };
            Self::Failed {
                status: Some(status),
                cause,
            }
        } else if status.is_informational() || extensions.get() == Some(&Outcome::Ignored) {
            Self::Skipped
        } else {
            Self::Handled
        }
    }

    pub(super) fn is_handled(&self) -> bool {
        matches!(self, Self::Handled)
    }
}
