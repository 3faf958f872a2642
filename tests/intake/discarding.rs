//! A request that its headers condemn is read to its end before it is answered.

use crate::support::{wire::*, *};
use axum::{Router, routing};
use futures_util::{StreamExt, stream};
use http::{HeaderMap, Request};
use http_body::Frame;
use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};
use tokio::{
    io::AsyncWriteExt,
    net::TcpStream,
    time::{Instant, sleep},
};
use tower_webhook::{GithubSignature, Tenant};

fn unsigned(body: TestBody) -> Request<TestBody> {
    post(HeaderMap::new(), body)
}

#[tokio::test]
async fn the_body_is_read_to_its_end_but_not_past_the_size_limit() {
    let failing = GithubSignature::for_tenants(|_| async { Err::<Option<Tenant>, _>("down") });
    for (size, expected) in [(100, 100), (500, 101)] {
        for (layer, signature, verdict) in [
            (GithubSignature::new(SECRET), "", MISSING),
            (GithubSignature::new(SECRET), "abc", MALFORMED),
            (failing.clone(), &signature(SECRET, ""), UNAVAILABLE),
        ] {
            let read = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&read);
            let body = frames(pattern(size), 1)
                .inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
            assert_verdict!(
                layer.max_body_size(100),
                unsigned(streamed(body)).with(SIGNATURE, signature),
                verdict
            );
            assert_eq!(read.load(Ordering::Relaxed), expected);
        }
    }
}

#[tokio::test]
async fn a_body_that_declares_exactly_the_size_limit_is_read_too() {
    let read = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&read);
    let body =
        frames(pattern(100), 1).inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
    let request = unsigned(streamed(body)).with("content-length", "100");
    assert_verdict!(
        GithubSignature::new(SECRET).max_body_size(100),
        request,
        MISSING
    );
    assert_eq!(read.load(Ordering::Relaxed), 100);
}

#[tokio::test(start_paused = true)]
async fn a_silent_body_is_given_a_second_and_a_slow_one_the_deadline() {
    let every = |pause| {
        let ticks = stream::repeat(()).then(move |()| sleep(Duration::from_millis(pause)));
        streamed(ticks.map(|()| Ok(Frame::data("x".into()))))
    };
    for (body, seconds) in [
        (stalled(10).into_body(), 1),
        (every(1100), 1),
        (every(900), 30),
    ] {
        let start = Instant::now();
        assert_verdict!(GithubSignature::new(SECRET), unsigned(body), MISSING);
        assert_eq!(start.elapsed().as_secs(), seconds);
    }
}

#[tokio::test]
async fn endless_empty_frames_end_at_the_deadline() {
    let layer = GithubSignature::new(SECRET).body_timeout(Duration::from_millis(20));
    let body = streamed(stream::repeat_with(|| Ok(Frame::data("".into()))));
    assert_verdict!(layer, unsigned(body), MISSING);
}

#[tokio::test]
async fn a_sender_that_waits_to_continue_or_declares_too_much_is_answered_unread() {
    for (name, value) in [("expect", "100-Continue"), ("content-length", "26214401")] {
        assert_verdict!(
            GithubSignature::new(SECRET),
            unsigned(untouchable()).with(name, value),
            MISSING
        );
    }
}

#[tokio::test]
async fn a_client_that_writes_everything_before_it_reads_gets_its_401() {
    let app = Router::new().route("/webhook", routing::post(|| async {}));
    let server = serve(app.layer(GithubSignature::new(SECRET))).await;
    let head = |more: &str| {
        format!(
            "POST /webhook HTTP/1.1\r\nhost: test\r\ncontent-length: {}\r\n{more}\r\n",
            10 * MIB
        )
    };

    let mut socket = TcpStream::connect(server).await.unwrap();
    socket.write_all(head("").as_bytes()).await.unwrap();
    socket.write_all(&pattern(10 * MIB)).await.unwrap();
    assert_eq!(status(&mut socket).await, 401);

    let mut socket = TcpStream::connect(server).await.unwrap();
    socket
        .write_all(head("expect: 100-continue\r\n").as_bytes())
        .await
        .unwrap();
    assert_eq!(status(&mut socket).await, 401, "not `100 Continue`");
}

#[test]
fn with_no_timer_a_silent_body_is_not_waited_for() {
    let (layer, request) = (
        GithubSignature::new(SECRET),
        unsigned(stalled(10).into_body()),
    );
    assert_eq!(
        futures_executor::block_on(through(&layer, request)).verdict(),
        MISSING
    );
}

#[cfg(feature = "sha1")]
#[tokio::test]
async fn a_form_over_its_schemes_limit_is_read_up_to_the_layers_own() {
    use tower_webhook::{Scheme, WebhookLayer};
    let layer = WebhookLayer::new(Scheme::twilio(), SECRET)
        .public_url("https://example.com")
        .max_body_size(200 * KIB);
    for (size, is_declared, expected) in [
        (100, true, 100),
        (100, false, 100),
        (300, true, 0),
        (300, false, 201),
    ] {
        let read = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&read);
        let body = frames(pattern(size * KIB), KIB)
            .inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));
        let mut request = unsigned(streamed(body)).with("x-twilio-signature", "A".repeat(27) + "=");
        if is_declared {
            request = request.with("content-length", (size * KIB).to_string());
        }
        assert_verdict!(layer, request, TOO_LARGE);
        assert_eq!(
            read.load(Ordering::Relaxed),
            expected,
            "{size} {is_declared}"
        );
    }
}
