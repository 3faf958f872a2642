//! Takes an admitted request through the inner service.
//!
//! Written by hand so that the inner service, its future and its error need not be `Send`.

use super::admit::Admission;
use crate::{
    BoxFuture,
    body::{BufferedBody, ResponseBody},
};
use http::{Request, Response};
use pin_project_lite::pin_project;
use std::{
    fmt,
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
    pub struct ResponseFuture<S: Service<Request<BufferedBody>>> {
        #[pin]
        state: State<S::Future, Result<S::Response, S::Error>>,
        inner: S,
        lease: Option<Lease>,
    }
}

pin_project! {
    #[project = Step]
    #[project_replace = Finished]
    enum State<F, T> {
        Admitting { admission: BoxFuture<Admission> },
        Readying { request: Request<BufferedBody> },
        Calling { #[pin] future: F },
        Settling { result: T },
        Done,
    }
}

impl<S: Service<Request<BufferedBody>>> ResponseFuture<S> {
    pub(super) fn new(admission: BoxFuture<Admission>, inner: S) -> Self {
        Self {
            state: State::Admitting { admission },
            inner,
            lease: None,
        }
    }
}

impl<S, B> Future for ResponseFuture<S>
where
    S: Service<Request<BufferedBody>, Response = Response<B>>,
{
    type Output = Result<Response<ResponseBody<B>>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        loop {
            let next = match this.state.as_mut().project() {
                Step::Admitting { admission } => match ready!(admission.as_mut().poll(cx)) {
                    Ok((request, lease)) => {
                        *this.lease = lease;
                        State::Readying { request }
                    }
                    Err(response) => return Poll::Ready(Ok(response.map(ResponseBody::own))),
                },
                Step::Readying { request } => match ready!(this.inner.poll_ready(cx)) {
                    Ok(()) => State::Calling {
                        future: this.inner.call(std::mem::take(request)),
                    },
                    Err(error) => State::Settling { result: Err(error) },
                },
                Step::Calling { future } => State::Settling {
                    result: ready!(future.poll(cx)),
                },
                Step::Settling { result } => {
                    if let Some(lease) = this.lease {
                        let handled = result
                            .as_ref()
                            .is_ok_and(|response| response.status().is_success());
                        ready!(lease.poll_settle(handled, cx));
                    }
                    if let Finished::Settling { result } =
                        this.state.as_mut().project_replace(State::Done)
                    {
                        return Poll::Ready(
                            result.map(|response| response.map(ResponseBody::inner)),
                        );
                    }
                    State::Done
                }
                Step::Done => panic!("`ResponseFuture` polled after completion"),
            };
            this.state.set(next);
        }
    }
}

impl<S: Service<Request<BufferedBody>>> fmt::Debug for ResponseFuture<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
