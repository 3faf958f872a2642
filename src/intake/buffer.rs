//! Holds one body while it arrives.
//!
//! A body in one frame is kept as it came. Any other is copied, because each frame would cost a
//! header and keep alive the connection's larger buffer that it points into.
//!
//! The newest bytes collect in a block that is outside the budgets. Each full block is then stored
//! within them. Blocks have one size, so that floods do not fragment the heap. While memory is
//! plentiful, a body with a declared length gets one allocation instead, which saves a second copy.

use super::{
    BLOCK, Budget, ReceivedBody, Usage,
    budget::{HeldBody, Segment},
    received::allocate,
    usage,
};
use crate::runtime::Pace;
use bytes::Bytes;
use http::HeaderMap;
use std::{mem::take, sync::Arc};

/// An allocation is at most this many times the bytes received, whatever length is declared.
const MAX_AHEAD: usize = 32;

pub(super) struct Buffer<'a> {
    budget: &'a Arc<Budget>,
    usage: &'a mut Usage,
    /// The declared length, or 0 once it is of no more use.
    declared: usize,
    /// The body so far, while that is a single frame which needs no room in the budget.
    only_frame: Bytes,
    /// The bytes before `newest`. A body that fits in one block has none.
    stored: Option<HeldBody>,
    newest: Vec<u8>,
}

impl<'a> Buffer<'a> {
    pub(super) fn new(budget: &'a Arc<Budget>, declared: usize, usage: &'a mut Usage) -> Self {
        Self {
            budget,
            usage,
            declared,
            only_frame: Bytes::new(),
            stored: None,
            newest: Vec::new(),
        }
    }

    pub(super) async fn push(&mut self, frame: Bytes, is_last: bool, pace: &mut Pace) {
        if frame.is_empty() {
            return;
        }
        let is_first = self.usage.size == 0;
        self.usage.size += frame.len();

        // A body that comes whole in one frame is not charged to the budget. The server has allocated
        // it already, and it is verified or dropped without another wait for its sender.
        if is_first && (frame.len() <= BLOCK || is_last) {
            self.only_frame = frame;
        } else if self.usage.size <= BLOCK {
            let first = take(&mut self.only_frame);
            self.extend_newest(&first);
            self.extend_newest(&frame);
        } else if is_first && let Some(charge) = self.budget.charge(frame.len()) {
            self.stored_part().push(Segment::Frame(frame, charge));
        } else {
            self.push_large(frame, pace).await;
        }
    }

    pub(super) fn finish(mut self, trailers: Option<Box<HeaderMap>>) -> ReceivedBody {
        self.note_pressure();
        let stored = match self.stored.take() {
            Some(held) => held.with_segments(take),
            None => Some(Vec::new()),
        };
        self.usage.was_shed = stored.is_none();
        let rest = if self.newest.is_empty() {
            take(&mut self.only_frame)
        } else {
            take(&mut self.newest).into()
        };
        ReceivedBody {
            stored,
            rest,
            size: self.usage.size,
            trailers,
        }
    }

    async fn push_large(&mut self, frame: Bytes, pace: &mut Pace) {
        self.stored_part().note_frame(frame.len());
        let size = self.usage.size;
        if (size..=size.saturating_mul(MAX_AHEAD)).contains(&self.declared) {
            // The rare steps are boxed, so that the future of an ordinary delivery stays small.
            Box::pin(self.allocate_declared_length(pace)).await;
        }
        for bytes in [take(&mut self.only_frame), frame] {
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                let chunk = &rest[..rest.len().min(BLOCK)];
                pace.before(chunk.len()).await;
                if self.newest.len() == BLOCK {
                    Box::pin(self.store_newest()).await;
                }
                let Some(copied) = self.copy_some(chunk) else {
                    self.newest = Vec::new();
                    return;
                };
                rest = &rest[copied..];
            }
        }
    }

    /// Copies as much as fits, and returns how much that was. `None` if the request has been shed.
    fn copy_some(&mut self, chunk: &[u8]) -> Option<usize> {
        let is_next = self.newest.is_empty();
        let in_place = self
            .stored_part()
            .with_segments(|segments| match segments.last_mut() {
                Some(Segment::Copied(last, _)) if is_next => {
                    let length = chunk.len().min(last.capacity() - last.len());
                    last.extend_from_slice(&chunk[..length]);
                    length
                }
                _ => 0,
            })?;
        if in_place > 0 {
            return Some(in_place);
        }
        let length = chunk.len().min(BLOCK - self.newest.len());
        self.extend_newest(&chunk[..length]);
        Some(length)
    }

    fn extend_newest(&mut self, bytes: &[u8]) {
        if self.newest.capacity() - self.newest.len() < bytes.len() {
            let size = self.usage.size;
            let wanted = if size <= self.declared {
                self.declared
            } else {
                size.min(BLOCK).next_power_of_two()
            };
            let capacity = wanted.min(size.saturating_mul(MAX_AHEAD)).min(BLOCK);
            self.newest.reserve_exact(capacity - self.newest.len());
        }
        self.newest.extend_from_slice(bytes);
    }

    async fn store_newest(&mut self) {
        let block = take(&mut self.newest);
        if self.stored_part().store(block).await {
            if self.usage.spilled == 0 {
                usage::count_spill();
            }
            self.usage.spilled += BLOCK;
        }
    }

    /// Moves what has arrived to one allocation of the declared length, if memory is plentiful. It
    /// is tried once, early, while there is little to move.
    async fn allocate_declared_length(&mut self, pace: &mut Pace) {
        let declared = take(&mut self.declared);
        if self.usage.spilled == 0
            && let Some(charge) = self.budget.charge_ahead(declared)
            && let Ok(mut whole) = allocate(declared)
            && let Some(segments) = self.stored_part().with_segments(take)
        {
            for bytes in segments.iter().flat_map(Segment::bytes) {
                pace.work(bytes, |chunk| whole.extend_from_slice(chunk))
                    .await;
            }
            whole.append(&mut take(&mut self.newest));
            self.stored_part().push(Segment::Copied(whole, charge));
        }
    }

    fn stored_part(&mut self) -> &mut HeldBody {
        self.stored
            .get_or_insert_with(|| HeldBody::new(self.budget))
    }

    fn note_pressure(&mut self) {
        if let Some(held) = &self.stored {
            self.usage.was_shed = held.is_shed();
            if self.usage.was_shed || self.usage.spilled > 0 {
                self.usage.held = Some(self.budget.held());
            }
        }
    }
}

/// A body that fails or times out is logged too.
impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        self.note_pressure();
    }
}
