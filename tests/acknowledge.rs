//! Early acknowledgement. The clock is Tokio's paused one.

#[macro_use]
mod support;

use futures_util::{FutureExt, StreamExt, future::join_all, stream};
use http::{Request, Response};
use std::{
    io,
    panic::AssertUnwindSafe,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};
use support::*;
use tokio::time::{Instant, sleep, timeout};
use tower::{Layer, ServiceExt, service_fn, util::BoxCloneSyncService};
use tower_webhook::{
    AcknowledgingLayer, GithubSignature, RunningHandlers,
    service::{AcknowledgingService, BufferedBody},
};

const ACCEPTED: &str = "202 accepted";

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

type Handler = BoxCloneSyncService<Request<BufferedBody>, Response<String>, io::Error>;

/// A layer around a handler that does what the path says: `/SECONDS/STATUS`, or `error` or `panic`
/// in place of the status.
struct App {
    service: AcknowledgingService<Handler>,
    handlers: RunningHandlers,
    finished: Arc<AtomicUsize>,
}

impl App {
    fn new(layer: AcknowledgingLayer) -> Self {
        let finished = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&finished);
        let handler = service_fn(move |request: Request<BufferedBody>| {
            let counter = Arc::clone(&counter);
            async move {
                let (time, end) = request.uri().path()[1..].split_once('/').unwrap();
                if time != "0" {
                    sleep(seconds(time.parse().unwrap())).await;
                }
                counter.fetch_add(1, Relaxed);
                match end {
                    "error" => Err(io::Error::other("asked for")),
                    "panic" => panic!("asked for"),
                    status => Ok(Response::builder()
                        .status(status)
                        .body("its own".into())
                        .unwrap()),
                }
            }
        });
        Self {
            handlers: layer.running_handlers(),
            service: layer.layer(Handler::new(handler)),
            finished,
        }
    }

    fn plain() -> Self {
        Self::new(GithubSignature::new(SECRET).acknowledge_after(seconds(8)))
    }

    /// The verdict, and how many seconds it took.
    async fn send(&self, request: Request<TestBody>) -> (String, u64) {
        let start = Instant::now();
        let verdict = call(self.service.clone(), request).await.verdict();
        (verdict, start.elapsed().as_secs())
    }

    async fn finished_at_shutdown(&self) -> usize {
        self.handlers.wait().await;
        assert_eq!(self.handlers.count(), 0);
        self.finished.load(Relaxed)
    }
}

#[tokio::test(start_paused = true)]
async fn an_answer_in_time_is_the_response_whatever_it_is() {
    let app = App::plain();
    assert_eq!(
        app.send(signed("").at("/7/201")).await,
        ("201 passed".into(), 7)
    );
    assert_eq!(
        app.send(signed("").at("/0/500")).await,
        ("500 passed".into(), 0)
    );
    assert_eq!(
        call(app.service.clone(), signed("").at("/1/200"))
            .await
            .text(),
        "its own"
    );
    let send = |path| app.service.clone().oneshot(signed("").at(path));
    assert_eq!(send("/1/error").await.unwrap_err().to_string(), "asked for");
    let panic = AssertUnwindSafe(send("/1/panic"))
        .catch_unwind()
        .await
        .unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"asked for"));
}

#[tokio::test(start_paused = true)]
async fn a_slow_handler_is_acknowledged_and_a_shutdown_waits_for_it() {
    let app = App::plain();
    for _ in 0..2 {
        let (start, before) = (Instant::now(), app.finished.load(Relaxed));
        assert_eq!(
            app.send(signed("").at("/60/200")).await,
            (ACCEPTED.into(), 8)
        );
        assert_eq!(
            (app.handlers.count(), app.finished.load(Relaxed)),
            (1, before)
        );
        assert_eq!(app.finished_at_shutdown().await, before + 1);
        assert_eq!(start.elapsed().as_secs(), 60);
    }
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_cancels_nothing_from_the_moment_of_verification() {
    let app = App::plain();
    assert!(app.send(signed("").at("/2/200")).now_or_never().is_none());
    assert!(
        timeout(seconds(1), app.send(signed("").at("/2/200")))
            .await
            .is_err()
    );
    assert_eq!(app.finished_at_shutdown().await, 2);
}

#[tokio::test(start_paused = true)]
async fn the_time_counts_from_arrival_and_nothing_unverified_is_acknowledged() {
    let app = App::plain();
    let after = |time, body| {
        let pause =
            stream::once(async move { sleep(seconds(time)).await }).flat_map(|()| stream::empty());
        signed_as("real", streamed(pause.chain(frames(body, 1)))).at("/60/200")
    };
    assert_eq!(app.send(after(5, "real")).await, (ACCEPTED.into(), 8));
    assert_eq!(app.send(after(20, "real")).await, (ACCEPTED.into(), 20));
    assert_eq!(app.send(after(20, "fake")).await, (MISMATCH.into(), 20));
    assert_eq!(app.send(after(40, "real")).await, (TIMEOUT.into(), 30));
    assert_eq!(app.finished_at_shutdown().await, 2);
}

#[tokio::test(start_paused = true)]
async fn beyond_the_bound_a_delivery_waits_for_a_slot_and_then_gets_503() {
    let layer = GithubSignature::new(SECRET).filter(|_, _, body| body.is_empty());
    let app = App::new(layer.acknowledge_after(seconds(8)).max_running(2));
    let paths = ["/5/200", "/60/200", "/60/200", "/0/200"];
    let answers = join_all(paths.map(|path| app.send(signed("").at(path)))).await;
    let expected = [(PASSED, 5), (ACCEPTED, 8), (ACCEPTED, 8), (UNAVAILABLE, 8)];
    assert_eq!(
        answers,
        expected.map(|(verdict, time)| (verdict.into(), time))
    );
    assert_eq!(
        app.send(signed("needs no slot")).await,
        ("200 ignored".into(), 0)
    );
    assert_eq!(app.finished_at_shutdown().await, 3);
}

#[tokio::test(start_paused = true)]
async fn a_thousand_handlers_run_by_default_and_extreme_settings_work() {
    let app = App::new(GithubSignature::new(SECRET).acknowledge_after(Duration::ZERO));
    for number in 0..1001 {
        let verdict = if number < 1000 { ACCEPTED } else { UNAVAILABLE };
        assert_eq!(
            app.send(signed("").at("/60/200")).await,
            (verdict.into(), 0)
        );
    }
    let patient = GithubSignature::new(SECRET)
        .acknowledge_after(Duration::MAX)
        .max_running(usize::MAX);
    assert_eq!(
        App::new(patient).send(signed("").at("/60/200")).await,
        (PASSED.into(), 60)
    );
}

#[test]
#[should_panic(expected = "`max_running` must be more than zero")]
fn running_no_handler_is_a_mistake() {
    let _ = GithubSignature::new(SECRET)
        .acknowledge_after(seconds(1))
        .max_running(0);
}

#[tokio::test(start_paused = true)]
async fn by_default_running_handlers_hold_512_mib_and_a_small_delivery_still_fits() {
    let app = App::new(GithubSignature::new(SECRET).acknowledge_after(seconds(8)));
    let body = pattern(20 * MIB);
    let captured = signed(body.clone()).headers().clone();
    let copy = || post(captured.clone(), body.clone().into()).at("/600/200");
    for number in 0..27 {
        let verdict = if number < 25 { ACCEPTED } else { UNAVAILABLE };
        assert_eq!(app.send(copy()).await, (verdict.into(), 8));
    }
    assert_eq!(app.send(signed("").at("/0/200")).await, (PASSED.into(), 0));
    assert_eq!(app.finished_at_shutdown().await, 26);
    assert_eq!(app.send(copy()).await.0, ACCEPTED);
}

#[tokio::test(start_paused = true)]
async fn a_body_waits_for_room_and_one_larger_than_the_room_runs_alone() {
    let layer = GithubSignature::new(SECRET).acknowledge_after(seconds(8));
    let app = App::new(layer.max_running_bytes(100));
    let requests = [(60, "/2/panic"), (500, "/3/200"), (40, "/1/200")];
    let answers = requests.map(|(size, path)| {
        AssertUnwindSafe(app.send(signed(pattern(size)).at(path))).catch_unwind()
    });
    let answers = Vec::from_iter(join_all(answers).await.into_iter().map(Result::ok));
    assert_eq!(
        answers,
        [None, Some((PASSED.into(), 5)), Some((PASSED.into(), 1))]
    );
}

#[tokio::test(start_paused = true)]
async fn bodies_that_wait_for_room_leave_the_budgets_to_new_ones() {
    // Memory has room for two of the bodies.
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(2 * MIB)
        .disk_budget(0);
    let app = App::new(layer.acknowledge_after(seconds(8)).max_running_bytes(MIB));
    let answers = join_all([(0, 5), (1, 0), (2, 0), (3, 0)].map(async |(start, time)| {
        sleep(seconds(start)).await;
        let request = signed_in_frames(&pattern(MIB), 16 * KIB);
        app.send(request.at(&format!("/{time}/200"))).await.0
    }));
    assert_eq!(answers.await, [PASSED; 4]);
}

#[tokio::test(start_paused = true)]
async fn a_verified_delivery_that_waits_is_never_shed_for_a_strangers_bytes() {
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(MIB)
        .disk_budget(0);
    let app = App::new(layer.acknowledge_after(seconds(8)).max_running_bytes(7));
    let forgers = async {
        sleep(seconds(1)).await;
        join_all([MIB; 8].map(|size| app.send(stalled(size)))).await
    };
    let (_, small, large, forgers) = tokio::join!(
        biased;
        app.send(signed("running").at("/5/200")),
        app.send(signed("waiting").at("/0/200")),
        app.send(signed_in_frames(&pattern(MIB), 16 * KIB).at("/0/200")),
        forgers,
    );
    assert_eq!([small, large], [(PASSED.into(), 5), (PASSED.into(), 5)]);
    assert!(forgers.iter().all(|(verdict, _)| verdict == TIMEOUT));
}

/// Sends copies of a request and hangs up on each, until one is refused. Returns how many were kept.
async fn copies_until_503(app: &App, copy: impl Fn() -> Request<TestBody>) -> usize {
    for kept in 0..5000 {
        if let Ok(answer) = timeout(Duration::from_millis(1), app.send(copy().at("/600/200"))).await
        {
            assert_eq!(answer, (UNAVAILABLE.into(), 0));
            assert_eq!(app.handlers.count(), kept);
            return kept;
        }
    }
    panic!("nothing bounds the requests that wait");
}

#[tokio::test(start_paused = true)]
async fn a_thousand_requests_wait_whichever_limit_is_full_and_then_they_all_run() {
    let layer = || GithubSignature::new(SECRET).acknowledge_after(Duration::MAX);
    let unlimited = layer().max_running(usize::MAX);
    for layer in [layer().max_running(1), unlimited.max_running_bytes(1)] {
        let app = App::new(layer);
        for round in 1..=2 {
            assert_eq!(copies_until_503(&app, || signed("a")).await, 1 + 1000);
            assert_eq!(app.finished_at_shutdown().await, round * 1001);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_stops_waiting_makes_room_for_exactly_one_more() {
    let layer = || GithubSignature::new(SECRET);

    // Their time runs out.
    let app = App::new(layer().acknowledge_after(seconds(60)).max_running(1));
    for _ in 0..2 {
        assert_eq!(copies_until_503(&app, || signed("a")).await, 1 + 1000);
        app.handlers.wait().await;
    }

    // One of them starts.
    let app = App::new(
        layer()
            .acknowledge_after(Duration::MAX)
            .max_running_bytes(1),
    );
    let copy = || signed(pattern(10 * MIB)).at("/600/200");
    assert_eq!(copies_until_503(&app, copy).await, 1 + 4);
    sleep(seconds(601)).await;
    assert!(timeout(seconds(1), app.send(copy())).await.is_err());
    assert_eq!(app.send(copy()).await.0, UNAVAILABLE);
}

#[tokio::test(start_paused = true)]
async fn a_burst_that_finds_free_slots_is_not_counted_against_those_that_may_wait() {
    let layer = GithubSignature::new(SECRET).acknowledge_after(seconds(8));
    let app = App::new(layer.max_running(500));
    let answers =
        join_all((0..1501).map(|_| tokio::task::unconstrained(app.send(signed("a").at("/1/200")))))
            .await;
    assert_eq!(
        answers
            .iter()
            .filter(|(verdict, _)| verdict == PASSED)
            .count(),
        1500
    );
}

#[tokio::test(start_paused = true)]
async fn a_request_with_large_headers_counts_as_several_wherever_they_are() {
    // With the request's other headers, each is a little over three times 16 KiB.
    let text = "a".repeat(48 * KIB);
    let in_one = || signed("").with("x-padding", &text);
    let in_many = || {
        (0..345).fold(signed(""), |request, n| {
            request.with(&format!("x-{n}"), "0123456789")
        })
    };
    let in_trailers = || {
        let trailers = http_body::Frame::trailers(headers(&[("x-padding", &text)]));
        signed_as("", streamed(stream::iter([Ok(trailers)])))
    };
    let copies: [&dyn Fn() -> Request<TestBody>; 3] = [&in_one, &in_many, &in_trailers];
    for copy in copies {
        let app = App::new(
            GithubSignature::new(SECRET)
                .acknowledge_after(seconds(60))
                .max_running(1),
        );
        assert_eq!(copies_until_503(&app, copy).await, 1 + 1000 / 4);
    }

    let app = App::new(
        GithubSignature::new(SECRET)
            .acknowledge_after(seconds(60))
            .max_running(1),
    );
    for _ in 0..300 {
        let request = signed("").at(&format!("/600/200?{text}"));
        let _ = timeout(Duration::from_millis(1), app.send(request)).await;
    }
    assert_eq!(app.handlers.count(), 1 + 1000 / 4);
}

#[tokio::test(start_paused = true)]
async fn a_large_body_is_not_copied_and_in_frames_it_stays_within_the_budgets() {
    let body = pattern(2 * MIB);
    let layer = GithubSignature::new(SECRET)
        .memory_budget(0)
        .disk_budget(0)
        .max_body_size(2 * MIB);
    let original = body.clone();
    let same_bytes = service_fn(move |request: Request<BufferedBody>| {
        let is_same = request.into_body().into_bytes().as_ptr() == original.as_ptr();
        async move { Ok::<_, io::Error>(Response::new(is_same.to_string())) }
    });
    let app = App::new(layer.clone().acknowledge_after(seconds(8)));
    let service = layer.acknowledge_after(seconds(8)).layer(same_bytes);
    assert_eq!(call(service, signed(body.clone())).await.text(), "true");

    // The first pauses after one frame, and is shed for the second.
    let pause = stream::once(sleep(seconds(2))).flat_map(|()| stream::empty());
    let first = signed_as(&body, streamed(frames(body.clone(), 2 * MIB).chain(pause)));
    let second = async {
        sleep(seconds(1)).await;
        app.send(signed_in_frames(&body, 16 * KIB).at("/0/200"))
            .await
    };
    let (first, second) = tokio::join!(app.send(first.at("/0/200")), second);
    assert_eq!([first.0, second.0], [UNAVAILABLE, PASSED]);
}

#[tokio::test(start_paused = true)]
async fn a_request_that_outlives_its_sender_is_whole_and_keeps_no_read_buffer_alive() {
    use axum::extract::OriginalUri;
    use bytes::Bytes;
    use http::{HeaderValue, Uri};

    // As a server gives it: each part is a slice of one buffer.
    let buffer = Bytes::from(format!("/hook?a=%20pushbody{}", " ".repeat(300 * KIB)));
    let frames = [Bytes::new(), buffer.slice(15..19)].map(|data| Ok(http_body::Frame::data(data)));
    let mut request = signed_as("body", streamed(stream::iter(frames)));
    let uri = Uri::from_maybe_shared(buffer.slice(..11)).unwrap();
    request.extensions_mut().insert(OriginalUri(uri.clone()));
    *request.uri_mut() = uri;
    let mut event = HeaderValue::from_maybe_shared(buffer.slice(11..15)).unwrap();
    event.set_sensitive(true);
    request.headers_mut().insert("x-github-event", event);

    let (seen, mut handled) = tokio::sync::mpsc::unbounded_channel();
    let layer = GithubSignature::new(SECRET).acknowledge_after(Duration::ZERO);
    let service = layer.layer(service_fn(move |request: Request<BufferedBody>| {
        seen.send(request).unwrap();
        std::future::pending::<io::Result<Response<String>>>()
    }));
    assert_eq!(call(service, request).await.verdict(), ACCEPTED);
    let (parts, body) = handled.recv().await.unwrap().into_parts();
    assert!(buffer.is_unique());

    let event = &parts.headers["x-github-event"];
    assert!(event == "push" && event.is_sensitive());
    assert_eq!(parts.uri, "/hook?a=%20");
    assert_eq!(parts.extensions.get::<OriginalUri>().unwrap().0, parts.uri);
    assert_eq!(body.into_bytes(), "body");
}

#[tokio::test(start_paused = true)]
async fn the_large_headers_of_running_handlers_count_as_their_bytes() {
    let layer = GithubSignature::new(SECRET).acknowledge_after(seconds(1));
    let app = App::new(layer.max_running_bytes(100 * KIB));
    for verdict in [ACCEPTED, ACCEPTED, UNAVAILABLE] {
        let request = signed("").with("x-padding", "a".repeat((16 + 40) * KIB));
        assert_eq!(app.send(request.at("/60/200")).await.0, verdict);
    }
}

#[tokio::test(start_paused = true)]
async fn large_bodies_wait_within_50_mib_and_give_it_back_whether_they_run_or_time_out() {
    let body = pattern(10 * MIB);
    let captured = signed(body.clone()).headers().clone();
    let copy = || post(captured.clone(), body.clone().into());
    for (delay, large_ones_handled) in [(seconds(60), 1), (Duration::MAX, 5)] {
        let layer = GithubSignature::new(SECRET).acknowledge_after(delay);
        let app = App::new(layer.max_running_bytes(10 * MIB + 5));
        for round in 1..=2 {
            let start = Instant::now();
            assert_eq!(copies_until_503(&app, copy).await, 1 + 4);
            let small = app.send(signed("small").at("/0/200"));
            assert_eq!(small.await, (PASSED.into(), 0));
            assert_eq!(
                app.finished_at_shutdown().await,
                round * (large_ones_handled + 1)
            );
            // They have run one at a time.
            assert_eq!(start.elapsed().as_secs(), 600 * large_ones_handled as u64);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_large_body_that_has_no_room_is_refused_before_it_is_joined() {
    let joined = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&joined);
    let layer =
        GithubSignature::new(SECRET).filter(move |_, _, _| counter.fetch_add(1, Relaxed) < 100);
    let app = App::new(layer.acknowledge_after(seconds(60)).max_running_bytes(1));
    let kept = copies_until_503(&app, || signed(pattern(20 * MIB))).await;
    assert_eq!((kept, joined.load(Relaxed)), (2, 2));
}

#[tokio::test(start_paused = true)]
async fn a_delivery_that_can_start_needs_no_room_to_wait() {
    let layer = GithubSignature::new(SECRET).acknowledge_after(seconds(60));
    let app = App::new(layer.max_running_bytes(25 * MIB));
    let body = pattern(13 * MIB);
    let captured = signed(body.clone()).headers().clone();
    assert_eq!(
        copies_until_503(&app, || post(captured.clone(), body.clone().into())).await,
        1 + 2
    );
    assert_eq!(
        app.send(signed(pattern(12 * MIB + 1)).at("/0/200")).await.0,
        UNAVAILABLE
    );
    assert_eq!(
        app.send(signed(pattern(12 * MIB)).at("/0/200")).await.0,
        PASSED
    );
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_does_not_cancel_a_delivery_that_waits_for_room() {
    let layer = GithubSignature::new(SECRET).acknowledge_after(seconds(8));
    let app = App::new(layer.max_running_bytes(100));
    for path in ["/5/200", "/0/200"] {
        let sending = app.send(signed(pattern(100)).at(path));
        assert!(timeout(seconds(1), sending).await.is_err());
    }
    assert_eq!(app.handlers.count(), 2);
    assert_eq!(app.finished_at_shutdown().await, 2);
}

/// This one runs on the real clock, for the sake of the disk's thread.
#[cfg(feature = "spill")]
#[tokio::test]
async fn bodies_that_were_spilled_and_then_waited_reach_their_handlers_whole() {
    use http_body_util::BodyExt;

    let folder = tempfile::tempdir().unwrap();
    let layer = GithubSignature::new(SECRET)
        .memory_budget(64 * KIB)
        .spill_dir(folder.path())
        .acknowledge_after(seconds(60))
        .max_running_bytes(1);
    let handlers = layer.running_handlers();
    let sizes = [1, 2, 3, 64 * KIB, 64 * KIB + 1, 300 * KIB];
    let (open, gate) = tokio::sync::watch::channel(false);
    let echo = layer.layer(service_fn(move |request: Request<BufferedBody>| {
        let mut gate = gate.clone();
        async move {
            gate.wait_for(|&is_open| is_open).await.unwrap();
            Ok::<_, io::Error>(Response::new(request.into_body()))
        }
    }));
    let sending = join_all(sizes.map(async |size| {
        let request = signed_in_frames(&pattern(size), 16 * KIB);
        let response = echo.clone().oneshot(request).await.unwrap();
        let body = response.into_body().collect().await.unwrap().to_bytes();
        assert!(body == pattern(size), "{size}");
    }));
    let opening = async {
        while handlers.count() < sizes.len() {
            sleep(Duration::from_millis(1)).await;
        }
        open.send(true).unwrap();
    };
    tokio::join!(sending, opening);
}

#[test]
#[should_panic(expected = "`max_running_bytes` must be more than zero")]
fn room_for_no_bytes_is_a_mistake() {
    let _ = GithubSignature::new(SECRET)
        .acknowledge_after(seconds(1))
        .max_running_bytes(0);
}

#[test]
fn the_guide_shows_the_shutdown_example_as_it_is() {
    let (_, code) = include_str!("../examples/shutdown.rs")
        .split_once("\n\n")
        .unwrap();
    assert!(include_str!("../docs/guide.md").contains(&format!("```rust,no_run\n{code}```")));
}

/// This one runs on the real clock.
#[cfg(unix)]
#[tokio::test]
async fn the_guides_program_finishes_acknowledged_work_after_sigterm_or_ctrl_c() {
    join_all(["TERM", "INT"].map(async |signal| {
        let mut program = process::Process::example("shutdown", &[("WEBHOOK_SECRET", SECRET)]);
        let address = program.address("ADDR").await;
        assert_eq!(
            wire::summary(&wire::send(address, signed("")).await),
            ACCEPTED
        );
        program.signal(signal);
        assert!(program.exit().await.success(), "{signal}");
        assert!(program.output().contains("deployed"), "{signal}");
    }))
    .await;
}

#[test]
fn without_tokio_the_sender_waits_for_the_handler() {
    let app = App::new(GithubSignature::new(SECRET).acknowledge_after(Duration::ZERO));
    assert_eq!(
        futures_executor::block_on(app.send(signed("").at("/0/204"))).0,
        "204 passed"
    );
}

#[cfg(feature = "replay")]
mod with_the_replay_guard {
    use super::*;
    use tower_webhook::replay::{Claim, Holder, Key, MemoryStore, ReplayGuard, Store, StoreFuture};

    fn guarded(delay: Duration) -> AcknowledgingLayer {
        let guard = ReplayGuard::new(MemoryStore::new(10), "app", seconds(3600));
        GithubSignature::new(SECRET)
            .replay_guard(guard)
            .acknowledge_after(delay)
    }

    #[tokio::test(start_paused = true)]
    async fn the_guard_settles_on_the_late_result_even_past_the_lease() {
        for (end, redelivery) in [
            ("200", DUPLICATE),
            ("500", PASSED),
            ("error", PASSED),
            ("panic", PASSED),
        ] {
            let app = App::new(guarded(Duration::ZERO));
            assert_eq!(
                app.send(signed("a").at(&format!("/200/{end}"))).await.0,
                ACCEPTED
            );
            sleep(seconds(199)).await;
            assert_eq!(app.send(signed("a").at("/0/200")).await.0, IN_PROGRESS);
            assert_eq!(app.finished_at_shutdown().await, 1);
            assert_eq!(
                app.send(signed("a").at("/0/200")).await.0,
                redelivery,
                "{end}"
            );
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_duplicate_gets_its_answer_at_once_while_the_handlers_are_full() {
        let app = App::new(guarded(seconds(8)).max_running_bytes(1));
        assert_eq!(app.send(signed("a").at("/0/200")).await.0, PASSED);
        assert_eq!(app.send(signed("b").at("/60/200")).await.0, ACCEPTED);
        assert_eq!(
            app.send(signed("a").at("/0/200")).await,
            (DUPLICATE.into(), 0)
        );
    }

    /// Takes so long to record a result.
    struct SlowToSettle(MemoryStore, Duration);

    impl SlowToSettle {
        fn later(
            &self,
            work: impl FnOnce(MemoryStore) -> StoreFuture<()> + Send + 'static,
        ) -> StoreFuture<()> {
            let (records, delay) = (self.0.clone(), self.1);
            Box::pin(sleep(delay).then(|()| work(records)))
        }
    }

    impl Store for SlowToSettle {
        fn claim(&self, key: &Key, holder: Holder, lease: Duration) -> StoreFuture<Claim> {
            self.0.claim(key, holder, lease)
        }

        fn complete(&self, key: &Key, holder: Holder, remember: Duration) -> StoreFuture<()> {
            let key = key.clone();
            self.later(move |records| records.complete(&key, holder, remember))
        }

        fn release(&self, key: &Key, holder: Holder) -> StoreFuture<()> {
            let key = key.clone();
            self.later(move |records| records.release(&key, holder))
        }
    }

    fn slow_to_settle(time: u64) -> AcknowledgingLayer {
        let store = SlowToSettle(MemoryStore::new(10), seconds(time));
        let guard = ReplayGuard::new(store, "app", seconds(3600)).store_timeout(seconds(30));
        GithubSignature::new(SECRET)
            .replay_guard(guard)
            .acknowledge_after(seconds(8))
    }

    #[tokio::test(start_paused = true)]
    async fn an_answer_in_time_is_sent_in_time_however_slow_the_store_is() {
        for (time, answered_after) in [(2, 3), (20, 8)] {
            for (status, redelivery) in [(500, PASSED), (201, DUPLICATE)] {
                let app = App::new(slow_to_settle(time));
                assert_eq!(
                    app.send(signed("a").at(&format!("/1/{status}"))).await,
                    (format!("{status} passed"), answered_after)
                );
                app.handlers.wait().await;
                assert_eq!(app.send(signed("a").at("/0/200")).await.0, redelivery);
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_slow_store_turns_no_error_panic_or_refusal_into_a_success() {
        let app = App::new(slow_to_settle(20).max_running(1));
        let send = |body, path| app.service.clone().oneshot(signed(body).at(path));
        assert!(send("a", "/1/error").await.is_err());
        app.handlers.wait().await;
        let panicking = AssertUnwindSafe(send("b", "/1/panic"));
        assert!(panicking.catch_unwind().await.is_err());
        app.handlers.wait().await;

        assert_eq!(app.send(signed("c").at("/60/200")).await.0, ACCEPTED);
        assert_eq!(
            app.send(signed("d").at("/0/200")).await,
            (UNAVAILABLE.into(), 8)
        );
    }

    #[tokio::test(start_paused = true)]
    async fn the_lease_is_renewed_while_a_delivery_waits_for_a_slot() {
        let app = App::new(guarded(seconds(600)).max_running(1));
        let copy = async {
            sleep(seconds(200)).await;
            app.send(signed("b").at("/0/200")).await
        };
        let (_, waiter, copy) = tokio::join!(biased; app.send(signed("a").at("/300/200")), app.send(signed("b").at("/0/200")), copy);
        assert_eq!([waiter.0, copy.0], [PASSED, IN_PROGRESS]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_delivery_that_got_no_slot_can_be_sent_again() {
        let app = App::new(guarded(seconds(1)).max_running(1));
        assert_eq!(app.send(signed("a").at("/5/200")).await.0, ACCEPTED);
        assert_eq!(app.send(signed("b").at("/0/200")).await.0, UNAVAILABLE);
        app.handlers.wait().await;
        assert_eq!(app.send(signed("b").at("/0/200")).await.0, PASSED);
    }
}
