//! What the tests share. Signatures here come from `hmac` itself, not from the crate under test.
#![allow(dead_code, reason = "each test binary uses a part")]

mod example;
pub mod process;
pub mod wire;

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use hmac::{Hmac, KeyInit, Mac};
use http::{HeaderMap, HeaderName, Request, Response};
use http_body::{Body, Frame};
use http_body_util::{BodyExt, StreamBody};
use std::{convert::Infallible, fmt::Debug, io};
use tower::{Layer, Service, ServiceExt, service_fn, util::BoxCloneSyncService};
use tower_webhook::{Outcome, service::BufferedBody};

pub type TestBody = axum::body::Body;

pub const SECRET: &str = "It's a Secret to Everybody";
pub const SIGNATURE: &str = "x-hub-signature-256";
pub const KIB: usize = 1024;
pub const MIB: usize = 1024 * KIB;

pub fn hmac(key: impl AsRef<[u8]>, message: impl AsRef<[u8]>) -> [u8; 32] {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(key.as_ref()).unwrap();
    mac.chain_update(message).finalize().into_bytes().into()
}

pub fn signature(secret: impl AsRef<[u8]>, body: impl AsRef<[u8]>) -> String {
    format!("sha256={}", hex::encode(hmac(secret, body)))
}

pub fn headers(pairs: &[(&str, &str)]) -> HeaderMap {
    pairs
        .iter()
        .map(|(name, value)| (name.parse().unwrap(), value.as_bytes().try_into().unwrap()))
        .collect()
}

pub fn post<B>(headers: HeaderMap, body: B) -> Request<B> {
    let mut request = Request::post("/webhook").body(body).unwrap();
    *request.headers_mut() = headers;
    request
}

/// A request that carries `body`, with GitHub's signature for `bytes`.
pub fn signed_as<B>(bytes: impl AsRef<[u8]>, body: B) -> Request<B> {
    post(headers(&[(SIGNATURE, &signature(SECRET, bytes))]), body)
}

pub fn signed_by(secret: impl AsRef<[u8]>, body: impl Into<Bytes>) -> Request<TestBody> {
    let body = body.into();
    post(
        headers(&[(SIGNATURE, &signature(secret, &body))]),
        body.into(),
    )
}

pub fn signed(body: impl Into<Bytes>) -> Request<TestBody> {
    signed_by(SECRET, body)
}

/// An event that the replay guard knows by its bytes alone.
pub fn push(body: impl Into<Bytes>) -> Request<TestBody> {
    signed(body).with("x-github-event", "push")
}

pub fn forged(body: impl Into<Bytes>) -> Request<TestBody> {
    signed_by("a guess", body)
}

pub trait RequestExt {
    fn with(self, name: &str, value: impl AsRef<[u8]>) -> Self;
    fn at(self, uri: &str) -> Self;
}

impl<B> RequestExt for Request<B> {
    fn with(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.headers_mut().insert(
            name.parse::<HeaderName>().unwrap(),
            value.as_ref().try_into().unwrap(),
        );
        self
    }

    fn at(mut self, uri: &str) -> Self {
        *self.uri_mut() = uri.parse().unwrap();
        self
    }
}

/// Bytes in which a piece that is lost, repeated or out of place shows.
pub fn pattern(size: usize) -> Bytes {
    let mut bytes = (0..251).collect::<Vec<u8>>().repeat(size / 251 + 1);
    bytes.truncate(size);
    bytes.into()
}

pub fn streamed(frames: impl Stream<Item = io::Result<Frame<Bytes>>> + Send + 'static) -> TestBody {
    TestBody::new(StreamBody::new(frames))
}

pub fn frames(
    bytes: impl Into<Bytes>,
    size: usize,
) -> impl Stream<Item = io::Result<Frame<Bytes>>> + Send + 'static {
    let mut rest = bytes.into();
    stream::iter(std::iter::from_fn(move || {
        (!rest.is_empty()).then(|| Ok(Frame::data(rest.split_to(size.min(rest.len())))))
    }))
}

/// A signed request with no declared length, in frames of this size.
pub fn signed_in_frames(bytes: &Bytes, size: usize) -> Request<TestBody> {
    signed_as(bytes, streamed(frames(bytes.clone(), size)))
}

/// A well-formed request that sends this much, in 16 KiB frames, and then nothing.
pub fn stalled(size: usize) -> Request<TestBody> {
    signed_as(
        "never sent",
        streamed(frames(pattern(size), 16 * KIB).chain(stream::pending())),
    )
}

/// A body that must not be read.
pub fn untouchable() -> TestBody {
    streamed(stream::poll_fn(|_| panic!("the body was read")))
}

pub type Inner = BoxCloneSyncService<Request<BufferedBody>, Response<TestBody>, Infallible>;

/// Answers with the body that it gets, and with the request's extensions.
pub fn echo() -> Inner {
    Inner::new(service_fn(|request: Request<BufferedBody>| async {
        let (parts, body) = request.into_parts();
        let mut response = Response::new(TestBody::new(body));
        *response.extensions_mut() = parts.extensions;
        Ok(response)
    }))
}

pub async fn call<B, R>(
    service: impl Service<Request<B>, Response = Response<R>, Error: Debug>,
    request: Request<B>,
) -> Response<Bytes>
where
    R: Body<Error: Debug>,
{
    let (parts, body) = service.oneshot(request).await.unwrap().into_parts();
    Response::from_parts(parts, body.collect().await.unwrap().to_bytes())
}

/// Sends a request through a layer to [`echo`].
pub async fn through<L, B, R>(layer: &L, request: Request<B>) -> Response<Bytes>
where
    L: Layer<Inner, Service: Service<Request<B>, Response = Response<R>, Error: Debug>>,
    R: Body<Error: Debug>,
{
    call(layer.layer(echo()), request).await
}

pub trait ResponseExt {
    /// The status and the layer's outcome, as in `403 signature_mismatch` or `200 passed`.
    fn verdict(&self) -> String;
    fn text(&self) -> &str;
}

impl ResponseExt for Response<Bytes> {
    fn verdict(&self) -> String {
        let code = self
            .extensions()
            .get::<Outcome>()
            .map_or("passed", |outcome| outcome.code());
        format!("{} {code}", self.status().as_u16())
    }

    fn text(&self) -> &str {
        str::from_utf8(self.body()).unwrap()
    }
}

pub const PASSED: &str = "200 passed";
pub const MISMATCH: &str = "403 signature_mismatch";
pub const MISSING: &str = "401 missing_signature";
pub const MALFORMED: &str = "401 malformed_signature";
pub const TOO_LARGE: &str = "413 body_too_large";
pub const TIMEOUT: &str = "408 body_timeout";
pub const UNAVAILABLE: &str = "503 unavailable";
pub const DUPLICATE: &str = "200 duplicate";
pub const IN_PROGRESS: &str = "409 in_progress";

/// Checks the status and outcome of a request through a layer.
#[allow(unused_macros, reason = "each test binary uses a part")]
macro_rules! assert_verdict {
    ($layer:expr, $request:expr, $verdict:expr $(, $($why:tt)+)?) => {
        assert_eq!(through(&$layer, $request).await.verdict(), $verdict $(, $($why)+)?)
    };
}
