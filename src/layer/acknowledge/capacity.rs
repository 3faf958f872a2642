//! The one limit on verified requests that go on after their sender has gone: running or waiting.
//!
//! A captured request can be sent again and again, and a hang-up does not end it. So the server's
//! limit on connections bounds nothing here. A request is admitted at once or gets 503. Once it is
//! admitted, it is in memory and outside the budgets of `intake`, so no stranger can displace it.

use crate::{Outcome::Unavailable, Refusal, body::BufferedBody, lock, runtime::Deadline};
use http::{HeaderMap, Request};
use std::{
    pin::pin,
    sync::{Arc, Mutex},
};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

const MIB: usize = 1024 * 1024;

/// How many requests with ordinary headers may wait.
const MAX_WAITING: usize = 1000;

/// The size of headers that the count of requests already bounds. A request with more waits as if
/// it were several, and the rest of its headers counts with its body.
const ORDINARY_HEADERS: usize = 16 * 1024;

/// About what a `HeaderMap` needs for one header, beside its name and value.
const HEADER_OVERHEAD: usize = 128;

/// What a layer and its clones share.
#[derive(Debug)]
pub(super) struct Capacity {
    pub(super) max_running: usize,
    pub(super) max_running_bytes: usize,
    /// For running and waiting requests together.
    max_bytes: usize,
    used: Mutex<Load>,
    bytes_freed: Notify,
    /// One permit for each handler that may run.
    slots: Arc<Semaphore>,
}

/// What one request, or all of them, count for.
#[derive(Clone, Copy, Debug, Default)]
struct Load {
    waiting: usize,
    bytes: usize,
    running_bytes: usize,
}

/// An admitted request's part of the capacity, which is given back on drop.
pub(super) struct Place {
    capacity: Arc<Capacity>,
    load: Load,
    slot: Option<OwnedSemaphorePermit>,
}

impl Capacity {
    pub(super) fn new(
        max_running: usize,
        max_running_bytes: usize,
        max_body_size: usize,
    ) -> Arc<Self> {
        // However low the limits are, the largest body can run while another waits.
        let for_waiting = max_body_size.max(25 * MIB).saturating_mul(2);
        Arc::new(Self {
            max_running,
            max_running_bytes,
            max_bytes: max_running_bytes
                .max(max_body_size)
                .saturating_add(for_waiting),
            used: Mutex::default(),
            bytes_freed: Notify::new(),
            slots: Arc::new(Semaphore::new(max_running.min(Semaphore::MAX_PERMITS))),
        })
    }

    pub(super) fn admit(
        self: &Arc<Self>,
        request: &Request<BufferedBody>,
    ) -> Result<Place, Refusal> {
        let body = request.body();
        let headers = request
            .uri()
            .path_and_query()
            .map_or(0, |target| target.as_str().len())
            + size_of_headers(request.headers())
            + body.trailers.as_deref().map_or(0, size_of_headers);
        let load = Load {
            waiting: headers.div_ceil(ORDINARY_HEADERS).max(1),
            bytes: body.data.len() + headers.saturating_sub(ORDINARY_HEADERS),
            running_bytes: 0,
        };

        let mut used = lock(&self.used);
        // Those that are about to start are counted as waiting too, so free slots raise the limit.
        let can_start = self.has_running_bytes(&used, load.bytes);
        let free_slots = if can_start {
            self.slots.available_permits()
        } else {
            0
        };
        if used.waiting + load.waiting > MAX_WAITING + free_slots {
            return Err(Unavailable.because(
                "too many deliveries are waiting for the handlers that `max_running` and \
                 `max_running_bytes` allow",
            ));
        }
        // A request must leave as much room as it takes, so large ones cannot keep small ones out.
        if load.bytes.saturating_mul(2) > self.max_bytes - used.bytes {
            return Err(Unavailable.because(
                "the running handlers hold as many bytes as `max_running_bytes` allows, and there \
                 is no room for this delivery to wait",
            ));
        }
        used.waiting += load.waiting;
        used.bytes += load.bytes;
        Ok(Place {
            capacity: Arc::clone(self),
            load,
            slot: None,
        })
    }

    /// A body that is larger than the limit runs alone.
    fn has_running_bytes(&self, used: &Load, bytes: usize) -> bool {
        bytes.min(self.max_running_bytes) <= self.max_running_bytes - used.running_bytes
    }
}

impl Place {
    /// Waits until the handler may start. There is no queue for bytes: a small body goes ahead of a
    /// large one that does not fit. Slots are given out in order.
    pub(super) async fn wait_to_start(&mut self, mut deadline: Deadline) -> Result<(), Refusal> {
        if deadline
            .run(pin!(self.take_running_bytes()))
            .await
            .is_none()
        {
            return Err(Unavailable.because(
                "the running handlers hold as many bytes as `max_running_bytes` allows, and too \
                 few finished in time",
            ));
        }
        let slot = Arc::clone(&self.capacity.slots).acquire_owned();
        self.slot = deadline.run(pin!(slot)).await.and_then(Result::ok);
        if self.slot.is_none() {
            return Err(Unavailable.because(
                "as many handlers are running as `max_running` allows, and none finished in time",
            ));
        }
        lock(&self.capacity.used).waiting -= std::mem::take(&mut self.load.waiting);
        Ok(())
    }

    async fn take_running_bytes(&mut self) {
        let Self { capacity, load, .. } = self;
        loop {
            let freed = capacity.bytes_freed.notified();
            {
                let mut used = lock(&capacity.used);
                if capacity.has_running_bytes(&used, load.bytes) {
                    load.running_bytes = load.bytes.min(capacity.max_running_bytes);
                    used.running_bytes += load.running_bytes;
                    return;
                }
            }
            freed.await;
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut used = lock(&self.capacity.used);
        used.waiting -= self.load.waiting;
        used.bytes -= self.load.bytes;
        used.running_bytes -= self.load.running_bytes;
        drop(used);
        if self.load.running_bytes > 0 {
            self.capacity.bytes_freed.notify_waiters();
        }
    }
}

fn size_of_headers(headers: &HeaderMap) -> usize {
    let sizes = headers
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len());
    sizes.sum::<usize>() + headers.len() * HEADER_OVERHEAD
}
