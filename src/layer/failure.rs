//! Describes how the inner service failed to handle a verified delivery.

use crate::FailureCause;
use http::{Response, StatusCode};

pub(super) struct Failure {
    /// `None` if there was no response.
    pub(super) status: Option<StatusCode>,
    pub(super) cause: String,
}

impl Failure {
    /// `None` for a success. A switch to a WebSocket is one, since Twilio signs such requests too.
    #[inline]
    pub(super) fn of<B, E>(result: &Result<Response<B>, E>) -> Option<Self> {
        let Ok(response) = result else {
            return Some(Self {
                status: None,
                cause: "the inner service returned an error".into(),
            });
        };
        let status = response.status();
        let is_success = status.is_success() || status == StatusCode::SWITCHING_PROTOCOLS;
        (!is_success).then(|| Self::answered(status, response.extensions().get()))
    }

    pub(super) fn panic(message: Option<&str>) -> Self {
        let cause = match message {
            Some(message) => format!("the handler panicked: {message}"),
            None => "the handler panicked".into(),
        };
        Self {
            status: None,
            cause,
        }
    }

    fn answered(status: StatusCode, explanation: Option<&FailureCause>) -> Self {
        let cause = match explanation {
            Some(FailureCause(text)) => text.clone(),
            None => format!("the handler answered {status}"),
        };
        Self {
            status: Some(status),
            cause,
        }
    }
}
