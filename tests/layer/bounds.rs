//! The size limit, the deadline, and bodies that fail. The clock is Tokio's paused one.

use crate::support::*;
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http_body::Frame;
use http_body_util::{BodyExt, Limited};
use std::{io, pin::pin, task::Poll, time::Duration};
use tokio::time::{Instant, sleep};
use tower::{Layer, service_fn};
use tower_webhook::{GithubSignature, Keyring};

fn data(bytes: &'static str) -> io::Result<Frame<Bytes>> {
    Ok(Frame::data(bytes.into()))
}

#[tokio::test]
async fn the_limit_is_exact_whether_declared_or_counted() {
    for (layer, limit) in [
        (GithubSignature::new(SECRET), 25 * MIB),
        (GithubSignature::new(SECRET).max_body_size(100), 100),
    ] {
        let (over, frame) = (pattern(limit + 1), limit / 10);
        let at = over.slice(..limit);
        assert_verdict!(layer, signed(at.clone()), PASSED);
        assert_verdict!(layer, signed_in_frames(&at, frame), PASSED);
        assert_verdict!(layer, signed(over.clone()), TOO_LARGE);
        assert_verdict!(layer, signed_in_frames(&over, frame), TOO_LARGE);
        assert_verdict!(
            layer,
            signed_in_frames(&over, frame).with("content-length", "5"),
            TOO_LARGE
        );
    }
}

#[tokio::test]
async fn a_length_over_the_limit_is_refused_unread() {
    for length in ["26214401", "1099511627776", "18446744073709551615"] {
        assert_verdict!(
            GithubSignature::new(SECRET),
            signed_as("", untouchable()).with("content-length", length),
            TOO_LARGE
        );
    }
}

#[tokio::test]
async fn a_wrong_declared_length_changes_nothing() {
    let body = pattern(200 * KIB);
    for length in ["0", "5", "70000", "20000000", "many"] {
        let request = signed_in_frames(&body, 1000).with("content-length", length);
        assert_eq!(
            through(&GithubSignature::new(SECRET), request).await.body(),
            &body
        );
    }
}

#[tokio::test]
async fn extreme_settings_neither_panic_nor_refuse() {
    let body = pattern(MIB);
    for budget in [0, usize::MAX] {
        let layer = GithubSignature::new(SECRET)
            .max_body_size(usize::MAX)
            .memory_budget(budget)
            .body_timeout(Duration::MAX);
        let slow = stream::once(sleep(Duration::from_millis(1))).flat_map(|()| stream::empty());
        let request = signed_as(&body, streamed(slow.chain(frames(body.clone(), 9000))));
        assert_verdict!(
            layer,
            request.with("content-length", usize::MAX.to_string()),
            PASSED
        );
    }
}

#[tokio::test(start_paused = true)]
async fn one_deadline_covers_the_whole_body() {
    let quick = GithubSignature::new(SECRET).body_timeout(Duration::from_secs(5));
    for (layer, seconds) in [(GithubSignature::new(SECRET), 30), (quick, 5)] {
        let drip = stream::repeat(())
            .then(|()| sleep(Duration::from_secs(1)))
            .map(|()| data("x"));
        for request in [signed_as("", streamed(drip)), stalled(1)] {
            let start = Instant::now();
            assert_verdict!(layer, request, TIMEOUT);
            assert_eq!(start.elapsed().as_secs(), seconds);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_deadline_does_not_cover_the_handler() {
    let slow = service_fn(|_| async {
        sleep(Duration::from_secs(3600)).await;
        io::Result::Ok(http::Response::new(String::new()))
    });
    let body = stream::once(sleep(Duration::from_secs(29))).map(|()| data("x"));
    assert_eq!(
        call(
            GithubSignature::new(SECRET).layer(slow),
            signed_as("x", streamed(body))
        )
        .await
        .verdict(),
        PASSED
    );
}

#[tokio::test]
async fn endless_empty_frames_end_at_the_deadline() {
    let layer = GithubSignature::new(SECRET).body_timeout(Duration::from_millis(20));
    assert_verdict!(
        layer,
        signed_as("", streamed(stream::repeat_with(|| data("")))),
        TIMEOUT
    );
}

#[tokio::test]
async fn a_failed_stream_is_refused_even_if_the_bytes_so_far_match() {
    let layer = GithubSignature::new(SECRET);
    let trailers = || Ok(Frame::trailers(headers(&[("a", "b")])));
    for frames in [
        vec![data("x"), Err(io::Error::other("reset"))],
        vec![trailers(), data("x")],
        vec![data("x"), trailers(), trailers()],
    ] {
        assert_verdict!(
            layer,
            signed_as("x", streamed(stream::iter(frames))),
            "400 body_unreadable"
        );
    }
}

#[tokio::test]
async fn an_outer_limits_error_is_too_large_however_it_is_wrapped() {
    let layer = GithubSignature::new(SECRET);
    let limited = || signed_in_frames(&pattern(100), 10).map(|body| Limited::new(body, 50));
    assert_verdict!(layer, limited(), TOO_LARGE);
    assert_verdict!(layer, limited().map(TestBody::new), TOO_LARGE);
    assert_verdict!(
        layer,
        limited().map(|body| body.map_err(io::Error::other)),
        TOO_LARGE
    );
}

#[tokio::test]
async fn large_bodies_yield_to_the_executor_and_ordinary_ones_do_not() {
    async fn yields(layer: &GithubSignature, request: http::Request<TestBody>) -> usize {
        let mut response = pin!(through(layer, request));
        let mut count = 0;
        let polled = std::future::poll_fn(|cx| {
            let poll = response.as_mut().poll(cx);
            count += usize::from(matches!(poll, Poll::Pending));
            poll
        });
        assert_eq!(polled.await.verdict(), PASSED);
        count
    }
    let layer = GithubSignature::new(SECRET);
    let body = pattern(25 * MIB);
    assert_eq!(yields(&layer, signed(pattern(26_935))).await, 0);
    assert_eq!(
        yields(&layer, signed_in_frames(&pattern(26_935), 16 * KIB)).await,
        0
    );
    assert!(yields(&layer, signed(body.clone())).await > 2);
    assert!(yields(&layer, signed_in_frames(&body, 16 * KIB)).await > 2);
    let rotating = GithubSignature::new(Keyring::try_new(["a newer secret", SECRET]).unwrap());
    assert!(yields(&rotating, signed_in_frames(&body, 16 * KIB)).await > 2);
    let secrets = (0..1000)
        .map(|number| number.to_string())
        .chain([SECRET.into()]);
    let crowded = GithubSignature::new(Keyring::try_new(secrets).unwrap());
    assert!(yields(&crowded, signed(pattern(26_935))).await > 2);
}
