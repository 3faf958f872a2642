//! The service that the layer wraps around the inner one.

use super::{ResponseFuture, config::Config, steps};
use crate::{
    BoxError,
    body::{BufferedBody, ResponseBody},
};
use http::{Request, Response};
use http_body::Body;
use std::{
    sync::Arc,
    task::{Context, Poll},
};
use tower_service::Service;

/// The service that [`GithubSignature`](crate::GithubSignature) and
/// [`WebhookLayer`](crate::WebhookLayer) make.
///
/// It is always ready. It clones the inner service for each request and makes that clone ready
/// only after verification, so an unverified request never holds the inner service's capacity.
#[derive(Clone, Debug)]
pub struct WebhookService<S> {
    inner: S,
    config: Arc<Config>,
}

impl<S> WebhookService<S> {
    pub(super) fn new(inner: S, config: Arc<Config>) -> Self {
        Self { inner, config }
    }
}

impl<S, ReqBody, ResBody> Service<Request<ReqBody>> for WebhookService<S>
where
    S: Service<Request<BufferedBody>, Response = Response<ResBody>> + Clone,
    ReqBody: Body + Send + 'static,
    ReqBody::Error: Into<BoxError>,
{
    type Response = Response<ResponseBody<ResBody>>;
    type Error = S::Error;
    type Future = ResponseFuture<S, ReqBody>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<ReqBody>) -> Self::Future {
        let steps = Box::pin(steps::run(&self.config, request));
        ResponseFuture::new(steps, self.inner.clone())
    }
}
