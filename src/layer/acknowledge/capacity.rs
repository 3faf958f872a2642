//! The one limit on verified requests that go on after their sender has gone: running or waiting.
//!
//! A captured request can be sent again and again, and a hang-up does not end it. So the server's
//! limit on connections bounds nothing here. A request is admitted at once or gets 503. Once it is
//! admitted, it is in memory and outside the budgets of `intake`, so no stranger can displace it.

use crate::{
    Outcome::Unavailable, Refusal, body::BufferedBody, intake::Limits, lock, runtime::Deadline,
};
use http::{HeaderMap, Request};
use std::{
    pin::pin,
    sync::{Arc, Mutex},
};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};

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
    max_waiting_bytes: usize,
    used: Mutex<Load>,
    bytes_freed: Notify,
    /// One permit for each handler that may run.
    slots: Arc<Semaphore>,
}

/// What one request, or all of them, count for.
#[derive(Clone, Copy, Debug, Default)]
struct Load {
    /// Until the handler starts.
    waiting: usize,
    /// Until the bytes fit among the running ones.
    waiting_bytes: usize,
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
        Arc::new(Self {
            max_running,
            max_running_bytes,
            // Enough for the largest body, which must leave as much room as it takes.
            max_waiting_bytes: max_body_size
                .max(Limits::default().max_body_size)
                .saturating_mul(2),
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
        self.take_place(body.data.len(), headers)
    }

    /// Takes a place for a body and headers of these sizes.
    pub(super) fn take_place(
        self: &Arc<Self>,
        body: usize,
        headers: usize,
    ) -> Result<Place, Refusal> {
        let mut load = Load {
            waiting: headers.div_ceil(ORDINARY_HEADERS).max(1),
            waiting_bytes: body + headers.saturating_sub(ORDINARY_HEADERS),
            running_bytes: 0,
        };

        let mut used = lock(&self.used);
        // Those that are about to start are counted as waiting too, so free slots raise the limit.
        let free_slots = match self.fit_among_running(&used, &mut load) {
            true => self.slots.available_permits(),
            false => 0,
        };
        if used.waiting + load.waiting > MAX_WAITING + free_slots {
            return Err(Unavailable.because(
                "too many deliveries are waiting for the handlers that `max_running` and \
                 `max_running_bytes` allow",
            ));
        }
        // A request must leave as much room as it takes, so large ones cannot keep small ones out.
        if load.waiting_bytes.saturating_mul(2) > self.max_waiting_bytes - used.waiting_bytes {
            return Err(Unavailable.because(
                "earlier deliveries hold as many bytes as `max_running_bytes` allows, and there is \
                 no room for this one to wait",
            ));
        }
        used.waiting += load.waiting;
        used.waiting_bytes += load.waiting_bytes;
        used.running_bytes += load.running_bytes;
        Ok(Place {
            capacity: Arc::clone(self),
            load,
            slot: None,
        })
    }

    /// Counts a request's bytes as running ones, if they fit. A body that is over the limit runs alone.
    fn fit_among_running(&self, used: &Load, load: &mut Load) -> bool {
        let bytes = load.waiting_bytes.min(self.max_running_bytes);
        let fits = bytes <= self.max_running_bytes - used.running_bytes;
        if fits {
            (load.waiting_bytes, load.running_bytes) = (0, bytes);
        }
        fits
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
                "earlier deliveries hold as many bytes as `max_running_bytes` allows, and too \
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
        while let bytes @ 1.. = load.waiting_bytes {
            let freed = capacity.bytes_freed.notified();
            {
                let mut used = lock(&capacity.used);
                if capacity.fit_among_running(&used, load) {
                    used.waiting_bytes -= bytes;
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
        used.waiting_bytes -= self.load.waiting_bytes;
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
