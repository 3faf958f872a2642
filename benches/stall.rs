//! The longest that one poll holds the executor's thread, for a 25 MiB body that is always ready.

use axum::body::Body;
use http::Request;
use std::{future::poll_fn, hint::black_box, pin::pin, time::Instant};
use tower::{Layer, ServiceExt, service_fn};
use tower_webhook::{GithubSignature, Keyring, Scheme, Verifier};
use tower_webhook_benches::*;

const RUNS: usize = 41;
/// Each body is kept, so that the next one gets pages that the process has never touched.
const FRESH: &str = "16 KiB frames, into fresh memory";

#[tokio::main]
async fn main() {
    tokio::spawn(async {
        let sample = Sample::new(25 * MIB, 0);
        let verifier = Verifier::new(Scheme::github(), SECRET);
        let start = Instant::now();
        black_box(verifier.verify(&sample.headers, &sample.body)).unwrap();
        let unbroken = start.elapsed().as_secs_f64() * 1e3;
        println!("One hash with no yield: {unbroken:.1} ms\n");
        println!("| Body | Longest poll, median of {RUNS} runs | Of the unbroken hash | Worst run |\n|---|---|---|---|");

        let plain = GithubSignature::new(SECRET);
        let rotating = GithubSignature::new(Keyring::try_new(["a newer secret", SECRET]).unwrap());
        let framed = |sample: &Sample| sample.request().map(Body::new);
        let whole = |sample: &Sample| sample.request().map(|_| Body::from(sample.body.clone()));
        let chunked = |sample: &Sample| {
            let mut request = framed(sample).map(|body| Body::from_stream(body.into_data_stream()));
            request.headers_mut().remove("content-length");
            request
        };
        let forged = sample.clone().forged();
        type Shape<'a> = &'a (dyn Fn(&Sample) -> Request<Body> + Sync);
        let cases: [(_, _, _, Shape, _); 6] = [
            ("16 KiB frames", &plain, &sample, &framed, 200),
            (FRESH, &plain, &sample, &framed, 200),
("One frame", &plain, &sample, &whole, 200),
            ("No declared length", &plain, &sample, &chunked, 200),
            ("Matches the second secret", &rotating, &sample, &framed, 200),
            ("Forged", &plain, &forged, &framed, 403),
        ];
        for (title, layer, sample, shape, status) in cases {
            let (mut stalls, mut kept) = (Vec::new(), Vec::new());
            for _ in 0..RUNS {
                let call = layer.layer(service_fn(keep)).oneshot(shape(sample));
                let (response, stall) = longest_poll(call).await;
                let response = response.unwrap();
assert_eq!(response.status(), status);
if title == FRESH { kept.push(response); }
                stalls.push(stall);
            }
            let (median, worst) = (quantile(&mut stalls, 0.5), quantile(&mut stalls, 1.0));
            println!("| {title} | {median:.2} ms | {:.2}× | {worst:.2} ms |", median / unbroken);
        }
    })
    .await
    .unwrap();
}

/// Hands the body back, since freeing a verified body is not the layer's work.
async fn keep<B>(request: Request<B>) -> Result<http::Response<B>, std::convert::Infallible> {
    Ok(http::Response::new(request.into_body()))
}

async fn longest_poll<F: Future>(future: F) -> (F::Output, f64) {
    let mut future = pin!(future);
    let mut longest = 0_f64;
    let output = poll_fn(|cx| {
        let start = Instant::now();
        let poll = future.as_mut().poll(cx);
        longest = longest.max(start.elapsed().as_secs_f64() * 1e3);
        poll
    })
    .await;
    (output, longest)
}
