//! Signs outgoing requests.

use crate::{BoxError, BoxFuture, Signer, body::BufferedBody};
use http::Request;
use http_body::Body;
use http_body_util::BodyExt;
use std::{
    fmt,
    future::poll_fn,
    pin::Pin,
    task::{Context, Poll},
};
use tower_layer::Layer;
use tower_service::Service;

/// A client-side layer that buffers each request's body and adds the headers that sign it.
///
/// It signs as [`Signer::sign_request`] does, with the request's own method and URI. Headers of the
/// same names are replaced, except that a request which already has the scheme's signed id
/// (`webhook-id`) keeps it, as a retry should. Put a retry layer outside this one, so that each
/// attempt gets a fresh timestamp. The body is your own, so its size is not bounded.
///
/// ```
/// use hyper_util::{client::legacy::Client, rt::TokioExecutor};
/// use tower::{ServiceBuilder, ServiceExt};
/// use tower_webhook::{Scheme, Signer, SigningLayer};
///
/// # async fn send() -> Result<(), tower::BoxError> {
/// let client = ServiceBuilder::new()
///     .layer(SigningLayer::new(Signer::new(Scheme::fasthook(), "a secret")))
///     .service(Client::builder(TokioExecutor::new()).build_http());
///
/// let request = http::Request::post("http://localhost:3000/webhook").body(String::from("{}"))?;
/// let response = client.oneshot(request).await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SigningLayer {
    signer: Signer,
}

impl SigningLayer {
    /// Makes the layer.
    pub fn new(signer: Signer) -> Self {
        Self { signer }
    }
}

impl<S: Clone> Layer<S> for SigningLayer {
    type Service = SigningService<S>;

    fn layer(&self, inner: S) -> SigningService<S> {
        SigningService {
            inner,
            signer: self.signer.clone(),
        }
    }
}

/// The service that [`SigningLayer`] makes. Its error is the body's or the inner service's, or a
/// [`ConfigError`](crate::ConfigError) for an id, a URI or a form that cannot be signed.
#[derive(Clone, Debug)]
pub struct SigningService<S> {
    inner: S,
    signer: Signer,
}

impl<S, B> Service<Request<B>> for SigningService<S>
where
    S: Service<Request<BufferedBody>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: Body + Send + 'static,
    B::Data: Send,
    B::Error: Into<BoxError>,
{
    type Response = S::Response;
    type Error = BoxError;
    type Future = SigningFuture<S::Response>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let Self { mut inner, signer } = self.clone();
        SigningFuture(Box::pin(async move {
            let (parts, body) = request.into_parts();
            let body = body.collect().await.map_err(Into::into)?;
            let trailers = body.trailers().cloned().map(Box::new);
            let data = body.to_bytes();

            // Wait first and sign last, so that the timestamp does not age in a queue.
            poll_fn(|cx| inner.poll_ready(cx))
                .await
                .map_err(Into::into)?;
            let mut request = Request::from_parts(parts, data);
            signer.sign_request(&mut request)?;
            let request = request.map(|data| BufferedBody { data, trailers });
            inner.call(request).await.map_err(Into::into)
        }))
    }
}

/// The future of a [`SigningService`].
pub struct SigningFuture<T>(BoxFuture<Result<T, BoxError>>);

impl<T> Future for SigningFuture<T> {
    type Output = Result<T, BoxError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<T> fmt::Debug for SigningFuture<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningFuture").finish_non_exhaustive()
    }
}
