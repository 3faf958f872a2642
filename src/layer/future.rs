//! The future of one request: the layer's steps, then the inner service.

use super::handle::{Handling, POLLED_AGAIN, Verified};
use crate::{
    BoxFuture,
    body::{BufferedBody, ResponseBody},
};
use bytes::Bytes;
use http::{Request, Response};
use pin_project_lite::pin_project;
use std::{
    fmt,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll, ready},
};
use tower_service::Service;

pin_project! {
    /// The future of a [`WebhookService`](super::WebhookService). Dropping it frees the body, its
    /// share of the budgets, and its replay lease.
    pub struct ResponseFuture<S: Service<Request<BufferedBody>>, ReqBody> {
        #[pin]
        state: State<S>,
        // Leaves room to hold the body unboxed, with no change to the public type.
        body: PhantomData<fn(ReqBody)>,
    }
}

pin_project! {
    #[project = StateProjection]
    enum State<S: Service<Request<BufferedBody>>> {
        Checking { steps: BoxFuture<Result<Verified, Response<Bytes>>>, inner: Option<S> },
        Handling { #[pin] handling: Handling<S> },
    }
}

impl<S: Service<Request<BufferedBody>>, ReqBody> ResponseFuture<S, ReqBody> {
    pub(super) fn new(steps: BoxFuture<Result<Verified, Response<Bytes>>>, inner: S) -> Self {
        Self {
            state: State::Checking {
                steps,
                inner: Some(inner),
            },
            body: PhantomData,
        }
    }
}

impl<S, ReqBody, B> Future for ResponseFuture<S, ReqBody>
where
    S: Service<Request<BufferedBody>, Response = Response<B>>,
{
    type Output = Result<Response<ResponseBody<B>>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut state = self.project().state;
        loop {
            match state.as_mut().project() {
                StateProjection::Checking { steps, inner } => {
                    match ready!(steps.as_mut().poll(cx)) {
                        Ok(verified) if verified.must_claim() => {
                            *steps = Box::pin(verified.claim())
                        }
                        Ok(verified) => {
                            let handling =
                                Handling::new(verified, inner.take().expect(POLLED_AGAIN));
                            state.set(State::Handling { handling });
                        }
                        Err(response) => return Poll::Ready(Ok(response.map(ResponseBody::own))),
                    }
                }
                StateProjection::Handling { handling } => {
                    return handling
                        .poll(cx)
                        .map_ok(|response| response.map(ResponseBody::inner));
                }
            }
        }
    }
}

impl<S: Service<Request<BufferedBody>>, ReqBody> fmt::Debug for ResponseFuture<S, ReqBody> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
