//! What the benchmarks share: deliveries, a handler, and interleaved timing.

pub mod wire;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode};
use http_body::{Body, Frame, SizeHint};
use http_body_util::BodyExt;
use std::{
    convert::Infallible,
    fmt::Debug,
    hint::black_box,
    pin::Pin,
    task::{Context, Poll},
    time::Instant,
};
use tower::{Service, ServiceExt};
use tower_webhook::{Scheme, Signer};

pub const SECRET: &str = "a secret for the benchmarks";
pub const KIB: usize = 1024;
pub const MIB: usize = 1024 * KIB;
/// The median of the payloads in `@octokit/webhooks-examples`.
pub const MEDIAN: usize = 7741;

/// A signed JSON body with the headers that GitHub sends.
#[derive(Clone)]
pub struct Sample {
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Sample {
    /// Each number gives other bytes.
    pub fn new(size: usize, number: usize) -> Self {
        let mut body = format!(r#"{{"number":{number},"text":""#).into_bytes();
        body.resize(size - 2, b'x');
        body.extend(br#""}"#);

        let mut headers = Signer::new(Scheme::github(), SECRET).sign(&body);
        for (name, value) in [
            ("host", "localhost"),
            ("accept", "*/*"),
            ("user-agent", "GitHub-Hookshot/0a1b2c3"),
            ("content-type", "application/json"),
            ("content-length", &size.to_string()),
            ("x-github-delivery", "0b989ba4-242f-11e5-81e1-c7b6966d2516"),
            ("x-github-event", "push"),
            ("x-github-hook-id", "123456789"),
            ("x-github-hook-installation-target-id", "987654321"),
            ("x-github-hook-installation-target-type", "repository"),
            (
                "x-hub-signature",
                "sha1=0123456789012345678901234567890123456789",
            ),
        ] {
            headers.insert(name, HeaderValue::from_str(value).unwrap());
        }
        Self {
            headers,
            body: body.into(),
        }
    }

    /// The same request with a well-formed, wrong signature.
    pub fn forged(mut self) -> Self {
        self.headers
            .extend(Signer::new(Scheme::github(), "a guess").sign(""));
        self
    }

    pub fn request(&self) -> Request<Frames> {
        let mut request = Request::post("/webhook")
            .body(Frames(self.body.clone()))
            .unwrap();
        *request.headers_mut() = self.headers.clone();
        request
    }
}

/// A body of known length that arrives in 16 KiB frames.
pub struct Frames(Bytes);

impl Body for Frames {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let length = self.0.len().min(16 * KIB);
        Poll::Ready((length > 0).then(|| Ok(Frame::data(self.0.split_to(length)))))
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_empty()
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.0.len() as u64)
    }
}

/// A field of a process's status in Linux's `/proc`, such as `VmHWM`, in MiB.
pub fn memory_of(process: u32, field: &str) -> f64 {
    let status =
        std::fs::read_to_string(format!("/proc/{process}/status")).expect("this needs Linux");
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<f64>()
        .unwrap()
        / 1024.0
}

/// The body as one piece, as Axum's `Bytes` extractor takes it.
pub async fn collect(body: impl Body<Error: Debug>) -> Bytes {
    body.collect().await.unwrap().to_bytes()
}

/// The handler behind every layer.
pub async fn handler(
    request: Request<impl Body<Error: Debug>>,
) -> Result<Response<String>, Infallible> {
    black_box(collect(request.into_body()).await);
    Ok(Response::default())
}

type Timing<'a> = Pin<Box<dyn Future<Output = f64> + Send + 'a>>;

/// A service under measurement.
pub trait Contender: Send {
    /// The mean nanoseconds for these requests, each of which must get `status`'s class.
    fn time(&mut self, requests: Vec<Request<Frames>>, status: StatusCode) -> Timing<'_>;
}

impl<S, B> Contender for S
where
    S: Service<Request<Frames>, Response = Response<B>, Error: Debug, Future: Send> + Send,
{
    fn time(&mut self, requests: Vec<Request<Frames>>, status: StatusCode) -> Timing<'_> {
        Box::pin(async move {
            let count = requests.len();
            let start = Instant::now();
            for request in requests {
                let call = self.ready().await.unwrap().call(request);
                assert_eq!(
                    call.await.unwrap().status().as_u16() / 100,
                    status.as_u16() / 100
                );
            }
            start.elapsed().as_nanos() as f64 / count as f64
        })
    }
}

pub type Field = Vec<(&'static str, Box<dyn Contender>)>;

/// One contender's nanoseconds a request, round by round.
#[derive(Clone, Default)]
pub struct Rounds(Vec<f64>);

impl Rounds {
    pub fn median(&self) -> f64 {
        quantile(&mut self.0.clone(), 0.5)
    }

    /// The median of a comparison within each round, which cancels the machine's changes of speed.
    pub fn against(&self, other: &Self, compare: fn(f64, f64) -> f64) -> f64 {
        let pairs = self.0.iter().zip(&other.0);
        Self(pairs.map(|(&own, &other)| compare(own, other)).collect()).median()
    }
}

/// Times each contender once a round, in a shuffled order. Requests are built before the clock
/// starts.
pub async fn interleave(
    field: &mut Field,
    rounds: usize,
    status: StatusCode,
    mut batch: impl FnMut() -> Vec<Request<Frames>>,
) -> Vec<Rounds> {
    let mut times = vec![Rounds::default(); field.len()];
    let mut order: Vec<_> = (0..field.len()).collect();
    for _ in 0..rounds {
        fastrand::shuffle(&mut order);
        for &index in &order {
            times[index]
                .0
                .push(field[index].1.time(batch(), status).await);
        }
    }
    times
}

pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share) as usize]
}

pub fn label(size: usize) -> String {
    match size {
        _ if size.is_multiple_of(MIB) => format!("{} MiB", size / MIB),
        _ if size.is_multiple_of(KIB) => format!("{} KiB", size / KIB),
        _ => format!("{size} B"),
    }
}
