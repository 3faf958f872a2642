//! Builds the response for an outcome, with the status and body that the sender requires.

use super::{Description, Scheme};
use crate::Outcome;
use bytes::Bytes;
use http::{
    HeaderValue, Response, StatusCode,
    header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE},
};

const TEXT: &str = "text/plain; charset=utf-8";

impl Description {
    pub(crate) fn status(&self, outcome: Outcome) -> StatusCode {
        match outcome {
            Outcome::SignatureMismatch => self.mismatch_status,
            Outcome::InProgress | Outcome::BodyTimeout => {
                self.retry_status.unwrap_or(outcome.status())
            }
            Outcome::Accepted => self.accepted_status,
            _ if outcome.status().is_success() => self.success_status,
            _ => outcome.status(),
        }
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
        let scheme = &*self.0;
        let status = scheme.status(outcome);
        let is_empty =
            status == StatusCode::NO_CONTENT || scheme.empty_body_statuses.contains(&status);
        let (content_type, body) = match &scheme.success_json {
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
        // Discord requires a `Content-Type` even when the body is empty.
        set(CONTENT_TYPE, content_type);
        if status == StatusCode::UNAUTHORIZED {
            set(WWW_AUTHENTICATE, "Webhook-Signature realm=\"webhook\"");
        }
        if outcome == Outcome::Unavailable && scheme.sends_retry_after {
            set(RETRY_AFTER, "5");
        }
        response
    }
}
