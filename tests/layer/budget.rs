//! The memory budget. On the paused clock, a request that has to wait takes time and no other does.

use crate::support::*;
use futures_util::{StreamExt, future::join_all, stream};
use http::Request;
use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};
use tokio::{
    task::JoinSet,
    time::{Instant, sleep, timeout},
};
use tower_webhook::GithubSignature;

const MOMENT: Duration = Duration::from_secs(1);

/// Starts the requests on clones of the layer, and lets each get as far as it can.
async fn hold(
    layer: &GithubSignature,
    requests: impl IntoIterator<Item = Request<TestBody>>,
) -> JoinSet<String> {
    let mut holders = JoinSet::new();
    for request in requests {
        let layer = layer.clone();
        holders.spawn(async move { through(&layer, request).await.verdict() });
    }
    sleep(MOMENT).await;
    holders
}

async fn passes_at_once(layer: &GithubSignature, request: Request<TestBody>) -> bool {
    timeout(MOMENT, through(layer, request))
        .await
        .is_ok_and(|response| response.verdict() == PASSED)
}

fn declared(request: Request<TestBody>, size: usize) -> Request<TestBody> {
    request.with("content-length", size.to_string())
}

/// Signed, in 16 KiB frames, with and without a declared length.
fn both_ways(size: usize) -> [Request<TestBody>; 2] {
    let request = || signed_in_frames(&pattern(size), 16 * KIB);
    [request(), declared(request(), size)]
}

#[tokio::test(start_paused = true)]
async fn a_flood_is_read_no_further_than_the_default_budget() {
    for (frame, is_declared) in [(16 * KIB, true), (16 * KIB, false), (256 * KIB, true)] {
        let (layer, taken, body) = (
            GithubSignature::new(SECRET),
            Arc::new(AtomicUsize::new(0)),
            pattern(25 * MIB - 1),
        );
        let flood = (0..20).map(|_| {
            let taken = Arc::clone(&taken);
            let counted = frames(body.clone(), frame).inspect(move |_| {
                taken.fetch_add(frame, Ordering::Relaxed);
            });
            let request = signed_as("", streamed(counted.chain(stream::pending())));
            if is_declared {
                declared(request, 25 * MIB)
            } else {
                request
            }
        });
        let _flood = hold(&layer, flood).await;
        let taken = taken.load(Ordering::Relaxed);
        assert!(
            (100 * MIB..=128 * MIB + 20 * (64 * KIB + frame)).contains(&taken),
            "{taken}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_64_kib_never_wait_and_the_next_byte_does() {
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(0);
    let _lane = hold(&layer, [stalled(100 * KIB)]).await;
    let in_one_frame = |size| signed_in_frames(&pattern(size), size);
    for request in both_ways(64 * KIB).into_iter().chain([
        in_one_frame(64 * KIB),
        declared(signed_in_frames(&pattern(40_000), 1000), 9000),
        signed_in_frames(&pattern(64 * KIB), 7),
    ]) {
        assert!(passes_at_once(&layer, request).await);
    }
    for request in both_ways(64 * KIB + 1)
        .into_iter()
        .chain([in_one_frame(64 * KIB + 1)])
    {
        assert!(!passes_at_once(&layer, request).await);
    }
    assert!(
        passes_at_once(&layer, signed(pattern(MIB))).await,
        "a body that is whole already takes no more room"
    );
}

#[tokio::test(start_paused = true)]
async fn a_waiter_goes_on_when_a_holder_is_dropped_or_times_out() {
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(2 * MIB);
    for is_dropped in [true, false] {
        let start = Instant::now();
        let mut flood = hold(&layer, (0..3).map(|_| stalled(MIB - 1))).await;
        let waiters = hold(&layer, both_ways(MIB)).await;
        if is_dropped {
            flood.shutdown().await;
        }
        assert_eq!(waiters.join_all().await, [PASSED; 2]);
        assert_eq!(start.elapsed().as_secs(), if is_dropped { 2 } else { 30 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_waiter_times_out_at_its_own_deadline() {
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(0);
    let _lane = hold(&layer, [stalled(MIB)]).await;
    assert_verdict!(
        layer.clone().body_timeout(MOMENT),
        signed_in_frames(&pattern(MIB), KIB),
        TIMEOUT
    );
}

#[tokio::test(start_paused = true)]
async fn a_request_keeps_the_room_that_it_has() {
    // The pool has exactly what the second request needs, and the lane is taken.
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(256 * KIB);
    let _lane = hold(&layer, [stalled(MIB)]).await;
    assert!(passes_at_once(&layer, signed_in_frames(&pattern(192 * KIB), 192 * KIB)).await);
    assert!(!passes_at_once(&layer, signed_in_frames(&pattern(193 * KIB), 193 * KIB)).await);
}

#[tokio::test(start_paused = true)]
async fn promised_bytes_cannot_empty_the_budget() {
    let layer = GithubSignature::new(SECRET);
    let _idlers = hold(
        &layer,
        (0..300).map(|_| declared(stalled(32 * KIB), 25 * MIB)),
    )
    .await;
    let _teasers = hold(&layer, (0..10).map(|_| declared(stalled(MIB), 25 * MIB))).await;
    let _lane_if_it_could = hold(&layer, [declared(stalled(MIB), 25 * MIB)]).await;
    for request in both_ways(25 * MIB) {
        assert!(passes_at_once(&layer, request).await);
    }
}

#[tokio::test(start_paused = true)]
async fn holders_that_all_need_more_do_not_deadlock() {
    let body = pattern(MIB);
    for budget in [0, MIB + 100 * KIB, 4 * MIB] {
        let layer = GithubSignature::new(SECRET)
            .max_body_size(MIB)
            .memory_budget(budget);
        let requests = (0..20).map(|number| {
            let interleaved = frames(body.clone(), 16 * KIB).then(|frame| async {
                tokio::task::yield_now().await;
                frame
            });
            let request = signed_as(&body, streamed(interleaved));
            through(
                &layer,
                if number % 2 == 0 {
                    declared(request, MIB)
                } else {
                    request
                },
            )
        });
        assert!(
            join_all(requests)
                .await
                .iter()
                .all(|response| *response.body() == body)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_verified_body_no_longer_counts() {
    use tower::{Layer, ServiceExt};
    let layer = GithubSignature::new(SECRET)
        .max_body_size(MIB)
        .memory_budget(0);
    let busy =
        tower::service_fn(|_| std::future::pending::<std::io::Result<http::Response<String>>>());
    let _handler = tokio::spawn(
        layer
            .layer(busy)
            .oneshot(signed_in_frames(&pattern(MIB), KIB)),
    );
    sleep(MOMENT).await;
    assert!(passes_at_once(&layer, signed_in_frames(&pattern(MIB), KIB)).await);
}

#[tokio::test(start_paused = true)]
async fn a_budget_under_the_size_limit_still_serves_more_than_one_request() {
    let layer = GithubSignature::new(SECRET).memory_budget(16 * MIB);
    let _holders = hold(&layer, [stalled(80 * KIB), stalled(80 * KIB)]).await;
    assert!(passes_at_once(&layer, signed_in_frames(&pattern(MIB), KIB)).await);
}

#[tokio::test(start_paused = true)]
async fn frames_in_transit_are_charged_too() {
    // Two frames, and twice a frame up to 512 KiB, less the free 64 KiB.
    for (frame, charge) in [(64 * KIB, 192 * KIB), (MIB, 3008 * KIB)] {
        for (pool, fits) in [(charge, true), (charge - KIB, false)] {
            let layer = GithubSignature::new(SECRET).memory_budget(2 * pool);
            let _lane = hold(&layer, [stalled(4 * MIB)]).await;
            let request = signed_in_frames(&pattern(2 * frame), frame);
            assert_eq!(passes_at_once(&layer, request).await, fits);
        }
    }
}
