//! Raises Axum's limit on a body. Its extractors would otherwise refuse a verified one over 2 MiB.

use axum_core::extract::DefaultBodyLimit;
use http::Request;
use std::{
    convert::Infallible,
    future::{Ready, ready},
    task::{Context, Poll},
};
use tower_layer::Layer;
use tower_service::Service;

/// Before axum-core 0.5.3, only Axum's layer can set the limit. So this passes the request through
/// that layer, to a service that gives it back.
pub(crate) fn raise<B>(request: Request<B>, limit: usize) -> Request<B> {
    let mut layer = DefaultBodyLimit::max(limit).layer(GiveBack);
    let Ok(request) = layer.call(request).into_inner();
    request
}

struct GiveBack;

impl<T> Service<T> for GiveBack {
    type Response = T;
    type Error = Infallible;
    type Future = Ready<Result<T, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: T) -> Self::Future {
        ready(Ok(request))
    }
}
