//! The sender's side of an acknowledged request: it verifies, starts the task, and answers in time.

use super::{
    Settings,
    detach::detach,
    task::{Task, TaskResult},
};
use crate::{
    BoxError, BoxFuture, Outcome,
    body::{BufferedBody, ResponseBody},
    layer::{handle::Verified, steps},
    runtime::{self, Deadline, Instant},
};
use http::{Request, Response};
use http_body::Body;
use std::{
    fmt,
    panic::resume_unwind,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
};
use tokio::sync::oneshot;
use tower_service::Service;

/// The service that [`AcknowledgingLayer`](super::AcknowledgingLayer) makes. It is always ready.
#[derive(Clone, Debug)]
pub struct AcknowledgingService<S> {
    inner: S,
    settings: Arc<Settings>,
}

impl<S> AcknowledgingService<S> {
    pub(super) fn new(inner: S, settings: Arc<Settings>) -> Self {
        Self { inner, settings }
    }
}

impl<S, ReqBody, ResBody> Service<Request<ReqBody>> for AcknowledgingService<S>
where
    S: Service<Request<BufferedBody>, Response = Response<ResBody>> + Clone + Send + 'static,
    S::Future: Send,
    S::Error: Send,
    ResBody: Send + 'static,
    ReqBody: Body + Send + 'static,
    ReqBody::Error: Into<BoxError>,
{
    type Response = Response<ResponseBody<ResBody>>;
    type Error = S::Error;
    type Future = AcknowledgingFuture<ResBody, S::Error>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<ReqBody>) -> Self::Future {
        let (service, arrived) = (self.clone(), Instant::now());
        let config = &self.settings.config;
        let steps = steps::run(config, detach(request, config.budget.limits.max_body_size));
        AcknowledgingFuture(Box::pin(async move {
            match steps.await {
                Ok(verified) => service.handle_in_time(verified, arrived).await,
                Err(response) => Ok(response.map(ResponseBody::own)),
            }
        }))
    }
}

impl<S, B> AcknowledgingService<S>
where
    S: Service<Request<BufferedBody>, Response = Response<B>, Future: Send, Error: Send>
        + Send
        + 'static,
    B: Send + 'static,
{
    /// Runs the last step on a task, and answers for it if it takes too long.
    async fn handle_in_time(
        self,
        mut verified: Verified,
        arrived: Instant,
    ) -> Result<Response<ResponseBody<B>>, S::Error> {
        let Self { inner, settings } = self;
        let own = |outcome| Ok(settings.config.respond(outcome).map(ResponseBody::own));
        let deadline = || Deadline::since(arrived, settings.delay);

        let place = match settings.capacity.admit(verified.request()) {
            Ok(place) => place,
            Err(refusal) => return Ok(verified.report.refuse(&refusal).map(ResponseBody::own)),
        };
        let (on_start, started) = oneshot::channel();
        let (on_result, mut result) = oneshot::channel::<TaskResult<B, S::Error>>();
        let (_on_end, ended) = oneshot::channel();
        let task = Task {
            place,
            arrived,
            delay: settings.delay,
            on_start,
            on_result,
            _on_end,
            _counted: settings.running.enter(),
        };
        let task = Box::pin(task.run(verified, inner));
        if runtime::can_spawn() {
            #[cfg(feature = "tracing")]
            let task = tracing::Instrument::in_current_span(task);
            runtime::spawn(task);
        } else {
            task.await;
        }

        // The replay guard may still refuse the delivery, or it may find no slot. So it is not
        // acknowledged before it has gone to the inner service.
        let result = if started.await.is_err() {
            result.await.ok()
        } else if let Some(result) = deadline().run(Pin::new(&mut result)).await {
            result.ok()
        } else {
            // From here on the task logs its own result. One that was sent just now is still used.
            result.close();
            let Ok(result) = result.try_recv() else {
                return own(Outcome::Accepted);
            };
            Some(result)
        };
        // The replay guard may still be recording the result. A copy that follows the response
        // should see it, but the response must not be late for that.
        deadline().run(pin!(ended)).await;
        match result {
            Some(TaskResult::Refused(response)) => Ok(response.map(ResponseBody::own)),
            Some(TaskResult::Returned(result)) => {
                result.map(|response| response.map(ResponseBody::inner))
            }
            // An outer layer that catches panics sees this one as it would without the task.
            Some(TaskResult::Panicked(payload)) => resume_unwind(payload),
            // The runtime is shutting down, and has dropped the task.
            None => own(Outcome::Unavailable),
        }
    }
}

/// The future of an [`AcknowledgingService`]. Dropping it after verification does not cancel the
/// handler.
pub struct AcknowledgingFuture<B, E>(BoxFuture<Result<Response<ResponseBody<B>>, E>>);

impl<B, E> Future for AcknowledgingFuture<B, E> {
    type Output = Result<Response<ResponseBody<B>>, E>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<B, E> fmt::Debug for AcknowledgingFuture<B, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AcknowledgingFuture")
            .finish_non_exhaustive()
    }
}
