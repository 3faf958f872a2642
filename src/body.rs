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
        inner: Option<B>,
        // Used if there is no `inner`.
        own: BufferedBody,
    }
}

impl<B> ResponseBody<B> {
    pub(crate) fn inner(body: B) -> Self {
        let (inner, own) = (Some(body), BufferedBody::default());
        Self { inner, own }
    }

    pub(crate) fn own(text: Bytes) -> Self {
        let (inner, own) = (None, text.into());
        Self { inner, own }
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
        let this = self.project();
        match this.inner.as_pin_mut() {
            Some(body) => body
                .poll_frame(cx)
                .map_ok(|frame| frame.map_data(into_bytes)),
            None => Pin::new(this.own)
                .poll_frame(cx)
                .map_err(|never| match never {}),
        }
    }

    fn is_end_stream(&self) -> bool {
        (self.inner.as_ref()).map_or(self.own.is_end_stream(), B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        (self.inner.as_ref()).map_or(self.own.size_hint(), B::size_hint)
    }
}

/// Takes every chunk of any `Buf`. `Bytes` pass through with no copy.
fn into_bytes(mut data: impl Buf) -> Bytes {
    data.copy_to_bytes(data.remaining())
}
