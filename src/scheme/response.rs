//! Builds the response for an outcome, with the status and body that the sender requires.

use super::{Description, Scheme};
use crate::Outcome;
use bytes::Bytes;
use http::{
    HeaderValue, Response, StatusCode,
    header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE},
};

const TEXT: &str = "text/plain; charset=utf-8";

/// What a sender demands of the layer's own responses. By default it demands nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Responses {
    pub(super) mismatch_status: Option<StatusCode>,
    /// For `in_progress` and `body_timeout`.
    pub(super) retry_status: Option<StatusCode>,
    /// For every 2xx.
    pub(super) success_status: Option<StatusCode>,
    /// Replaces the text of a 2xx.
    pub(super) success_json: Option<Bytes>,
    pub(super) empty_body_statuses: Vec<StatusCode>,
    pub(super) omits_retry_after: bool,
}

impl Description {
    pub(crate) fn status(&self, outcome: Outcome) -> StatusCode {
        let demanded = match outcome {
            Outcome::SignatureMismatch => self.responses.mismatch_status,
            Outcome::InProgress | Outcome::BodyTimeout => self.responses.retry_status,
            _ if outcome.status().is_success() => self.responses.success_status,
            _ => None,
        };
        demanded.unwrap_or(outcome.status())
    }
}

impl Scheme {
    /// The response that the layer makes for an outcome, with the status and the body that this
    /// sender demands. The outcome is in its extensions.
    ///
    /// Use it in a handler that answers for the layer, such as one that only queues a delivery.
    ///
    /// ```
    /// use tower_webhook::{Outcome, Scheme};
    ///
    /// assert_eq!(Scheme::github().response(Outcome::Accepted).status(), 202);
    ///
    /// // Slack would show any text to its user.
    /// let response = Scheme::slack().response(Outcome::Accepted);
    /// assert!(response.status() == 200 && response.body().is_empty());
    /// ```
    pub fn response(&self, outcome: Outcome) -> Response<Bytes> {
        let (status, demands) = (self.0.status(outcome), &self.0.responses);
        let is_empty =
            status == StatusCode::NO_CONTENT || demands.empty_body_statuses.contains(&status);
        let (content_type, body) = match &demands.success_json {
            _ if is_empty => (TEXT, Bytes::new()),
            Some(json) if status.is_success() => ("application/json", json.clone()),
            _ => (TEXT, outcome.text().into()),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response.extensions_mut().insert(outcome);

        let mut set = |name, value| {
            response
                .headers_mut()
                .insert(name, HeaderValue::from_static(value))
        };
        // Some senders require a `Content-Type` even when the body is empty.
        set(CONTENT_TYPE, content_type);
        if status == StatusCode::UNAUTHORIZED {
            set(WWW_AUTHENTICATE, "Webhook-Signature realm=\"webhook\"");
        }
        if outcome == Outcome::Unavailable && !demands.omits_retry_after {
            set(RETRY_AFTER, "5");
        }
        response
    }
}
