//! Copies a request out of its connection's read buffer.
//!
//! A server's header values, URI and frames are slices of that buffer, and keep all of it alive. A
//! sender can make it large with bytes that no count sees, such as spaces before a header's value.
//! So a request that may outlive its connection gets copies, and then holds only what is counted.

use bytes::{Buf, Bytes};
use http::{HeaderValue, Request, Uri};
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;
use std::{
    pin::Pin,
    task::{Context, Poll},
};

/// More than a server's read buffer holds. A larger frame keeps little else alive.
const LARGEST_COPY: usize = 1024 * 1024;

pub(super) fn detach<B>(request: Request<B>, max_size: usize) -> Request<DetachedBody<B>> {
    let (mut parts, body) = request.into_parts();
    for value in parts.headers.values_mut() {
        if let Ok(mut copy) = HeaderValue::from_bytes(value.as_bytes()) {
            copy.set_sensitive(value.is_sensitive());
            *value = copy;
        }
    }
    detach_uri(&mut parts.uri);
    #[cfg(feature = "axum")]
    if let Some(axum::extract::OriginalUri(uri)) = parts.extensions.get_mut() {
        detach_uri(uri);
    }
    Request::from_parts(
        parts,
        DetachedBody {
            body,
            max_size,
            is_first: true,
        },
    )
}

fn detach_uri(uri: &mut Uri) {
    if let Ok(copy) = uri.to_string().parse() {
        *uri = copy;
    }
}

pin_project! {
    /// Copies the first frame that has data. `intake` itself copies a body that has more than one.
    pub(super) struct DetachedBody<B> {
        #[pin]
        body: B,
        max_size: usize,
        is_first: bool,
    }
}

impl<B: Body> Body for DetachedBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let this = self.project();
        let detach = |mut data: B::Data| {
            // As in `intake`, no more of a frame is copied than shows that it is over the limit.
            let data = data.copy_to_bytes(data.remaining().min(this.max_size.saturating_add(1)));
            let is_first = !data.is_empty() && std::mem::take(this.is_first);
            match is_first && data.len() <= LARGEST_COPY {
                true => Bytes::copy_from_slice(&data),
                false => data,
            }
        };
        this.body
            .poll_frame(cx)
            .map_ok(|frame| frame.map_data(detach))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
