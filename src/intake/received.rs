//! Gives back a body that has arrived, from wherever its parts were put.

use super::{BLOCK, budget::Segment};
use crate::{Outcome::Unavailable, Refusal, body::BufferedBody, runtime::Pace};
use bytes::Bytes;
use http::HeaderMap;
use std::{io, mem::take};

/// A body that has been read to its end. It can no longer be shed, but keeps its room until it is
/// dropped or joined.
pub(crate) struct ReceivedBody {
    /// `None` if the body was shed.
    pub(super) stored: Option<Vec<Segment>>,
    /// The bytes after the stored ones. For most bodies, that is all of them.
    pub(super) rest: Bytes,
    pub(super) size: usize,
    pub(super) trailers: Option<Box<HeaderMap>>,
}

impl ReceivedBody {
    /// Its size, if it has outgrown the block that each request may hold outside the budgets.
    pub(crate) fn size_if_large(&self) -> Option<usize> {
        (self.size > BLOCK).then_some(self.size)
    }

    /// Gives the whole body to `hash` again, with no more than one block read from disk at a time.
    pub(crate) async fn reread(
        &self,
        pace: &mut Pace,
        repeats: usize,
        mut hash: impl FnMut(&[u8]),
    ) -> Result<(), Refusal> {
        for segment in self.stored.as_ref().ok_or_else(shed)? {
            match segment.bytes() {
                Ok(bytes) => pace.repeated_work(bytes, repeats, &mut hash).await,
                Err(block) => {
                    let bytes = block.read().await.map_err(unreadable)?;
                    pace.repeated_work(&bytes, repeats, &mut hash).await;
                }
            }
        }
        pace.repeated_work(&self.rest, repeats, hash).await;
        Ok(())
    }

    /// The body in one piece, which no longer counts against the budgets.
    pub(crate) async fn join(self, pace: &mut Pace) -> Result<BufferedBody, Refusal> {
        let mut stored = self.stored.ok_or_else(shed)?;
        let data = match &mut stored[..] {
            [] => self.rest,
            [Segment::Frame(frame, _)] if self.rest.is_empty() => take(frame),
            [Segment::Copied(whole, _)] if self.rest.is_empty() => take(whole).into(),
            _ => Box::pin(copy_together(stored, self.rest, self.size, pace))
                .await
                .map_err(unreadable)?,
        };
        // `size` bytes were hashed. Whatever goes wrong in storing them, no fewer go on.
        if data.len() != self.size {
            return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
        }
        Ok(BufferedBody {
            data,
            trailers: self.trailers,
        })
    }
}

async fn copy_together(
    segments: Vec<Segment>,
    rest: Bytes,
    size: usize,
    pace: &mut Pace,
) -> io::Result<Bytes> {
    let spilled = segments.iter().find_map(|segment| segment.bytes().err());
    let mut whole = match spilled.map(|block| block.disk()) {
        // One job for the whole body. Spilled bodies then return to memory one after another, and
        // the first can be handled and freed while the others are still on disk.
        Some(disk) => {
            let read_all = move || {
                let mut whole = allocate(size)?;
                for segment in segments {
                    match segment.bytes() {
                        Ok(bytes) => whole.extend_from_slice(bytes),
                        Err(block) => block.append_to(&mut whole)?,
                    }
                }
                Ok(whole)
            };
            disk.read(read_all).await?
        }
        None => {
            let mut whole = allocate(size)?;
            for segment in segments {
                let bytes = segment.bytes().unwrap_or_default();
                pace.work(bytes, |chunk| whole.extend_from_slice(chunk))
                    .await;
            }
            whole
        }
    };
    whole.extend_from_slice(&rest);
    Ok(whole.into())
}

/// Like `Vec::with_capacity`, which would abort the process if the allocator has no memory.
pub(super) fn allocate(capacity: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(capacity)?;
    Ok(bytes)
}

fn shed() -> Refusal {
    Unavailable.because(
        "the body was dropped to make room, because other uploads filled the memory and disk budgets",
    )
}

fn unreadable(error: io::Error) -> Refusal {
    Unavailable.because(format!("the stored body could not be read back: {error}"))
}
