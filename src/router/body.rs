//! Reads a request's body without using it up.

use crate::{ExtractRejection, body::BufferedBody, extract::unreadable_body};
use axum::{RequestExt, extract::Request};
use http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError};

/// The same request, with a body that can be read and cloned. Straight from the layer the body is one
/// frame, which is not copied.
pub(super) async fn buffered(request: Request) -> Result<Request<BufferedBody>, ExtractRejection> {
    let (parts, body) = request.with_limited_body().into_parts();
    let body = body.collect().await.map_err(|error| {
        let error = error.into_inner();
        let status = if error.is::<LengthLimitError>() {
            StatusCode::PAYLOAD_TOO_LARGE
        } else {
            StatusCode::BAD_REQUEST
        };
        unreadable_body(status, error)
    })?;
    let trailers = body.trailers().cloned().map(Box::new);
    let body = BufferedBody {
        data: body.to_bytes(),
        trailers,
    };
    Ok(Request::from_parts(parts, body))
}
