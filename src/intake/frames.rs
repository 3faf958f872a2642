//! Reads a body's frames within the size limit, either to keep them or to discard them.

use super::{
    BLOCK, Budget, ReceivedBody, Usage,
    buffer::Buffer,
    turns::{Competitor, Turn, Turns},
};
use crate::{
    BoxError,
    Outcome::{BodyTimeout, BodyTooLarge, BodyUnreadable},
    Refusal,
    runtime::{Deadline, Pace},
};
use bytes::{Buf, Bytes};
use http::{
    HeaderMap,
    header::{CONTENT_LENGTH, EXPECT},
};
use http_body::{Body, Frame};
use http_body_util::{BodyExt, LengthLimitError, combinators::UnsyncBoxBody};
use std::{
    error::Error,
    fmt,
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

/// How long a body that is being discarded may be silent before its refusal is sent anyway.
const MAX_SILENCE: Duration = Duration::from_secs(1);

/// The size that a body with no declared length is taken to have, in the order of turns. Once it is
/// larger, it is taken to have the largest size. So an ordinary delivery in chunks does not wait
/// behind every large upload, and a large one gains little by hiding its length.
const ASSUMED_SIZE: usize = 1024 * 1024;

/// The next frame, or `None` at the body's end.
type NextFrame = Result<Option<Frame<Bytes>>, Refusal>;

/// A body that has not been read to its end yet.
pub(crate) struct IncomingBody {
    /// Without its type, so that the steps are compiled once.
    frames: UnsyncBoxBody<Bytes, BoxError>,
    /// The length that the request declares. It helps to plan, but the bytes are counted anyway.
    declared: Option<u64>,
    /// The most that is read.
    max_size: usize,
    /// The most that is kept, which may be less.
    limit: usize,
    /// How many bytes have been read.
    size: usize,
    /// Whether there may be more to read, and no reason to leave it unread.
    may_discard: bool,
}

impl IncomingBody {
    pub(crate) fn new(
        body: impl Body<Error: Into<BoxError>> + Send + 'static,
        headers: &HeaderMap,
        max_size: usize,
    ) -> Self {
        let header = headers
            .get(CONTENT_LENGTH)
            .and_then(|value| value.to_str().ok()?.parse().ok());
        let hint = body.size_hint();
        let lower_bound = Some(hint.lower()).filter(|&length| length > 0);
        // A frame that is over the limit is refused, so no more of it is copied than shows that.
        let most = max_size.saturating_add(1);
        let frames = body.map_frame(move |frame| {
            frame.map_data(|mut data| data.copy_to_bytes(data.remaining().min(most)))
        });
        Self {
            frames: frames.map_err(Into::into).boxed_unsync(),
            declared: header.max(hint.exact()).max(lower_bound),
            max_size,
            limit: max_size,
            size: 0,
            may_discard: true,
        }
    }

    /// Refuses a body that says that it is too large. Call it before reading.
    ///
    /// A body that is only over the `lower_limit` can still be [discarded](Self::discard).
    pub(crate) fn limit_size(&mut self, lower_limit: Option<usize>) -> Result<(), Refusal> {
        self.limit = self.limit.min(lower_limit.unwrap_or(usize::MAX));
        match self.declared {
            Some(declared) if declared > self.limit as u64 => {
                Err(self.too_large(format_args!("the request declares {declared} bytes")))
            }
            _ => Ok(()),
        }
    }

    fn too_large(&self, fact: fmt::Arguments<'_>) -> Refusal {
        let note = if self.limit < self.max_size {
            " for a body that must be parsed before it is verified"
        } else {
            ""
        };
        BodyTooLarge.because(format!("{fact}, and the limit is {}{note}", self.limit))
    }

    /// Whether the body may outgrow its free block, and so may be shed and never seen again.
    pub(crate) fn may_be_shed(&self) -> bool {
        self.declared.is_none_or(|declared| declared > BLOCK as u64)
    }

    /// Reads the whole body into the budget. `hash` sees every byte once, in order, even if the
    /// body is shed. `repeats` is how many times it goes over each byte.
    pub(crate) async fn receive(
        &mut self,
        budget: &Arc<Budget>,
        usage: &mut Usage,
        pace: &mut Pace,
        repeats: usize,
        mut hash: impl FnMut(&[u8]),
    ) -> Result<ReceivedBody, Refusal> {
        self.may_discard = false;
        let declared = self.declared.and_then(|length| length.try_into().ok());
        let mut buffer = Buffer::new(budget, declared.unwrap_or(0), usage);
        let (mut trailers, mut place, mut last_frame) = (None, None, 0);
        loop {
            let (next, mut turn) = if last_frame > BLOCK {
                // Boxed, so that the future of an ordinary delivery stays small.
                Box::pin(self.next_in_turn(&budget.turns, &mut place)).await
            } else {
                (poll_fn(|cx| self.poll_next(cx)).await, None)
            };
            let Some(frame) = next? else {
                return Ok(buffer.finish(trailers));
            };
            if trailers.is_some() {
                return Err(BodyUnreadable.because("the body goes on after its trailers"));
            }
            let data = match frame.into_data() {
                Ok(data) => data,
                Err(frame) => {
                    trailers = Some(Box::new(frame.into_trailers().unwrap_or_default()));
                    continue;
                }
            };
            if self.size > self.limit {
                self.may_discard = true;
                return Err(self.too_large(format_args!("{} bytes have arrived", self.size)));
            }
            // A body that has ended needs no turn to say so.
            let is_last = self.frames.is_end_stream();
            last_frame = if is_last { 0 } else { data.len() };
            if let Some(turn) = &mut turn {
                turn.bytes = data.len();
            }
            pace.repeated_work(&data, repeats, &mut hash).await;
            buffer.push(data, is_last, pace).await;
        }
    }

    /// The refusal for a [`receive`](Self::receive) that the caller's deadline has cut short.
    pub(crate) fn timed_out() -> Refusal {
        BodyTimeout.because("the body was still arriving at the deadline")
    }

    /// Reads and drops the rest of a body whose request is already refused. A connection that is
    /// closed with unread bytes is reset, and the sender or its proxy never sees the answer.
    ///
    /// It stops at the size limit, at the deadline, and when the body is silent for a second, or
    /// at its first pause if there is no timer. It reads nothing if the body is declared too large,
    /// or if the sender is waiting to be told to send it.
    pub(crate) async fn discard(&mut self, headers: &HeaderMap, deadline: &mut Deadline) {
        let awaits_continue = headers
            .get(EXPECT)
            .is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"100-continue"));
        let is_too_large = self.declared > Some(self.max_size as u64);
        if !self.may_discard || (awaits_continue && self.size == 0) || is_too_large {
            return;
        }
        let mut pace = Pace::default();
        let read_all = async {
            loop {
                let next = pin!(poll_fn(|cx| self.poll_next(cx)));
                let frame = Deadline::after(MAX_SILENCE).run_if_timed(next).await;
                let Some(data) = frame.and_then(|frame| frame.ok()??.into_data().ok()) else {
                    return;
                };
                pace.before(data.len()).await;
            }
        };
        deadline.run(pin!(read_all)).await;
    }

    /// Takes the next frame together with a turn to work on it. No turn is held while the sender is
    /// silent. `place` is the body's place in the order of turns, and the size that it is for.
    async fn next_in_turn<'a>(
        &mut self,
        turns: &'a Turns,
        place: &mut Option<(Competitor<'a>, usize)>,
    ) -> (NextFrame, Option<Turn<'a>>) {
        place.take_if(|(_, size)| self.size > *size);
        let (competitor, _) = place.get_or_insert_with(|| {
            let declared = self.declared.and_then(|length| length.try_into().ok());
            let size = Some(declared.unwrap_or(ASSUMED_SIZE))
                .filter(|&size| size >= self.size)
                .unwrap_or(self.limit);
            (turns.enter(size as u64), size)
        });
        loop {
            let mut turn = Some(competitor.take_turn().await);
            let ready = poll_fn(|cx| match turn.take() {
                Some(turn) => self.poll_next(cx).map(|next| Some((next, Some(turn)))),
                // The body was not ready and has now woken the task, which needs a new turn.
                None => Poll::Ready(None),
            });
            if let Some(next_and_turn) = ready.await {
                return next_and_turn;
            }
        }
    }

    fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<NextFrame> {
        let frame = ready!(Pin::new(&mut self.frames).poll_frame(cx)).transpose();
        let frame = frame.map_err(|error| stream_failure(&*error))?;
        let data = frame.as_ref().and_then(Frame::data_ref);
        self.size = self.size.saturating_add(data.map_or(0, Bytes::len));
        Poll::Ready(match self.size > self.max_size {
            true => Err(BodyTooLarge.because("the body runs past the size limit")),
            false => Ok(frame),
        })
    }
}

fn stream_failure(error: &(dyn Error + 'static)) -> Refusal {
    let mut root = error;
    while let Some(source) = source_of(root) {
        root = source;
    }
    if root.is::<LengthLimitError>() {
        BodyTooLarge.because("the body runs past the limit of an outer layer")
    } else {
        BodyUnreadable.because(format!("the body's stream failed: {root}"))
    }
}

/// Like `Error::source`, which for an `io::Error` skips the error that it wraps.
fn source_of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<std::io::Error>() {
        Some(error) => Some(error.get_ref()?),
        None => error.source(),
    }
}
