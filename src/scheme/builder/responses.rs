//! Options for a sender that demands certain responses.

use crate::scheme::{Handshake, SchemeBuilder};
use http::StatusCode;

/// Options for the layer's own responses. Your handler's responses are never changed.
///
/// ```
/// use http::StatusCode;
/// use tower_webhook::scheme::{Encoding, Handshake, Scheme};
///
/// let acme = Scheme::builder("acme-signature", Encoding::Hex)
///     .handshake(Handshake::Dropbox)
///     .mismatch_status(StatusCode::UNAUTHORIZED)
///     .retry_status(StatusCode::TOO_MANY_REQUESTS)
///     .success_status(StatusCode::OK)
///     .success_json(r#"{"ok":true}"#)
///     .empty_body_for([StatusCode::FORBIDDEN])
///     .without_retry_after()
///     .build()?;
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
impl SchemeBuilder {
    /// Sets the handshake that the sender uses to test an endpoint. Answering it needs the
    /// `payload` feature.
    pub fn handshake(mut self, handshake: Handshake) -> Self {
        self.0.handshake = Some(handshake);
        self
    }

    /// Sets the status of [`SignatureMismatch`](crate::Outcome::SignatureMismatch), which must be a 4xx. The default is 403.
    pub fn mismatch_status(mut self, status: StatusCode) -> Self {
        self.0.responses.mismatch_status = Some(status);
        self
    }

    /// Sets the status of [`InProgress`](crate::Outcome::InProgress) and
    /// [`BodyTimeout`](crate::Outcome::BodyTimeout), which must be a 4xx
    /// or a 5xx. Use it if the sender does not retry after their usual 409 and 408.
    pub fn retry_status(mut self, status: StatusCode) -> Self {
        self.0.responses.retry_status = Some(status);
        self
    }

    /// Sets the 2xx status for every success response that the layer makes itself. By default a
    /// duplicate or ignored delivery gets 200, and an early acknowledgement gets 202.
    pub fn success_status(mut self, status: StatusCode) -> Self {
        self.0.responses.success_status = Some(status);
        self
    }

    /// Sends this JSON, as `application/json`, in place of the text of every success response that
    /// the layer makes itself. Use it if the sender parses the response.
    pub fn success_json(mut self, json: impl Into<String>) -> Self {
        self.0.responses.success_json = Some(json.into().into());
        self
    }

    /// Sends an empty body when the layer's own response has one of these statuses. Use it if the
    /// sender rejects a body or shows it to its users. A 204 is always empty.
    pub fn empty_body_for(mut self, statuses: impl IntoIterator<Item = StatusCode>) -> Self {
        self.0.responses.empty_body_statuses = statuses.into_iter().collect();
        self
    }

    /// Leaves the `Retry-After` header out of [`Unavailable`](crate::Outcome::Unavailable).
    /// Use it if that header would
    /// override the sender's own, longer retry schedule.
    pub fn without_retry_after(mut self) -> Self {
        self.0.responses.omits_retry_after = true;
        self
    }
}
