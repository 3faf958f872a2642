//! The replay guard, on the memory store.

#[path = "support/store_suite.rs"]
mod store_suite;
#[macro_use]
mod support;

#[path = "replay/identity.rs"]
mod identity;
#[path = "replay/renewal.rs"]
mod renewal;
#[path = "replay/sender.rs"]
mod sender;
#[path = "replay/spy.rs"]
mod spy;
#[path = "replay/upgrade.rs"]
mod upgrade;

use futures_util::FutureExt;
use http::{Request, Response, request::Parts};
use std::{
    future::Ready,
    io,
    sync::{Arc, Mutex},
    task::{Context, Poll},
    time::{Duration, UNIX_EPOCH},
};
use support::*;
use tokio::time::sleep;
use tower::{Layer, Service, ServiceExt, service_fn, util::BoxCloneSyncService};
use tower_webhook::{
    GithubSignature, Keyring, Scheme, Signer, Tenant, WebhookLayer,
    replay::{Claim, Holder, Key, MemoryStore, ReplayGuard, Store, StoreFuture},
    service::BufferedBody,
};

const HOUR: Duration = Duration::from_secs(3600);

fn guard() -> ReplayGuard {
    ReplayGuard::new(MemoryStore::new(100), "app", HOUR)
}

fn guarded() -> GithubSignature {
    GithubSignature::new(SECRET).replay_guard(guard())
}

/// Does what the request's path says.
fn scripted() -> BoxCloneSyncService<Request<BufferedBody>, Response<String>, io::Error> {
    BoxCloneSyncService::new(service_fn(|request: Request<BufferedBody>| async move {
        let status = match &request.uri().path()[1..] {
            "error" => return Err(io::Error::other("asked for")),
            "panic" => panic!("asked for"),
            "hang" => std::future::pending().await,
            status => status,
        };
        Ok(Response::builder()
            .status(status)
            .body(String::new())
            .unwrap())
    }))
}

#[tokio::test(start_paused = true)]
async fn the_memory_store_passes_the_store_suite() {
    store_suite::check(MemoryStore::new(100)).await;
}

#[tokio::test(start_paused = true)]
async fn a_success_is_a_duplicate_for_as_long_as_the_user_chose() {
    let layer = guarded();
    assert_eq!(
        call(layer.layer(scripted()), signed("a").at("/204"))
            .await
            .verdict(),
        "204 passed"
    );
    assert_verdict!(layer, signed(""), PASSED);
    assert_verdict!(layer, signed(""), DUPLICATE);
    sleep(HOUR - Duration::from_secs(1)).await;
    assert_verdict!(layer, signed("a"), DUPLICATE);
    sleep(Duration::from_secs(1)).await;
    assert_verdict!(layer, signed("a"), PASSED);
}

#[tokio::test]
async fn nothing_unsigned_changes_the_identity_of_a_push() {
    let layer =
        GithubSignature::new(Keyring::try_new([SECRET, "old"]).unwrap()).replay_guard(guard());
    assert_verdict!(layer, push("body").with("x-github-delivery", "1"), PASSED);
    for copy in [
        signed("body")
            .with("x-github-delivery", "2")
            .with("x-github-event", "other"),
        signed("body").with(SIGNATURE, signature(SECRET, "body").to_uppercase()),
        signed_by("old", "body").at("/elsewhere"),
        signed_in_frames(&"body".into(), 1),
    ] {
        assert_verdict!(layer, copy, DUPLICATE);
    }
    assert_verdict!(
        layer,
        signed("other").with("x-github-delivery", "1"),
        PASSED
    );
}

#[tokio::test]
async fn the_identity_is_the_signed_id_or_else_the_signed_bytes() {
    let at = |seconds| move || UNIX_EPOCH + Duration::from_secs(seconds);
    let layer = |scheme| {
        WebhookLayer::new(scheme, Keyring::try_new(["bmV3", "b2xk"]).unwrap())
            .clock(at(100))
            .replay_guard(guard())
    };
    let sign = |scheme, secrets: &[&str], time, id, body: &'static str| {
        let signer = Signer::new(scheme, Keyring::try_new(secrets).unwrap()).clock(at(time));
        post(signer.sign_with_id(id, body).unwrap(), TestBody::from(body))
    };

    let standard = layer(Scheme::standard_webhooks());
    for (time, id, body, verdict) in [
        (100, "m1", "a", PASSED),
        (150, "m1", "b", DUPLICATE),
        (100, "m2", "a", PASSED),
    ] {
        assert_verdict!(
            standard,
            sign(Scheme::standard_webhooks(), &["bmV3"], time, id, body),
            verdict
        );
    }
    let stripe = layer(Scheme::stripe());
    for (secrets, time, verdict) in [
        (&["bmV3", "b2xk"][..], 100, PASSED),
        (&["b2xk"], 100, DUPLICATE),
        (&["x", "bmV3"], 100, DUPLICATE),
        (&["bmV3"], 101, PASSED),
    ] {
        assert_verdict!(
            stripe,
            sign(Scheme::stripe(), secrets, time, "-", "a"),
            verdict
        );
    }
    let token = layer(Scheme::gitlab_token_unsigned());
    for (id, body, verdict) in [
        ("1", "a", PASSED),
        ("1", "a", DUPLICATE),
        ("1", "b", PASSED),
        ("1", "", PASSED),
        ("1", "", PASSED),
    ] {
        assert_verdict!(
            token,
            sign(Scheme::gitlab_token_unsigned(), &["bmV3"], 0, id, body),
            verdict
        );
    }
}

#[tokio::test]
async fn tenants_and_applications_share_a_store_without_colliding() {
    let store = MemoryStore::new(100);
    let layer = |application| {
        let lookup = |parts: Parts| async move {
            io::Result::Ok(Some(Tenant::new(&parts.uri.path()[1..], [SECRET])))
        };
        GithubSignature::for_tenants(lookup).replay_guard(ReplayGuard::new(
            store.clone(),
            application,
            HOUR,
        ))
    };
    for verdict in [PASSED, DUPLICATE] {
        for (application, tenant) in [
            ("a", "/x"),
            ("a", "/y"),
            ("b", "/x"),
            ("a", "/githubx"),
            ("agithub", "/x"),
        ] {
            assert_verdict!(layer(application), signed("same").at(tenant), verdict);
        }
    }
}

#[tokio::test]
async fn any_failure_releases_the_claim() {
    for path in ["/302", "/404", "/500", "/error", "/panic"] {
        let layer = guarded();
        let attempt = tokio::spawn(layer.layer(scripted()).oneshot(signed("a").at(path))).await;
        assert!(!matches!(attempt, Ok(Ok(response)) if response.status().is_success()));
        assert_verdict!(layer, signed("a"), PASSED, "{path}");
    }
}

#[tokio::test]
async fn an_inner_service_that_cannot_get_ready_releases_the_claim() {
    #[derive(Clone)]
    struct Broken;
    impl Service<Request<BufferedBody>> for Broken {
        type Response = Response<String>;
        type Error = &'static str;
        type Future = Ready<Result<Self::Response, Self::Error>>;

        fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
            Poll::Ready(Err("not ready"))
        }

        fn call(&mut self, _: Request<BufferedBody>) -> Self::Future {
            panic!("it was called though not ready")
        }
    }

    let (layer, body) = (guarded(), pattern(10));
    let mut finished = layer.layer(Broken).call(signed(body.clone()));
    assert_eq!((&mut finished).await.unwrap_err(), "not ready");
    assert!(body.is_unique(), "the finished future holds the body");
    assert_verdict!(layer, signed(body), PASSED);
}

#[test]
fn a_running_copy_is_in_progress_until_it_is_dropped_on_any_executor() {
    let layer = guarded();
    let verdict = || {
        through(&layer, signed("a"))
            .now_or_never()
            .unwrap()
            .verdict()
    };
    let mut running = Box::pin(layer.layer(scripted()).oneshot(signed("a").at("/hang")));
    assert!(running.as_mut().now_or_never().is_none());
    assert_eq!([verdict(), verdict()], [IN_PROGRESS; 2]);
    drop(running);
    assert_eq!([verdict(), verdict()], [PASSED, DUPLICATE]);
}

#[tokio::test(start_paused = true)]
async fn an_expired_holder_cannot_release_its_successor() {
    for (guard, lease) in [(guard(), 60), (guard().lease(Duration::from_secs(5)), 5)] {
        let layer = GithubSignature::new(SECRET).replay_guard(guard);
        let hang = || Box::pin(layer.layer(scripted()).oneshot(signed("a").at("/hang")));
        let (mut first, mut second) = (hang(), hang());
        assert!(first.as_mut().now_or_never().is_none());
        sleep(Duration::from_secs(lease - 1)).await;
        assert_verdict!(layer, signed("a"), IN_PROGRESS);
        sleep(Duration::from_secs(1)).await;
        assert!(second.as_mut().now_or_never().is_none());
        drop(first);
        assert_verdict!(layer, signed("a"), IN_PROGRESS);
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_memory_store_forgets_the_oldest_success_and_no_running_delivery() {
    let layer = GithubSignature::new(SECRET).replay_guard(ReplayGuard::new(
        MemoryStore::new(2),
        "app",
        HOUR,
    ));
    let hang = |body| {
        let mut running = Box::pin(layer.layer(scripted()).oneshot(signed(body).at("/hang")));
        assert!(running.as_mut().now_or_never().is_none());
        running
    };
    let _one = hang("running");
    for (body, verdict) in [
        ("a", PASSED),
        ("b", PASSED),
        ("a", DUPLICATE),
        ("c", PASSED),
        ("b", DUPLICATE),
        ("a", PASSED),
        ("running", IN_PROGRESS),
    ] {
        assert_verdict!(layer, signed(body), verdict, "{body}");
    }
    let _two = hang("running too");
    assert_verdict!(layer, signed("d"), UNAVAILABLE);
    sleep(Duration::from_secs(60)).await;
    assert_verdict!(layer, signed("d"), PASSED);
}

fn numbered(number: usize) -> Key {
    Key::from_digest(hmac("any", number.to_string()))
}

/// Claims the key, and completes it if that is granted.
async fn handle(store: &MemoryStore, number: usize, remember: Duration) -> Claim {
    let (key, holder) = (numbered(number), Holder::unique());
    let claim = store.claim(&key, holder, HOUR).await.unwrap();
    if claim == Claim::Granted {
        store.complete(&key, holder, remember).await.unwrap();
    }
    claim
}

#[tokio::test]
async fn a_full_memory_store_forgets_a_small_batch() {
    for (capacity, forgotten) in [(1, 1), (1999, 1), (3000, 3), (70_000, 64)] {
        let store = MemoryStore::new(capacity);
        for number in 0..capacity {
            assert_eq!(handle(&store, number, HOUR).await, Claim::Granted);
        }
        // A late holder's second record of a delivery takes no room.
        store
            .complete(&numbered(capacity - 1), Holder::unique(), HOUR)
            .await
            .unwrap();
        assert_eq!(handle(&store, 0, HOUR).await, Claim::Done);

        assert_eq!(handle(&store, capacity, HOUR).await, Claim::Granted);
        assert_eq!(handle(&store, forgotten, HOUR).await, Claim::Done);
        assert_eq!(handle(&store, forgotten - 1, HOUR).await, Claim::Granted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_memory_store_forgets_no_live_record_while_its_oldest_has_ended() {
    let store = MemoryStore::new(3000);
    for number in 0..3000 {
        handle(&store, number, if number == 0 { HOUR } else { 2 * HOUR }).await;
    }
    sleep(HOUR).await;
    assert_eq!(handle(&store, 3000, HOUR).await, Claim::Granted);
    assert_eq!(handle(&store, 1, HOUR).await, Claim::Done);
}

#[tokio::test(start_paused = true)]
async fn a_delivery_handled_again_after_its_record_ended_is_the_newest() {
    for (again, oldest, other) in [(0, 1, 2), (2, 0, 1)] {
        let store = MemoryStore::new(3);
        for number in 0..3 {
            handle(
                &store,
                number,
                if number == again { HOUR } else { 3 * HOUR },
            )
            .await;
        }
        sleep(HOUR).await;
        assert_eq!(handle(&store, again, HOUR).await, Claim::Granted);
        handle(&store, 3, HOUR).await;
        assert_eq!(handle(&store, again, HOUR).await, Claim::Done);
        assert_eq!(handle(&store, other, HOUR).await, Claim::Done);
        assert_eq!(handle(&store, oldest, HOUR).await, Claim::Granted);
    }
}

/// A store of a user's own, which notes each call and takes this long over `complete`.
#[derive(Default)]
struct Noting(Mutex<Vec<String>>, Duration);

impl Store for Noting {
    fn claim(&self, key: &Key, _: Holder, _: Duration) -> StoreFuture<Claim> {
        self.0.lock().unwrap().push(key.to_string());
        Box::pin(async { Ok(Claim::Granted) })
    }

    fn complete(&self, _: &Key, _: Holder, _: Duration) -> StoreFuture<()> {
        self.0.lock().unwrap().push("complete".into());
        Box::pin(sleep(self.1).map(Ok))
    }

    fn release(&self, _: &Key, _: Holder) -> StoreFuture<()> {
        self.0.lock().unwrap().push("release".into());
        Box::pin(async { Ok(()) })
    }
}

#[tokio::test]
async fn refused_and_ignored_requests_never_reach_the_store() {
    let store = Arc::new(Noting::default());
    let layer = GithubSignature::new(SECRET)
        .only_events(["push"])
        .replay_guard(ReplayGuard::new(store.clone(), "app", HOUR));
    assert_verdict!(layer, forged("a").with("x-github-event", "push"), MISMATCH);
    assert_verdict!(layer, signed("a"), "200 ignored");
    assert!(store.0.lock().unwrap().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_success_is_never_released_even_if_recording_it_is_slow_or_cancelled() {
    let store = Arc::new(Noting(Mutex::default(), HOUR));
    let guard = ReplayGuard::new(store.clone(), "app", HOUR).store_timeout(Duration::from_secs(3));
    let layer = GithubSignature::new(SECRET).replay_guard(guard);
    let start = tokio::time::Instant::now();
    assert_eq!(
        through(&layer, push("the answer")).await.text(),
        "the answer"
    );
    assert_eq!(start.elapsed().as_secs(), 3);
    assert!(through(&layer, push("cancelled")).now_or_never().is_none());
    let calls = store.0.lock().unwrap();
    assert_eq!(
        (calls.len(), &*calls[1], &*calls[3]),
        (4, "complete", "complete")
    );
}

/// Stored records depend on these. They were computed from the docs' description, with Python.
#[tokio::test]
async fn the_version_1_key_format_is_fixed() {
    let store = Arc::new(Noting::default());
    let time = || UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    for (scheme, tenant) in [
        (Scheme::github(), None),
        (Scheme::slack(), Some("acme")),
        (Scheme::standard_webhooks(), None),
    ] {
        let sent = Signer::new(scheme.clone(), "a2V5")
            .clock(time)
            .sign_with_id("msg_1", "body")
            .unwrap();
        let layer = match tenant {
            Some(id) => WebhookLayer::for_tenants(scheme, move |_| async move {
                io::Result::Ok(Some(Tenant::new(id, ["a2V5"])))
            }),
            None => WebhookLayer::new(scheme, "a2V5"),
        };
        assert_verdict!(
            layer
                .clock(time)
                .replay_guard(ReplayGuard::new(store.clone(), "app", HOUR)),
            post(sent, TestBody::from("body")).with("x-github-event", "push"),
            PASSED
        );
    }
    assert_eq!(
        Vec::from_iter(store.0.lock().unwrap().iter().step_by(2)),
        [
            "tower-webhook:v1:1dd4b1733094ba3999e40249594e074346309625bf23c135748fbb47d16c73b3",
            "tower-webhook:v1:01004b0273a7cdc0874dd67dd740657e38246c8225be120460513edefb2ebedb",
            "tower-webhook:v1:413ad03d01c17d34539e2535c8a678386fc31bf64228988f791cf311b45c21b1",
        ]
    );
}

#[test]
#[should_panic(expected = "the time to remember of a `ReplayGuard` must be more than zero")]
fn remembering_for_no_time_is_a_mistake() {
    let _ = ReplayGuard::new(MemoryStore::new(1), "app", Duration::ZERO);
}
