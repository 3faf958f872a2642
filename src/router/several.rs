//! Runs several handlers for one delivery, and picks the answer.

use super::{body::buffered, handler::BoxHandler};
use crate::{ExtractRejection, outcome::is_success, runtime::catching_panics};
use axum::{body::Body, extract::Request, response::Response};
use std::{panic::resume_unwind, thread};

/// A handler, and its copy of the router's state.
pub(super) type Call<'a, S> = (&'a BoxHandler<S>, S);

pub(super) async fn run<S>(
    main: Option<Call<'_, S>>,
    extras: Vec<Call<'_, S>>,
    request: Request,
) -> Result<Response, ExtractRejection> {
    let request = buffered(request).await?;
    let has_main = main.is_some();
    let (mut success, mut first_failure) = (None, None);
    for (handler, state) in main.into_iter().chain(extras) {
        let mut call = handler.call(request.clone().map(Body::new), state);
        match catching_panics(|cx| call.as_mut().poll(cx)).await {
            Ok(response) if is_success(response.status()) => success = success.or(Some(response)),
            failure if first_failure.is_none() => first_failure = Some(failure),
            failure => log_further_failure(handler.path, &failure),
        }
    }
    match first_failure {
        Some(Ok(response)) => Ok(response),
        Some(Err(panic)) => resume_unwind(panic),
        None => Ok(success.filter(|_| has_main).unwrap_or_default()),
    }
}

/// The layer logs only the failure that is the answer.
fn log_further_failure(_path: &str, _failure: &thread::Result<Response>) {
    #[cfg(feature = "tracing")]
    {
        use crate::{FailureCause, log::Quoted};
        let response = _failure.as_ref().ok();
        let cause = match response {
            Some(response) => response
                .extensions()
                .get()
                .map(|FailureCause(text)| &**text),
            None => Some("the handler panicked"),
        };
        tracing::error!(
            target: "tower_webhook",
            handler = _path,
            status = response.map(|response| response.status().as_u16()),
            cause = cause.map(|cause| tracing::field::display(Quoted::causes(cause))),
            "another handler of this delivery failed too"
        );
    }
}
