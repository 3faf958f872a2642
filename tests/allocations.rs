//! What a request allocates, counted on the test's own thread.

mod support;

use allocation_counter::{AllocationInfo, measure};
use futures_executor::block_on;
use http::{Request, Response};
use std::convert::Infallible;
use support::*;
use tower::{Layer, ServiceExt, service_fn};
use tower_webhook::{GithubSignature, Keyring};

fn allocations(request: impl Fn() -> Request<TestBody>, status: u16) -> AllocationInfo {
    let service = GithubSignature::new(SECRET).layer(service_fn(|_| async {
        Ok::<_, Infallible>(Response::new(()))
    }));
    let run = |request| {
        assert_eq!(
            block_on(service.clone().oneshot(request)).unwrap().status(),
            status
        )
    };
    // The first request sets up the executor and the log's call sites.
    run(request());
    let request = request()
        .with("x-github-event", "push")
        .with("x-github-delivery", "1");
    // A server's header values share one buffer. These do only once they have been cloned.
    let _shared = request.headers().clone();
    measure(|| run(request))
}

#[test]
fn a_delivery_in_one_frame_is_not_copied() {
    for size in [0, 1, 7741, 64 * KIB + 1, 25 * MIB] {
        let counted = allocations(|| signed(pattern(size)), 200);
        assert!(counted.bytes_total < 5 * KIB as u64, "{counted:?}");
    }
}

#[test]
fn a_declared_body_in_many_frames_is_held_about_once() {
    // Until a 32nd of a body has arrived, it is held in blocks, and then moved.
    for (size, in_blocks) in [(26_935, 0), (MIB, 64 * KIB), (25 * MIB, 13 * 64 * KIB)] {
        let counted = allocations(
            || signed_in_frames(&pattern(size), 16 * KIB).with("content-length", size.to_string()),
            200,
        );
        let overhead = 4 * KIB + in_blocks / 32;
        assert!(
            counted.bytes_total < (size + in_blocks + overhead) as u64,
            "{counted:?}"
        );
    }
}

#[test]
fn a_body_that_is_discarded_is_not_held() {
    let unsigned = || signed_in_frames(&pattern(5 * MIB), 16 * KIB).with(SIGNATURE, "");
    let counted = allocations(unsigned, 401);
    assert!(counted.bytes_total < 5 * KIB as u64, "{counted:?}");
}

#[test]
fn nothing_is_allocated_for_a_declared_length_alone() {
    for (length, status) in [("1099511627776", 413), ("26214400", 200)] {
        let counted = allocations(
            || signed_in_frames(&pattern(10), 1).with("content-length", length),
            status,
        );
        assert!(counted.bytes_total < 5 * KIB as u64, "{counted:?}");
    }
}

#[test]
fn small_frames_do_not_multiply_memory() {
    for frame in [1, 1000] {
        let counted = allocations(|| signed_in_frames(&pattern(320 * KIB), frame), 200);
        // Five blocks, the first of which grew by doubling, and the body that they are joined into.
        assert!(
            counted.bytes_total < (2 * 320 * KIB + 64 * KIB + 12 * KIB) as u64,
            "{counted:?}"
        );
    }
}

#[test]
fn dropping_the_future_frees_everything() {
    let layer = GithubSignature::new(SECRET).layer(echo());
    let abandon = || {
        let mut future = Box::pin(layer.clone().oneshot(stalled(MIB)));
        let mut context = std::task::Context::from_waker(std::task::Waker::noop());
        assert!((0..1000).all(|_| future.as_mut().poll(&mut context).is_pending()));
    };
    abandon();
    let counted = measure(abandon);
    assert!(counted.bytes_max >= 2 * MIB as u64);
    assert_eq!(counted.bytes_current, 0);
}

#[test]
fn a_body_of_up_to_64_kib_that_matches_the_first_secret_starts_no_other_hash() {
    let count = |secrets: &[&str], size| {
        let service = GithubSignature::new(Keyring::try_new(secrets).unwrap()).layer(echo());
        let requests = [signed(pattern(size)), signed(pattern(size))];
        let counts =
            requests.map(|request| measure(|| drop(block_on(service.clone().oneshot(request)))));
        counts[1].count_total
    };
    let rotating = [SECRET, "an older secret"];
    assert_eq!(count(&rotating, 64 * KIB), count(&[SECRET], 64 * KIB));
    assert!(count(&rotating, 64 * KIB + 1) > count(&[SECRET], 64 * KIB + 1));
}
