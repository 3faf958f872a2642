//! Takes an admitted request through the inner service.
//!
//! Written by hand so that the inner service, its future and its error need not be `Send`.

use super::admit::Admission;
use crate::body::{BufferedBody, ResponseBody};
use http::{Request, Response};
use pin_project_lite::pin_project;
use std::{
    fmt,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll, ready},
};
use tower_service::Service;

#[cfg(feature = "replay")]
pub(super) use crate::replay::Lease;

/// Without the replay guard there is never a lease.
#[cfg(not(feature = "replay"))]
pub(super) enum Lease {}

#[cfg(not(feature = "replay"))]
impl Lease {
    fn poll_settle(&mut self, _handled: bool, _: &mut Context<'_>) -> Poll<()> {
        match *self {}
    }
}

pin_project! {
    /// The future of a [`WebhookService`](super::WebhookService). Dropping it frees the body, its
    /// share of the memory budget, and its replay claim.
    pub struct ResponseFuture<S: Service<Request<BufferedBody>>, ReqBody> {
        #[pin]
        state: State<S::Future, Result<S::Response, S::Error>>,
        inner: S,
        lease: Option<Lease>,
        // Leaves room to hold the body unboxed, with no change to the public type.
        body: PhantomData<fn(ReqBody)>,
    }
}

pin_project! {
    #[project = Step]
    enum State<F, T> {
        // The request waits here, and is changed in place: each move shows in the time of a small
        // delivery. The admission is gone once it has let the request in.
        Admitting { admission: Option<Admission>, request: Option<Request<BufferedBody>> },
        Calling { #[pin] future: F },
        Settling { result: Option<T> },
    }
}

impl<S: Service<Request<BufferedBody>>, ReqBody> ResponseFuture<S, ReqBody> {
    #[inline]
    pub(super) fn new(admission: Admission, request: Request<BufferedBody>, inner: S) -> Self {
        Self {
            state: State::Admitting {
                admission: Some(admission),
                request: Some(request),
            },
            inner,
            lease: None,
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
        let mut this = self.project();
        let result = loop {
            match this.state.as_mut().project() {
                Step::Admitting { admission, request } => {
                    if let Some(undecided) = admission {
                        match ready!(undecided.poll(request.as_mut().expect(POLLED_AGAIN), cx)) {
                            Ok(lease) => (*this.lease, *admission) = (lease, None),
                            Err(response) => {
                                *request = None;
                                return Poll::Ready(Ok(response.map(ResponseBody::own)));
                            }
                        }
                    }
                    if let Err(error) = ready!(this.inner.poll_ready(cx)) {
                        *request = None;
                        break Err(error);
                    }
                    let future = this.inner.call(request.take().expect(POLLED_AGAIN));
                    this.state.set(State::Calling { future });
                }
                Step::Calling { future } => break ready!(future.poll(cx)),
                Step::Settling { result } => break result.take().expect(POLLED_AGAIN),
            }
        };

        if let Some(lease) = this.lease {
            let handled = result
                .as_ref()
                .is_ok_and(|response| response.status().is_success());
            if lease.poll_settle(handled, cx).is_pending() {
                this.state.set(State::Settling {
                    result: Some(result),
                });
                return Poll::Pending;
            }
        }
        Poll::Ready(result.map(|response| response.map(ResponseBody::inner)))
    }
}

pub(super) const POLLED_AGAIN: &str = "`ResponseFuture` polled after completion";

impl<S: Service<Request<BufferedBody>>, ReqBody> fmt::Debug for ResponseFuture<S, ReqBody> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
