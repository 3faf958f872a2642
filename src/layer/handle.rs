//! The last step: claims a lease from the replay guard, calls the inner service, and settles the
//! lease. This is the only place where the inner service is called.
//!
//! The future is written by hand so that the inner service, its future and its error need not be
//! `Send`.

#[cfg(not(feature = "replay"))]
pub(super) use super::no_replay::Lease;
use super::{ending::Ending, report::Report, steps::Arrival};
#[cfg(feature = "replay")]
pub(super) use crate::replay::Lease;
use crate::{BoxFuture, Refusal, body::BufferedBody, engine::Proof};
use bytes::Bytes;
use http::{Request, Response};
use pin_project_lite::pin_project;
use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};
use tower_service::Service;

pub(super) const POLLED_AGAIN: &str = "`ResponseFuture` polled after completion";

/// A verified request that the layer wants to pass on. It cannot be made without a [`Proof`].
pub(super) struct Verified {
    request: Request<BufferedBody>,
    /// The question to the replay guard, which is sent when it is awaited.
    claim: Option<BoxFuture<Result<Option<Lease>, Refusal>>>,
    pub(super) lease: Option<Lease>,
    pub(super) report: Report,
}

impl Verified {
    #[allow(unused_variables, reason = "each feature uses its own part")]
    pub(super) fn new(proof: Proof, arrival: Arrival, body: BufferedBody) -> Self {
        let Arrival {
            parts,
            pace,
            report,
            ..
        } = arrival;
        let config = &report.config;
        #[cfg(feature = "replay")]
        let claim = (config.guard.as_ref())
            .map(|guard| guard.claim(proof.delivery(), &parts, &body.data, pace));
        #[cfg(not(feature = "replay"))]
        let claim = None;
        let request = Request::from_parts(parts, body);
        #[cfg(feature = "axum")]
        let request = super::axum_limit::raise(request, config.budget.limits.max_body_size);
        Self {
            request,
            claim,
            lease: None,
            report,
        }
    }

    pub(super) fn request(&self) -> &Request<BufferedBody> {
        &self.request
    }

    pub(super) fn must_claim(&self) -> bool {
        self.claim.is_some()
    }

    /// Waits for the replay guard, if there is one. An `Err` is the layer's own response.
    pub(super) async fn claim(mut self) -> Result<Self, Response<Bytes>> {
        if let Some(claim) = self.claim.take() {
            self.lease = claim
                .await
                .map_err(|refusal| self.report.refuse(&refusal))?;
        }
        Ok(self)
    }
}

pin_project! {
    pub(super) struct Handling<S: Service<Request<BufferedBody>>> {
        #[pin]
        state: State<S::Future, Result<S::Response, S::Error>>,
        inner: S,
        lease: Option<Lease>,
        report: Report,
    }
}

pin_project! {
    #[project = StateProjection]
    enum State<F, T> {
        WaitingForReady { request: Option<Request<BufferedBody>> },
        Calling { #[pin] future: F },
        Settling { result: Option<T>, is_handled: bool },
    }
}

impl<S: Service<Request<BufferedBody>>> Handling<S> {
    /// Call [`Verified::claim`] first.
    pub(super) fn new(mut verified: Verified, inner: S) -> Self {
        verified.report.passed_on();
        Self {
            state: State::WaitingForReady {
                request: Some(verified.request),
            },
            inner,
            lease: verified.lease,
            report: verified.report,
        }
    }

    /// Polls the inner service, and keeps the lease alive meanwhile.
    pub(super) fn poll_inner(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<S::Response, S::Error>> {
        let mut this = self.project();
        #[cfg(feature = "tracing")]
        let _span = this.report.span.as_ref().map(tracing::Span::enter);
        if let StateProjection::WaitingForReady { request } = this.state.as_mut().project()
            && this.inner.poll_ready(cx)?.is_ready()
        {
            let future = this.inner.call(request.take().expect(POLLED_AGAIN));
            this.state.set(State::Calling { future });
        }
        let result = match this.state.project() {
            StateProjection::Calling { future } => future.poll(cx),
            _ => Poll::Pending,
        };
        if let (Poll::Pending, Some(lease)) = (&result, this.lease) {
            lease.poll_renew(cx);
        }
        result
    }

    /// Drops the inner service's future, for a caller that settles and reports the result itself.
    pub(super) fn end(self: Pin<&mut Self>) -> (Option<Lease>, &mut Report) {
        let mut this = self.project();
        this.state.set(State::Settling {
            result: None,
            is_handled: false,
        });
        (this.lease.take(), this.report)
    }
}

impl<S, B> Future for Handling<S>
where
    S: Service<Request<BufferedBody>, Response = Response<B>>,
{
    type Output = Result<Response<B>, S::Error>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        loop {
            let this = self.as_mut().project();
            if let StateProjection::Settling { result, is_handled } = this.state.project() {
                if let Some(lease) = this.lease {
                    ready!(lease.poll_settle(*is_handled, cx));
                }
                return Poll::Ready(result.take().expect(POLLED_AGAIN));
            }
            let result = ready!(self.as_mut().poll_inner(cx));
            let (mut this, ending) = (self.as_mut().project(), Ending::of(&result));
            this.report.answered(&ending);
            this.state.set(State::Settling {
                result: Some(result),
                is_handled: ending.is_handled(),
            });
        }
    }
}
