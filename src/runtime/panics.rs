//! Catches a handler's panic, so that the work after the handler still runs.

use std::{
    future::poll_fn,
    panic::{AssertUnwindSafe, catch_unwind},
    task::{Context, Poll},
    thread,
};

/// Calls `poll` until it is ready or panics.
pub(crate) async fn catching_panics<T>(
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>,
) -> thread::Result<T> {
    poll_fn(|cx| match catch_unwind(AssertUnwindSafe(|| poll(cx))) {
        Ok(poll) => poll.map(Ok),
        Err(panic) => Poll::Ready(Err(panic)),
    })
    .await
}
