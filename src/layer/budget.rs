//! Bounds the memory of unverified bodies.
//!
//! The budget is a shared pool and one lane, which is the size of the largest body. A request that
//! the pool cannot serve waits for either. The lane's holder never waits again, so when every
//! request needs more, one still finishes and frees its share.

use std::{future::poll_fn, pin::pin, sync::Arc, task::Poll};
use tokio::sync::{Semaphore, SemaphorePermit};

/// What each request may hold without being charged.
pub(super) const FREE: usize = 64 * 1024;

/// Bytes to a permit. Tokio counts a request for permits in 32 bits.
const UNIT: usize = 1024;

pub(super) struct Budget {
    pub(super) max_body: usize,
    pub(super) total: usize,
    pool: Semaphore,
    pool_size: usize,
    lane: Semaphore,
}

impl Budget {
    pub(super) fn new(max_body: usize, total: usize) -> Arc<Self> {
        // With no pool, one stalled request in the lane would hold up every other.
        let pool_size =
            (total.saturating_sub(max_body).max(total / 2) / UNIT).min(u32::MAX as usize);
        Arc::new(Self {
            max_body,
            total,
            pool: Semaphore::new(pool_size),
            pool_size,
            lane: Semaphore::new(1),
        })
    }
}

/// One request's share of the budget, returned on drop.
pub(super) struct Charge<'a> {
    budget: &'a Budget,
    pool: Option<SemaphorePermit<'a>>,
    lane: Option<SemaphorePermit<'a>>,
}

impl<'a> Charge<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        Self {
            budget,
            pool: None,
            lane: None,
        }
    }

    /// Covers `bytes` in all, ahead of need, if that leaves half of the pool free. So a sender
    /// cannot empty the pool with bytes that it only promises.
    pub(super) fn try_cover_ahead(&mut self, bytes: usize) -> bool {
        let Some(more) = self.shortfall(bytes) else {
            return true;
        };
        let Budget {
            pool, pool_size, ..
        } = self.budget;
        pool.available_permits().saturating_sub(pool_size / 2) >= more as usize
            && pool
                .try_acquire_many(more)
                .map(|permits| self.keep(permits))
                .is_ok()
    }

    /// Covers `bytes` in all, waiting for room if it must.
    pub(super) async fn cover(&mut self, bytes: usize) {
        let Some(more) = self.shortfall(bytes) else {
            return;
        };
        let budget = self.budget;
        // A waiter that the whole pool could not serve would only block those behind it.
        let pool_can_serve = self.held() + more as usize <= budget.pool_size;
        let mut pool = pin!(budget.pool.acquire_many(more));
        let mut lane = pin!(budget.lane.acquire());
        // Neither semaphore is ever closed, so neither gives an error.
        poll_fn(|cx| {
            if pool_can_serve && let Poll::Ready(Ok(permits)) = pool.as_mut().poll(cx) {
                self.keep(permits);
            } else if let Poll::Ready(Ok(permit)) = lane.as_mut().poll(cx) {
                (self.pool, self.lane) = (None, Some(permit));
            } else {
                return Poll::Pending;
            }
            Poll::Ready(())
        })
        .await;
    }

    /// The permits that `bytes` need beyond those held, if any.
    fn shortfall(&self, bytes: usize) -> Option<u32> {
        let more = bytes
            .saturating_sub(FREE)
            .div_ceil(UNIT)
            .saturating_sub(self.held());
        (self.lane.is_none() && more > 0).then(|| u32::try_from(more).unwrap_or(u32::MAX))
    }

    fn held(&self) -> usize {
        self.pool.as_ref().map_or(0, SemaphorePermit::num_permits)
    }

    fn keep(&mut self, permits: SemaphorePermit<'a>) {
        match &mut self.pool {
            Some(held) => held.merge(permits),
            None => self.pool = Some(permits),
        }
    }
}
