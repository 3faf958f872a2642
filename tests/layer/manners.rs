//! How the layer behaves as a Tower service.

use crate::support::*;
use bytes::{Buf, Bytes};
use futures_util::{StreamExt, stream};
use http::{Method, Request, Response, Version};
use http_body::{Body, Frame};
use http_body_util::{BodyExt, Full, StreamBody};
use std::{cell::Cell, fmt::Debug, io, rc::Rc, time::Duration};
use tokio::time::{sleep, timeout};
use tower::{Layer, Service, ServiceBuilder, ServiceExt, service_fn};
use tower_webhook::{
    GithubSignature,
    service::{BufferedBody, ResponseBody},
};

#[tokio::test]
async fn the_request_reaches_the_inner_service_unchanged() {
    let trailers = headers(&[("x-checksum", "1")]);
    let body = frames("some body", 4).chain(stream::iter([Ok(Frame::trailers(trailers.clone()))]));
    let mut request = signed_as("some body", streamed(body))
        .at("/a/b?c=d")
        .with("x-other", b"\xff");
    *request.method_mut() = Method::PUT;
    *request.version_mut() = Version::HTTP_2;
    request.extensions_mut().insert(42_u8);
    let sent = request.headers().clone();

    let seen = Cell::new(None);
    let inner = service_fn(|request: Request<BufferedBody>| {
        seen.set(Some(request));
        async { io::Result::Ok(Response::new(String::new())) }
    });
    call(GithubSignature::new(SECRET).layer(inner), request).await;

    let (parts, body) = seen.take().unwrap().into_parts();
    assert_eq!(
        (parts.method, parts.uri.to_string(), parts.version),
        (Method::PUT, "/a/b?c=d".into(), Version::HTTP_2)
    );
    assert_eq!(
        (parts.headers, parts.extensions.get()),
        (sent, Some(&42_u8))
    );
    assert_eq!(
        (body.size_hint().exact(), body.is_end_stream()),
        (Some(9), false)
    );
    assert_eq!(format!("{body:?}"), "BufferedBody { len: 9, .. }");
    let body = body.collect().await.unwrap();
    assert_eq!(body.trailers(), Some(&trailers));
    assert_eq!(body.to_bytes(), "some body");
}

#[tokio::test]
async fn bodies_know_their_length_and_their_end() {
    let layer = GithubSignature::new(SECRET);
    let only_trailers = || {
        signed_as(
            "",
            streamed(stream::iter([Ok(Frame::trailers(headers(&[("a", "b")])))])),
        )
    };
    let refusal = tower_webhook::Outcome::SignatureMismatch.to_string().len() as u64;
    for (request, length, is_over) in [
        (signed(""), 0, true),
        (signed("abc"), 3, false),
        (only_trailers(), 0, false),
        (forged(""), refusal, false),
    ] {
        let body = layer
            .layer(echo())
            .oneshot(request)
            .await
            .unwrap()
            .into_body();
        assert_eq!(
            (body.size_hint().exact(), body.is_end_stream()),
            (Some(length), is_over)
        );
    }
    assert!(ResponseBody::<String>::default().is_end_stream());
}

#[tokio::test]
async fn a_body_in_one_frame_is_not_copied() {
    for body in [pattern(10), pattern(MIB)] {
        let among_empty_frames =
            [Bytes::new(), body.clone(), Bytes::new()].map(|data| Ok(Frame::data(data)));
        for request in [
            signed(body.clone()),
            signed_as(&body, streamed(stream::iter(among_empty_frames))),
        ] {
            assert_eq!(
                through(&GithubSignature::new(SECRET), request)
                    .await
                    .body()
                    .as_ptr(),
                body.as_ptr()
            );
        }
    }
}

#[tokio::test]
async fn every_chunk_of_a_split_buf_is_verified() {
    let body = |tail: &'static str| {
        let frame = move || io::Result::Ok(Frame::data(Buf::chain(&b"ab"[..], tail.as_bytes())));
        StreamBody::new(stream::iter([frame(), frame()]))
    };
    let layer = GithubSignature::new(SECRET);
    assert_eq!(
        through(&layer, signed_as("abcabc", body("c"))).await.text(),
        "abcabc"
    );
    assert_verdict!(layer, signed_as("abab", body("c")), MISMATCH);
}

#[tokio::test]
async fn the_inner_service_may_be_local_with_any_body_and_any_error() {
    #[derive(Debug, PartialEq)]
    struct NotAnError;
    let calls = Rc::new(Cell::new(0));
    let service = GithubSignature::new(SECRET).layer(service_fn(|_| {
        let calls = Rc::clone(&calls);
        async move {
            match calls.replace(calls.get() + 1) {
                0 => Ok(Response::new(Full::new(&b"a slice"[..]))),
                _ => Err(NotAnError),
            }
        }
    }));
    assert_eq!(call(service.clone(), forged("")).await.verdict(), MISMATCH);
    assert_eq!(call(service.clone(), signed("")).await.text(), "a slice");
    assert_eq!(service.oneshot(signed("")).await.unwrap_err(), NotAnError);
    assert_eq!(calls.get(), 2);
}

async fn keeps_its_capacity<S>(mut service: S)
where
    S: Service<
            Request<TestBody>,
            Response = Response<ResponseBody<TestBody>>,
            Error: Debug,
            Future: Send + 'static,
        >,
    S::Error: Send + 'static,
{
    let mut stalls = Vec::new();
    for _ in 0..3 {
        for (request, verdict) in [
            (signed("a"), PASSED),
            (forged("a"), MISMATCH),
            (signed("a").with(SIGNATURE, ""), MISSING),
        ] {
            let response = timeout(Duration::from_secs(1), call(&mut service, request)).await;
            assert_eq!(response.expect("the capacity is held").verdict(), verdict);
        }
        stalls.push(tokio::spawn(
            service.ready().await.unwrap().call(stalled(10)),
        ));
        sleep(Duration::from_secs(1)).await;
    }
    for stall in stalls {
        assert_eq!(stall.await.unwrap().unwrap().status(), 408);
    }
    assert_eq!(call(&mut service, signed("a")).await.verdict(), PASSED);
}

#[tokio::test(start_paused = true)]
async fn unverified_requests_hold_no_inner_capacity() {
    let layer = || ServiceBuilder::new().layer(GithubSignature::new(SECRET));
    keeps_its_capacity(layer().concurrency_limit(1).service(echo())).await;
    keeps_its_capacity(layer().buffer(1).service(echo())).await;
}

#[tokio::test(start_paused = true)]
async fn verified_requests_wait_their_turn_at_a_busy_inner_service() {
    let slow = echo().then(|response| async {
        sleep(Duration::from_secs(60)).await;
        response
    });
    let service = ServiceBuilder::new()
        .layer(GithubSignature::new(SECRET))
        .concurrency_limit(1)
        .service(slow);
    let start = tokio::time::Instant::now();
    let (one, two) = tokio::join!(
        call(service.clone(), signed("1")),
        call(service, signed("2"))
    );
    assert_eq!(
        (one.text(), two.text(), start.elapsed().as_secs()),
        ("1", "2", 120)
    );
}

/// A body that wakes its task and gives a byte, for ever, with no runtime.
fn restless() -> Request<TestBody> {
    let mut waits = false;
    let body = stream::poll_fn(move |cx| {
        waits = !waits;
        if waits {
            std::thread::sleep(Duration::from_millis(1));
            cx.waker().wake_by_ref();
            return std::task::Poll::Pending;
        }
        std::task::Poll::Ready(Some(Ok(Frame::data("x".into()))))
    });
    signed_as("", streamed(body))
}

#[test]
fn without_tokios_timer_it_verifies_and_ends_a_slow_body() {
    let checks = || async {
        let layer = GithubSignature::new(SECRET);
        assert_verdict!(layer, signed_in_frames(&pattern(3 * MIB), 16 * KIB), PASSED);
        assert_verdict!(layer, forged(pattern(3 * MIB)), MISMATCH);
        assert_verdict!(
            layer.body_timeout(Duration::from_millis(20)),
            restless(),
            TIMEOUT
        );
    };
    futures_executor::block_on(checks());
    tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap()
        .block_on(checks());
}

#[tokio::test]
async fn a_finished_future_does_not_hold_an_ignored_body() {
    let (layer, body) = (
        GithubSignature::new(SECRET).only_events(["push"]),
        pattern(10),
    );
    let mut finished = layer.layer(echo()).call(signed(body.clone()));
    assert_eq!((&mut finished).await.unwrap().status(), 200);
    assert!(body.is_unique());
}

/// A bound on the body's error in the `Future` impl would fail this with "implementation of `From`
/// is not general enough".
#[tokio::test]
async fn futures_for_a_body_with_a_boxed_error_can_be_joined_in_a_task() {
    let mut service = GithubSignature::new(SECRET).layer(echo());
    let [real, fake] = [signed("a"), forged("a")]
        .map(|request| request.map(|body| body.map_err(tower::BoxError::from).boxed_unsync()));
    let both =
        async move { futures_util::future::join(service.call(real), service.call(fake)).await };
    let (real, fake) = tokio::spawn(both).await.unwrap();
    assert_eq!(
        [real, fake].map(|response| response.unwrap().status()),
        [200, 403]
    );
}
