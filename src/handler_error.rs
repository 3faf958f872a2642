//! The error that a handler returns.

use crate::{BoxError, FailureCause};
use axum_core::response::{IntoResponse, Response};
use http::StatusCode;
use std::{error::Error, fmt, iter::successors};

/// An error's `source` may lead back to itself.
const MAX_CAUSES: usize = 32;

/// Lets a handler use `?`. The sender gets fixed text, and the log gets the error with its chain of
/// causes. Needs the `axum` feature.
///
/// ```
/// use tower_webhook::{GithubEvent, HandlerError};
///
/// async fn record(event: GithubEvent) -> Result<(), HandlerError> {
///     let Some(repository) = event.repository() else {
///         return Err(HandlerError::permanent("the event has no repository"));
///     };
///     std::fs::write("last-repository.txt", repository.full_name())?;
///     Ok(())
/// }
/// ```
///
/// | Made by | Answer | A queue should |
/// |---|---|---|
/// | `?` | 500 `handler_failed` | Try again |
/// | [`permanent`](Self::permanent) | 422 `handler_refused` | Give up |
///
/// `?` takes any error that is `Send` and `Sync`, a `Box` of one, an `anyhow::Error`, a `String` and a
/// `&str`. For anything else, write `.map_err(|error| error.to_string())?`. So that this is possible,
/// `HandlerError` does not itself implement [`Error`].
///
/// The causes are never sent. They are in the response's extensions as a [`FailureCause`], which the
/// layer logs up to 2,000 characters, so keep secrets out of them. `Display` gives the same text.
///
/// **Do not return `Result<_, String>` from a handler.** Axum answers `Err(String)` with 200, so the
/// sender, the replay guard and a queue all record the failure as done.
#[derive(Debug)]
pub struct HandlerError {
    error: BoxError,
    is_permanent: bool,
}

impl HandlerError {
    /// A failure that another try would not cure. It answers 422. The cause is text, or any error that
    /// `?` takes, so `.map_err(HandlerError::permanent)?` works too.
    pub fn permanent(cause: impl Into<BoxError>) -> Self {
        Self {
            error: cause.into(),
            is_permanent: true,
        }
    }
}

impl<E: Into<BoxError>> From<E> for HandlerError {
    fn from(error: E) -> Self {
        Self {
            error: error.into(),
            is_permanent: false,
        }
    }
}

impl fmt::Display for HandlerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.error.to_string();
        let causes = successors(self.error.source(), |&cause: &&dyn Error| cause.source());
        for cause in causes.take(MAX_CAUSES).map(ToString::to_string) {
            // Many errors end their own message with their cause's.
            if text != cause && !text.ends_with(&format!(": {cause}")) {
                text = format!("{text}: {cause}");
            }
        }
        f.write_str(&text)
    }
}

impl IntoResponse for HandlerError {
    fn into_response(self) -> Response {
        let answer = if self.is_permanent {
            (
                StatusCode::UNPROCESSABLE_ENTITY,
                "handler_refused: the handler cannot use this delivery, so see the receiver's logs.",
            )
        } else {
            (
                StatusCode::INTERNAL_SERVER_ERROR,
                "handler_failed: the handler met an error, so see the receiver's logs and redeliver.",
            )
        };
        let mut response = answer.into_response();
        (response.extensions_mut()).insert(FailureCause(self.to_string()));
        response
    }
}
