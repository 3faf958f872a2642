//! Holds a body's frames in one allocation, which is charged to the budget before it grows.

use super::{
    budget::{Budget, Charge, FREE},
    pace::Pace,
};
use crate::{Outcome, Refusal};
use bytes::Bytes;

/// How far growth may run ahead of the bytes received, towards a declared length. From 16 KiB
/// frames it reaches 25 MiB in two steps, so little is copied twice.
const LEAP: usize = 32;

pub(super) struct Buffer<'a> {
    /// The only frame so far, as it came.
    sole: Bytes,
    /// Every frame, once there are two. Keeping frames instead would cost a header for each, and
    /// pin the connection's larger buffers that they point into.
    joined: Vec<u8>,
    declared: usize,
    max_body: usize,
    charge: Charge<'a>,
}

impl<'a> Buffer<'a> {
    pub(super) fn new(budget: &'a Budget, declared: usize) -> Self {
        Self {
            sole: Bytes::new(),
            joined: Vec::new(),
            declared,
            max_body: budget.max_body,
            charge: Charge::new(budget),
        }
    }

    /// Adds a frame, which the caller has checked against the size limit.
    pub(super) async fn push(
        &mut self,
        frame: Bytes,
        is_last: bool,
        pace: &mut Pace,
    ) -> Result<(), Refusal> {
        let held = self.sole.len() + self.joined.len();
        if held == 0 {
            // A whole body is in memory already, and waiting would only keep it there longer.
            if !is_last {
                self.charge.cover(frame.len()).await;
            }
            self.sole = frame;
        } else if !frame.is_empty() {
            let needed = held + frame.len();
            if needed > self.joined.capacity() {
                self.grow(needed).await?;
            }
            for frame in [std::mem::take(&mut self.sole), frame] {
                if !frame.is_empty() {
                    pace.work(&frame, |piece| self.joined.extend_from_slice(piece))
                        .await;
                }
            }
        }
        Ok(())
    }

    async fn grow(&mut self, needed: usize) -> Result<(), Refusal> {
        let is_declared = needed <= self.declared;
        let end = if is_declared {
            self.declared
        } else {
            self.max_body
        };
        let mut capacity = needed.saturating_mul(LEAP).min(end);
        if !(is_declared && self.charge.try_cover_ahead(capacity)) {
            // A body within the free allowance must not wait for room that it may never use.
            let end = if needed <= FREE { end.min(FREE) } else { end };
            capacity = needed.saturating_mul(2).min(end);
            self.charge.cover(capacity).await;
        }
        self.joined
            .try_reserve_exact(capacity - self.joined.len())
            .map_err(|_| Outcome::Unavailable.because("the allocator has no memory for the body"))
    }

    /// The whole body, and the charge to hold until it is verified.
    pub(super) fn finish(self) -> (Bytes, Charge<'a>) {
        (
            if self.joined.is_empty() {
                self.sole
            } else {
                self.joined.into()
            },
            self.charge,
        )
    }
}
