//! Reads a body to its end within the size limit, hashing it on the way.

use super::{buffer::Buffer, pace::Pace};
use crate::{
    BoxError,
    Outcome::{BodyTooLarge, BodyUnreadable},
    Refusal,
    body::into_bytes,
    engine::Verification,
};
use bytes::{Buf, Bytes};
use http::{HeaderMap, header::CONTENT_LENGTH};
use http_body::{Body, Frame};
use http_body_util::LengthLimitError;
use std::{error::Error, future::poll_fn, pin::Pin};

/// The length that the request declares, or 0. It is a reason to refuse, but is never believed.
pub(super) fn declared_length(
    headers: &HeaderMap,
    body: &impl Body,
    max_body: usize,
) -> Result<usize, Refusal> {
    let header = headers
        .get(CONTENT_LENGTH)
        .and_then(|value| value.to_str().ok()?.parse().ok());
    let declared = body.size_hint().lower().max(header.unwrap_or(0));
    usize::try_from(declared)
        .ok()
        .filter(|&declared| declared <= max_body)
        .ok_or_else(|| {
            BodyTooLarge.because(format!(
                "the request declares {declared} bytes, and the limit is {max_body}"
            ))
        })
}

/// Fills the buffer, and gives the trailers.
pub(super) async fn read<B>(
    mut body: Pin<&mut B>,
    declared: usize,
    pace: &mut Pace,
    buffer: &mut Buffer<'_>,
    verification: &mut Verification<'_>,
) -> Result<Option<Box<HeaderMap>>, Refusal>
where
    B: Body<Error: Into<BoxError>>,
{
    let mut trailers = None;
    loop {
        let next = poll_fn(|cx| {
            let frame = body.as_mut().poll_frame(cx);
            frame.map(|frame| frame.map(|frame| open(frame, buffer.left())))
        });
        let data = match next.await.transpose()? {
            None => return Ok(trailers),
            Some(_) if trailers.is_some() => {
                return Err(BodyUnreadable.because("the body goes on after its trailers"));
            }
            Some(Piece::Data(data)) => data,
            Some(Piece::Trailers(map)) => {
                trailers = Some(map);
                continue;
            }
        };
        if !buffer.has_room(data.len(), body.is_end_stream()) {
            Box::pin(buffer.make_room(data.len(), declared, pace)).await?;
        }
        // Piece by piece, so that the copy finds the bytes in the cache.
        pace.work(&data, |piece| {
            verification.feed(piece);
            buffer.copy(piece);
        })
        .await;
        buffer.end_frame(data);
    }
}

/// A frame without the body's own types, which need not be `Send`.
enum Piece {
    Data(Bytes),
    Trailers(Box<HeaderMap>),
}

fn open(
    frame: Result<Frame<impl Buf>, impl Into<BoxError>>,
    room: usize,
) -> Result<Piece, Refusal> {
    match frame.map_err(|error| failure(&*error.into()))?.into_data() {
        Ok(data) if data.remaining() > room => {
            Err(BodyTooLarge.because("the body runs past the size limit"))
        }
        Ok(data) => Ok(Piece::Data(into_bytes(data))),
        Err(frame) => Ok(Piece::Trailers(Box::new(
            frame.into_trailers().unwrap_or_default(),
        ))),
    }
}

fn failure(error: &(dyn Error + 'static)) -> Refusal {
    let mut root = error;
    while let Some(source) = wrapped(root) {
        root = source;
    }
    if root.is::<LengthLimitError>() {
        BodyTooLarge.because("the body runs past the limit of an outer layer")
    } else {
        BodyUnreadable.because(format!("the body's stream failed: {root}"))
    }
}

/// `io::Error::source` skips the error that it wraps.
fn wrapped<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<std::io::Error>() {
        Some(error) => Some(error.get_ref()?),
        None => error.source(),
    }
}
