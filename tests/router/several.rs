//! `also` and `always`.

use crate::{support::*, *};
use axum::{
    handler::Handler,
    http::{HeaderMap, StatusCode},
    response::Response,
};
use futures_util::FutureExt;
use std::{
    panic::AssertUnwindSafe,
    pin::Pin,
    sync::{Arc, Mutex},
};

const OPENED: &str = r#"{"action":"opened"}"#;

/// The names of the handlers that have run. It is the router's state.
#[derive(Clone, Default)]
struct Runs(Arc<Mutex<Vec<&'static str>>>);

/// Answers with its name and the body. The request's header of that name can give it a status, or make
/// it panic.
#[derive(Clone)]
struct Obedient(&'static str);

impl Handler<(), Runs> for Obedient {
    type Future = Pin<Box<dyn Future<Output = Response> + Send>>;

    fn call(self, request: Request, runs: Runs) -> Self::Future {
        let Self(name) = self;
        let handler = move |State(runs): State<Runs>, headers: HeaderMap, body: String| async move {
            tokio::task::yield_now().await;
            assert!(body.starts_with('{') && body.ends_with('}'));
            runs.0.lock().unwrap().push(name);
            let status = match headers.get(name).map(|value| value.as_bytes()) {
                Some(b"panic") => std::panic::panic_any(name),
                Some(status) => StatusCode::from_bytes(status).unwrap(),
                None => StatusCode::OK,
            };
            (status, name)
        };
        handler.call(request, runs)
    }
}

fn serving(events: EventRouter<Runs>) -> (Router, Runs) {
    let runs = Runs::default();
    let app = Router::new().route("/webhook", routing::post(events));
    (app.with_state(runs.clone()), runs)
}

/// The handlers that ran, and then the answer.
async fn story(events: &EventRouter<Runs>, request: Request) -> String {
    let (app, runs) = serving(events.clone());
    let answer = call(app.layer(GithubSignature::new(SECRET)), request);
    let answer = match AssertUnwindSafe(answer).catch_unwind().await {
        Ok(response) if response.verdict() == IGNORED => IGNORED.into(),
        Ok(response) => format!("{} {}", response.status().as_u16(), response.text()),
        Err(panic) => format!("panic in {}", panic.downcast_ref::<&str>().unwrap()),
    };
    format!("{} -> {}", runs.0.lock().unwrap().join(" "), answer.trim())
}

fn bot() -> EventRouter<Runs> {
    EventRouter::new()
        .also("issues", Obedient("audit"))
        .on("issues.opened", Obedient("greet"))
        .always(Obedient("count"))
        .also("issues.opened", Obedient("label"))
}

#[tokio::test]
async fn every_handler_that_fits_runs_and_the_main_one_answers() {
    for (name, body, expected) in [
        ("issues", OPENED, "greet audit count label -> 200 greet"),
        ("issues", r#"{"action":"closed"}"#, "audit count -> 200"),
        ("ping", "{}", "count -> 200"),
        ("", "{}", "count -> 200"),
        ("issues.opened", OPENED, "count -> 200"),
    ] {
        assert_eq!(story(&bot(), event(name, body)).await, expected);
    }
    assert_eq!(
        story(&bot(), forged("{}")).await.split(':').next(),
        Some(" -> 403 signature_mismatch")
    );
}

#[tokio::test]
async fn also_needs_no_main_handler_and_does_not_displace_the_fallback() {
    let events = EventRouter::new()
        .also("issues.opened", Obedient("one"))
        .also("issues.opened", Obedient("two"));
    let opened = || event("issues", OPENED);
    assert_eq!(story(&events, opened()).await, "one two -> 200");
    assert_eq!(
        story(&events, event("issues", "{}")).await,
        " -> 200 ignored"
    );
    let events = events.fallback(Obedient("rest"));
    assert_eq!(story(&events, opened()).await, "rest one two -> 200 rest");
}

#[tokio::test]
async fn all_run_whatever_fails_and_the_first_failure_answers() {
    for (orders, answer) in [
        (&[("greet", "500")][..], "500 greet"),
        (&[("label", "503")], "503 label"),
        (&[("greet", "422"), ("count", "500")], "422 greet"),
        (&[("count", "307"), ("label", "500")], "307 count"),
        (&[("greet", "202"), ("audit", "204")], "202 greet"),
        (&[("greet", "panic"), ("audit", "500")], "panic in greet"),
        (&[("audit", "panic"), ("count", "panic")], "panic in audit"),
        (&[("greet", "500"), ("audit", "panic")], "500 greet"),
    ] {
        let mut request = event("issues", OPENED);
        request.headers_mut().extend(headers(orders));
        let expected = format!("greet audit count label -> {answer}");
        assert_eq!(story(&bot(), request).await, expected);
    }
}

#[tokio::test]
async fn they_survive_a_merge_from_either_side() {
    let greeting = EventRouter::new()
        .on("issues.opened", Obedient("greet"))
        .always(Obedient("count"));
    let auditing = EventRouter::new().also("issues.opened", Obedient("audit"));
    for (events, expected) in [
        (
            greeting.clone().merge(auditing.clone()),
            "greet count audit",
        ),
        (auditing.merge(greeting.clone()), "greet audit count"),
        (greeting, "greet count"),
    ] {
        let expected = format!("{expected} -> 200 greet");
        assert_eq!(story(&events, event("issues", OPENED)).await, expected);
    }
}

#[tokio::test]
async fn each_gets_the_delivery_and_a_body_over_axums_own_limit() {
    let size = 3 * MIB;
    let check = move |delivery: Delivery, Payload(text): Payload<String>| async move {
        assert_eq!((delivery.event(), text.len()), (Some("push"), size));
        StatusCode::ACCEPTED
    };
    let events = EventRouter::new().on("push", check).also("push", check);
    let request = signed(format!("{:?}", "x".repeat(size))).with("x-github-event", "push");
    let response = call(github(events.always(check)), request).await;
    assert_eq!(response.status(), 202);
}

#[tokio::test]
async fn always_does_not_hide_a_missing_layer_or_a_scheme_without_events() {
    let counting = EventRouter::new().always(Obedient("count"));
    let from_fasthook = async |events| {
        let (app, runs) = serving(events);
        let headers = Signer::new(Scheme::fasthook(), SECRET).sign("{}");
        let app = app.layer(WebhookLayer::new(Scheme::fasthook(), SECRET));
        let status = call(app, post(headers, TestBody::from("{}")))
            .await
            .status();
        (status.as_u16(), runs.0.lock().unwrap().len())
    };
    assert_eq!(from_fasthook(counting.clone()).await, (200, 1));
    assert_eq!(from_fasthook(bot()).await, (500, 0));
    let unverified = call(serving(counting).0, event("push", "{}")).await;
    assert_eq!(wire::summary(&unverified), "500 missing_layer");
}

#[test]
#[should_panic = "holds a `*`"]
fn a_name_that_cannot_match_panics_at_start_up() {
    drop(bot().also("issues.*", Obedient("never")));
}

#[cfg(feature = "replay")]
#[tokio::test]
async fn the_guard_records_a_delivery_only_when_all_its_handlers_succeed() {
    use tower_webhook::replay::{MemoryStore, ReplayGuard};
    let day = std::time::Duration::from_secs(86_400);
    let guard = ReplayGuard::new(MemoryStore::new(10), "app", day);
    let app = serving(bot()).0;
    let app = app.layer(GithubSignature::new(SECRET).replay_guard(guard));
    for (status, expected) in [("500", "500 passed"), ("200", PASSED), ("200", DUPLICATE)] {
        let request = event("issues", r#"{"action":"closed"}"#).with("count", status);
        assert_eq!(call(app.clone(), request).await.verdict(), expected);
    }
}
