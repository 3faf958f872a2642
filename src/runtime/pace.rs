//! Yields to the executor while a large body is hashed or copied.

use super::host::{Slice, yield_now};

/// How many bytes are worked on between two checks of the slice. An ordinary delivery is
/// smaller, so it never reads the clock.
const STRIDE: usize = 32 * 1024;

/// The least that a chunk counts for, so that a stream of tiny or empty frames yields too.
const MIN_CHUNK: usize = 256;

/// Carries the work since the last yield from one step of a request to the next, so that a second
/// hash does not block the executor for twice as long.
#[derive(Default)]
pub(crate) struct Pace {
    bytes_since_check: usize,
    slice: Slice,
}

impl Pace {
    /// Gives `bytes` to `work`, in order and in chunks, and yields whenever its slice is used up.
    pub(crate) fn work(
        &mut self,
        bytes: &[u8],
        work: impl FnMut(&[u8]),
    ) -> impl Future<Output = ()> {
        self.repeated_work(bytes, 1, work)
    }

    /// Like [`work`](Self::work), for work that goes over each byte `repeats` times.
    pub(crate) async fn repeated_work(
        &mut self,
        mut bytes: &[u8],
        repeats: usize,
        mut work: impl FnMut(&[u8]),
    ) {
        let chunk_size = (STRIDE / repeats).max(MIN_CHUNK);
        loop {
            let (chunk, rest) = bytes.split_at(bytes.len().min(chunk_size));
            self.before(chunk.len() * repeats).await;
            work(chunk);
            if rest.is_empty() {
                return;
            }
            bytes = rest;
        }
    }

    /// Call this before working on so many bytes. It yields if the slice is used up.
    pub(crate) async fn before(&mut self, bytes: usize) {
        if self.must_yield() {
            yield_now().await;
            self.slice = Slice::start();
        }
        self.bytes_since_check += bytes.max(MIN_CHUNK);
    }

    fn must_yield(&mut self) -> bool {
        self.bytes_since_check >= STRIDE
            && self
                .slice
                .is_used_up(std::mem::take(&mut self.bytes_since_check))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{thread::sleep, time::Duration};

    #[test]
    fn the_clock_is_read_once_a_stride_and_never_for_an_ordinary_delivery() {
        let overdue = |bytes_since_check| {
            let slice = Slice::start();
            sleep(Duration::from_millis(2));
            Pace {
                bytes_since_check,
                slice,
            }
        };
        let sizes = [26_935, STRIDE - 1, STRIDE, STRIDE + 1];
        assert_eq!(
            sizes.map(|size| overdue(size).must_yield()),
            [false, false, true, true]
        );
    }
}
