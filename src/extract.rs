//! Axum extractors. Each rejects the request if the route has no verifying layer.

use crate::{Delivery, FailureCause, log};
use axum_core::{
    extract::FromRequestParts,
    response::{IntoResponse, Response},
};
use http::{Extensions, StatusCode, header::X_CONTENT_TYPE_OPTIONS, request::Parts};
use std::fmt;
#[cfg(feature = "payload")]
use {
    axum_core::extract::{FromRequest, Request},
    bytes::Bytes,
    serde_core::de::DeserializeOwned,
};

/// Why the [`Delivery`], `Payload` or `GithubEvent` extractor failed. Needs the `axum` feature.
///
/// It is made inside the layer, so the layer's response hook does not see it.
/// As a response it is plain text, `code: sentence`, with the code `missing_layer` (500),
/// `invalid_payload` (400 or 422) or `payload_unreadable` (413 from a limit inside the layer, or 400).
#[derive(Debug)]
pub struct ExtractRejection {
    status: StatusCode,
    text: String,
    /// Unlike `text`, it holds no value from the body.
    for_log: FailureCause,
}

impl ExtractRejection {
    /// The response's status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    fn new(status: StatusCode, code: &str, cause: impl fmt::Display) -> Self {
        let text = format!("{code}: {cause}");
        Self {
            status,
            for_log: FailureCause(text.clone()),
            text,
        }
    }
}

impl fmt::Display for ExtractRejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for ExtractRejection {}

impl IntoResponse for ExtractRejection {
    fn into_response(self) -> Response {
        let headers = [(X_CONTENT_TYPE_OPTIONS, "nosniff")];
        let mut response = (self.status, headers, self.text).into_response();
        response.extensions_mut().insert(self.for_log);
        response
    }
}

pub(crate) fn verified(extensions: &Extensions) -> Result<&Delivery, ExtractRejection> {
    extensions.get().ok_or_else(|| {
        let rejection = ExtractRejection::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "missing_layer",
            "nothing verified this request, so add `.layer(GithubSignature::new(secret))` \
             or a `WebhookLayer` after this route.",
        );
        log::warn(format_args!("{rejection}"));
        rejection
    })
}

impl<S: Sync> FromRequestParts<S> for Delivery {
    type Rejection = ExtractRejection;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ExtractRejection> {
        verified(&parts.extensions).cloned()
    }
}

#[cfg(feature = "payload")]
impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for crate::Payload<T> {
    type Rejection = ExtractRejection;

    async fn from_request(request: Request, state: &S) -> Result<Self, ExtractRejection> {
        Self::from_bytes(&verified_body(request, state).await?).map_err(invalid_payload)
    }
}

#[cfg(feature = "payload")]
impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for crate::GithubEvent<T> {
    type Rejection = ExtractRejection;

    async fn from_request(request: Request, state: &S) -> Result<Self, ExtractRejection> {
        Self::from_bytes(&verified_body(request, state).await?).map_err(invalid_payload)
    }
}

#[cfg(feature = "payload")]
async fn verified_body<S: Send + Sync>(
    request: Request,
    state: &S,
) -> Result<Bytes, ExtractRejection> {
    verified(request.extensions())?;
    let body = Bytes::from_request(request, state).await;
    body.map_err(|error| unreadable_body(error.status(), error))
}

#[cfg(feature = "payload")]
impl IntoResponse for crate::PayloadError {
    fn into_response(self) -> Response {
        invalid_payload(self).into_response()
    }
}

#[cfg(any(feature = "payload", feature = "serde"))]
pub(crate) fn unreadable_body(status: StatusCode, error: impl fmt::Display) -> ExtractRejection {
    ExtractRejection::new(status, "payload_unreadable", error)
}

#[cfg(feature = "payload")]
fn invalid_payload(error: crate::PayloadError) -> ExtractRejection {
    let status = if error.is_wrong_shape() {
        StatusCode::UNPROCESSABLE_ENTITY
    } else {
        StatusCode::BAD_REQUEST
    };
    ExtractRejection {
        for_log: FailureCause(format!("invalid_payload: {}", error.without_values())),
        ..ExtractRejection::new(status, "invalid_payload", error)
    }
}
