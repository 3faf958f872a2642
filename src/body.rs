//! The request and response body types of the layers.

use bytes::{Buf, Bytes};
use http::HeaderMap;
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;
use std::{
    convert::Infallible,
    fmt,
    pin::Pin,
    task::{Context, Poll},
};

/// A request's body, held in memory: the same bytes in one frame, then the same trailers.
#[derive(Clone, Default)]
pub struct BufferedBody {
    pub(crate) data: Bytes,
    /// Boxed because they are rare, and the body is moved often.
    pub(crate) trailers: Option<Box<HeaderMap>>,
}

impl BufferedBody {
    /// Returns the body's bytes. This does not copy them, and needs no `await`.
    pub fn into_bytes(self) -> Bytes {
        self.data
    }
}

/// For testing an inner service by itself.
impl From<Bytes> for BufferedBody {
    fn from(data: Bytes) -> Self {
        Self {
            data,
            trailers: None,
        }
    }
}

impl Body for BufferedBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        Poll::Ready(if self.data.is_empty() {
            self.trailers
                .take()
                .map(|trailers| Ok(Frame::trailers(*trailers)))
        } else {
            Some(Ok(Frame::data(std::mem::take(&mut self.data))))
        })
    }

    fn is_end_stream(&self) -> bool {
        self.data.is_empty() && self.trailers.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.data.len() as u64)
    }
}

impl fmt::Debug for BufferedBody {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferedBody")
            .field("len", &self.data.len())
            .finish_non_exhaustive()
    }
}

pin_project! {
    /// A response's body: the inner service's, or the layer's own text.
    #[derive(Debug)]
    pub struct ResponseBody<B> {
        #[pin]
        source: Source<B>,
    }
}

pin_project! {
    #[project = SourceProjection]
    #[derive(Debug)]
    enum Source<B> {
        Inner { #[pin] body: B },
        Layer { body: BufferedBody },
    }
}

impl<B> ResponseBody<B> {
    pub(crate) fn inner(body: B) -> Self {
        Self {
            source: Source::Inner { body },
        }
    }

    pub(crate) fn own(text: Bytes) -> Self {
        Self {
            source: Source::Layer { body: text.into() },
        }
    }
}

/// An empty body. Outer layers that answer by themselves, such as CORS, ask for this.
impl<B> Default for ResponseBody<B> {
    fn default() -> Self {
        Self::own(Bytes::new())
    }
}

impl<B: Body> Body for ResponseBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        match self.project().source.project() {
            SourceProjection::Inner { body } => body
                .poll_frame(cx)
                .map_ok(|frame| frame.map_data(into_bytes)),
            SourceProjection::Layer { body } => Pin::new(body)
                .poll_frame(cx)
                .map_err(|never| match never {}),
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.source {
            Source::Inner { body } => body.is_end_stream(),
            Source::Layer { body } => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.source {
            Source::Inner { body } => body.size_hint(),
            Source::Layer { body } => body.size_hint(),
        }
    }
}

/// Takes every chunk of any `Buf`. `Bytes` pass through with no copy.
fn into_bytes(mut data: impl Buf) -> Bytes {
    data.copy_to_bytes(data.remaining())
}
