//! The last step of an acknowledged request, on a task that goes on whether or not the sender is there.

use super::capacity::Place;
use crate::{
    body::BufferedBody,
    layer::{
        ending::Ending,
        handle::{Handling, Lease, Verified},
    },
    runtime::{Deadline, Instant, catching_panics},
};
use bytes::Bytes;
use http::{Request, Response};
use std::{any::Any, future::poll_fn, pin::pin, task::Poll, time::Duration};
use tokio::sync::{oneshot, watch};
use tower_service::Service;

pub(super) enum TaskResult<B, E> {
    /// The handler did not run, and this is the layer's own response.
    Refused(Response<Bytes>),
    Returned(Result<Response<B>, E>),
    Panicked(Box<dyn Any + Send>),
}

/// The fields are dropped in this order, so the place is free before anyone learns of the task's end.
pub(super) struct Task<B, E> {
    pub(super) place: Place,
    pub(super) arrived: Instant,
    /// The handler must start within this time of the request's arrival.
    pub(super) delay: Duration,
    /// Says that the delivery may now be acknowledged.
    pub(super) on_start: oneshot::Sender<()>,
    pub(super) on_result: oneshot::Sender<TaskResult<B, E>>,
    /// Dropped once the replay guard has recorded the result.
    pub(super) _on_end: oneshot::Sender<()>,
    /// Makes a shutdown wait for this task.
    pub(super) _counted: watch::Receiver<()>,
}

impl<B, E> Task<B, E> {
    pub(super) async fn run<S>(mut self, verified: Verified, inner: S)
    where
        S: Service<Request<BufferedBody>, Response = Response<B>, Error = E>,
    {
        // A duplicate needs no slot, so the guard is asked first. The request has its place already,
        // because a slow store must not let requests pile up either.
        let mut verified = match verified.claim().await {
            Ok(verified) => verified,
            Err(response) => return drop(self.on_result.send(TaskResult::Refused(response))),
        };
        let wait = (self.place).wait_to_start(Deadline::since(self.arrived, self.delay));
        if let Err(refusal) = renewing(&mut verified.lease, wait).await {
            drop(self.on_start);
            let result = TaskResult::Refused(verified.report.refuse(&refusal));
            let on_result = self.on_result;
            return settle(verified.lease.take(), false, || {
                drop(on_result.send(result))
            })
            .await;
        }
        let _ = self.on_start.send(());

        let mut handling = pin!(Handling::new(verified, inner));
        let (ending, result) = match catching_panics(|cx| handling.as_mut().poll_inner(cx)).await {
            Ok(result) => (Ending::of(&result), TaskResult::Returned(result)),
            Err(payload) => (panicked(None), TaskResult::Panicked(payload)),
        };

        let ((lease, report), on_result) = (handling.end(), self.on_result);
        let send = || match on_result.send(result) {
            Ok(()) => report.answered(&ending),
            Err(TaskResult::Panicked(payload)) => {
                report.finished_late(&panicked(message_of(&*payload)))
            }
            Err(_) => report.finished_late(&ending),
        };
        settle(lease, ending.is_handled(), send).await;
    }
}

/// Keeps the lease alive during a wait.
async fn renewing<T>(lease: &mut Option<Lease>, wait: impl Future<Output = T>) -> T {
    let mut wait = pin!(wait);
    poll_fn(|cx| {
        let poll = wait.as_mut().poll(cx);
        if let (Poll::Pending, Some(lease)) = (&poll, &mut *lease) {
            lease.poll_renew(cx);
        }
        poll
    })
    .await
}

/// Settles the lease, and calls `send_result` as soon as the store has been asked. If the result
/// waited for a slow store, a failure could be acknowledged as a success meanwhile.
async fn settle(mut lease: Option<Lease>, is_handled: bool, send_result: impl FnOnce()) {
    let mut send_result = Some(send_result);
    poll_fn(|cx| {
        let settled = lease
            .as_mut()
            .map(|lease| lease.poll_settle(is_handled, cx));
        if let Some(send) = send_result.take() {
            send();
        }
        settled.unwrap_or(Poll::Ready(()))
    })
    .await;
}

fn panicked(message: Option<&str>) -> Ending {
    let cause = match message {
        Some(message) => format!("the handler panicked: {message}"),
        None => "the handler panicked".into(),
    };
    Ending::Failed {
        status: None,
        cause,
    }
}

fn message_of(panic: &(dyn Any + Send)) -> Option<&str> {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref().copied())
}
