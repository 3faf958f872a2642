//! The event router.

#[path = "../support/mod.rs"]
mod support;

mod several;

use axum::{
    Router,
    extract::{DefaultBodyLimit, Request, State},
    routing,
};
use futures_util::{StreamExt, stream};
use http_body_util::BodyExt;
use serde::Deserialize;
use std::panic::catch_unwind;
use support::*;
use tower_webhook::{
    Delivery, EventRouter, GithubSignature, Payload, Scheme, Signer, WebhookLayer,
};

const IGNORED: &str = "200 ignored";

/// Each handler answers with its own name.
fn named(names: &[&'static str]) -> EventRouter {
    names.iter().fold(EventRouter::new(), |events, &name| {
        events.on(name, move || async move { name })
    })
}

fn routes(events: EventRouter) -> Router {
    Router::new().route("/webhook", routing::post(events))
}

fn github(events: EventRouter) -> Router {
    routes(events).route_layer(GithubSignature::new(SECRET))
}

fn event(name: &str, body: &'static str) -> Request {
    signed(body).with("x-github-event", name)
}

/// The name of the handler that ran, or else the verdict.
async fn routed(app: &Router, request: Request) -> String {
    let response = call(app.clone(), request).await;
    match response.verdict() {
        verdict if verdict == PASSED => response.text().into(),
        verdict => verdict,
    }
}

#[tokio::test]
async fn the_most_specific_name_wins_in_any_order() {
    let mut names = [
        "push",
        "pull_request",
        "pull_request.opened",
        "issues.closed",
    ];
    for _ in 0..2 {
        names.reverse();
        let app = github(named(&names));
        for (name, body, expected) in [
            ("push", r#"{"action":"opened"}"#, "push"),
            (
                "pull_request",
                r#"{"action":"opened"}"#,
                "pull_request.opened",
            ),
            (
                "pull_request",
                r#"{"a":{"action":"closed"},"action":"opened"}"#,
                "pull_request.opened",
            ),
            (
                "pull_request",
                "payload=%7B%22action%22%3A+%22opened%22%7D",
                "pull_request.opened",
            ),
            (
                "pull_request",
                r#"{"action":"opened_again"}"#,
                "pull_request",
            ),
            (
                "pull_request",
                r#"{"a":{"action":"opened"}}"#,
                "pull_request",
            ),
            ("pull_request", r#"{"action":null}"#, "pull_request"),
            ("pull_request_review", r#"{"action":"opened"}"#, IGNORED),
            ("issues", r#"{"action":"closed"}"#, "issues.closed"),
            ("issues", r#"{"action":"opened"}"#, IGNORED),
            ("ping", "{}", IGNORED),
            ("", "{}", IGNORED),
        ] {
            assert_eq!(
                routed(&app, event(name, body)).await,
                expected,
                "{name} {body}"
            );
        }
    }
}

#[tokio::test]
async fn the_body_is_not_read_for_an_event_whose_names_have_no_action() {
    let swap_body = |request: Request| request.map(|_| axum::body::Body::new(untouchable()));
    let app = routes(named(&["push", "issues.closed"]))
        .route_layer(tower::util::MapRequestLayer::new(swap_body))
        .route_layer(GithubSignature::new(SECRET));
    for (name, expected) in [("push", "push"), ("ping", IGNORED)] {
        assert_eq!(routed(&app, event(name, "{}")).await, expected);
    }
}

#[tokio::test]
async fn the_unsigned_header_cannot_pose_as_the_signed_action() {
    let app = github(named(&["pull_request.opened"]));
    for body in [r#"{"action":"closed"}"#, "{}"] {
        assert_eq!(
            routed(&app, event("pull_request.opened", body)).await,
            IGNORED
        );
    }
}

#[tokio::test]
async fn a_fallback_takes_what_no_name_fits_but_only_once_verified() {
    let events = || named(&["push"]).fallback(|| async { "fallback" });
    let app = github(events());
    assert_eq!(routed(&app, event("push", "")).await, "push");
    assert_eq!(routed(&app, event("ping", "")).await, "fallback");
    assert_eq!(routed(&app, signed("")).await, "fallback");
    assert_eq!(routed(&app, forged("")).await, MISMATCH);
    for name in ["push", "ping"] {
        assert_eq!(
            wire::summary(&call(routes(events()), event(name, "")).await),
            "500 missing_layer"
        );
    }
}

#[tokio::test]
async fn handlers_take_state_the_delivery_and_their_own_payload() {
    #[derive(Deserialize)]
    struct Issue {
        number: u8,
    }
    let handler = |State(state): State<&'static str>,
                   delivery: Delivery,
                   Payload(issue): Payload<Issue>| async move {
        format!("{state} {} {}", delivery.event().unwrap(), issue.number)
    };
    let events = EventRouter::default().on("issues.opened", handler);
    let app = Router::new()
        .route("/webhook", routing::post(events))
        .route_layer(GithubSignature::new(SECRET))
        .with_state("state");
    assert_eq!(
        routed(&app, event("issues", r#"{"action":"opened","number":7}"#)).await,
        "state issues 7"
    );
    let misfit = call(app, event("issues", r#"{"action":"opened"}"#)).await;
    assert_eq!(wire::summary(&misfit), "422 invalid_payload");
}

#[tokio::test]
async fn the_body_and_trailers_arrive_whole_and_an_inner_limit_still_holds() {
    let echo = |request: Request| async {
        let body = request.into_body().collect().await.unwrap();
        format!("{:?} {}", body.trailers().cloned(), body.to_bytes().len())
    };
    let events = || EventRouter::new().on("issues.opened", echo);
    let body = format!(r#"{{"text":"{}","action":"opened"}}"#, "x".repeat(3 * MIB));
    let request = || {
        let trailers = stream::iter([Ok(http_body::Frame::trailers(headers(&[("a", "b")])))]);
        signed_as(
            &body,
            streamed(frames(body.clone(), 16 * KIB).chain(trailers)),
        )
        .with("x-github-event", "issues")
    };
    assert_eq!(
        routed(&github(events()), request()).await,
        format!(r#"Some({{"a": "b"}}) {}"#, body.len())
    );
    let limited = routes(events())
        .layer(DefaultBodyLimit::max(10))
        .layer(GithubSignature::new(SECRET));
    assert_eq!(
        wire::summary(&call(limited, request()).await),
        "413 payload_unreadable"
    );
}

#[tokio::test]
async fn names_in_the_signed_body_are_routed_too() {
    let events = named(&[
        "invoice",
        "invoice.paid",
        "customer.subscription",
        "app_mention",
    ]);
    let send = async |scheme: Scheme, body: &'static str| {
        let app = routes(events.clone()).route_layer(WebhookLayer::new(scheme.clone(), SECRET));
        call(
            app,
            post(Signer::new(scheme, SECRET).sign(body), TestBody::from(body)),
        )
        .await
    };
    for (scheme, body, expected) in [
        (
            Scheme::stripe(),
            r#"{"data":{"type":"x"},"type":"invoice.paid"}"#,
            "invoice.paid",
        ),
        (
            Scheme::stripe(),
            r#"{"type":"invoice.payment_failed"}"#,
            "invoice",
        ),
        (
            Scheme::stripe(),
            r#"{"type":"customer.subscription.created"}"#,
            "customer.subscription",
        ),
        (
            Scheme::slack(),
            r#"{"type":"event_callback","event":{"type":"app_mention"}}"#,
            "app_mention",
        ),
    ] {
        assert_eq!(send(scheme, body).await.text(), expected);
    }
    assert_eq!(
        send(Scheme::stripe(), r#"{"type":"customer.created"}"#)
            .await
            .verdict(),
        IGNORED
    );
    let command = send(Scheme::slack(), "command=%2Fdeploy").await;
    assert_eq!(
        (&*command.verdict(), command.text()),
        (IGNORED, ""),
        "Slack shows a body to its user"
    );
}

#[test]
fn a_name_that_is_given_twice_or_cannot_match_panics_at_start_up() {
    for (names, fault) in [
        (&["push", "push"][..], "twice"),
        (&["issues.opened", "issues", "issues.opened"], "twice"),
        (&[""], "empty part"),
        (&["issues."], "empty part"),
        (&["push "], "whitespace"),
        (&["issues.*"], "holds a `*`"),
        (&["push, create"], "on_any"),
        (&["push,create"], "on_any"),
        (&["push|create"], "on_any"),
        (&["issues.opened | closed"], "on_any"),
    ] {
        let panic = catch_unwind(|| drop(named(names))).unwrap_err();
        assert!(
            panic.downcast_ref::<String>().unwrap().contains(fault),
            "{names:?}"
        );
    }
    assert_eq!(
        format!("{:?}", named(&["b.c", "a"])),
        r#"EventRouter { events: ["a", "b.c"], .. }"#
    );
}

#[tokio::test]
async fn one_handler_takes_several_names_and_merged_routers_act_as_one() {
    let names = ["pull_request.opened", "pull_request.synchronize"];
    let reviews = EventRouter::new().on_any(names, || async { "review" });
    let others = named(&["pull_request", "Push Hook"]).fallback(|| async { "fallback" });
    for events in [
        reviews.clone().merge(others.clone()),
        others.merge(reviews.clone()),
    ] {
        let app = github(events);
        for (name, body, expected) in [
            ("pull_request", r#"{"action":"opened"}"#, "review"),
            ("pull_request", r#"{"action":"synchronize"}"#, "review"),
            ("pull_request", r#"{"action":"closed"}"#, "pull_request"),
            ("Push Hook", "{}", "Push Hook"),
            ("ping", "{}", "fallback"),
        ] {
            assert_eq!(routed(&app, event(name, body)).await, expected);
        }
    }
    let unmerged = call(github(reviews), event("pull_request", "{}")).await;
    assert_eq!(
        unmerged.text(),
        "ignored: the delivery is authentic, but the receiver has no handler for this event."
    );
}

#[test]
fn lists_and_merges_that_would_lose_a_handler_panic_at_start_up() {
    fn any(names: &[&str]) -> EventRouter {
        EventRouter::new().on_any(names, || async {})
    }
    fn with_fallback() -> EventRouter {
        EventRouter::new().fallback(|| async {})
    }
    let mistakes: [(fn() -> EventRouter, _); 5] = [
        (|| any(&[]), "no names"),
        (|| any(&["a", "b.*"]), "holds a `*`"),
        (|| any(&["a", "b", "a"]), r#""a" is given"#),
        (|| any(&["a", "b"]).merge(any(&["b"])), r#""b" is given"#),
        (
            || with_fallback().merge(with_fallback()),
            "fallback is given",
        ),
    ];
    for (build, fault) in mistakes {
        let panic = catch_unwind(build).unwrap_err();
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref().copied()).unwrap();
        assert!(text.contains(fault), "{text}");
    }
}

#[cfg(feature = "replay")]
#[tokio::test]
async fn an_ignored_event_can_be_sent_again_once_it_has_a_handler() {
    use tower_webhook::replay::{MemoryStore, ReplayGuard};
    let guard = ReplayGuard::new(
        MemoryStore::new(10),
        "app",
        std::time::Duration::from_secs(600),
    );
    let layer = GithubSignature::new(SECRET).replay_guard(guard);
    for (handled, expected) in [("issues", IGNORED), ("push", "push"), ("push", DUPLICATE)] {
        let app = routes(named(&[handled])).route_layer(layer.clone());
        assert_eq!(routed(&app, event("push", "{}")).await, expected);
    }
}

#[tokio::test]
async fn a_scheme_that_names_no_events_is_an_error_and_not_a_silent_success() {
    let app = routes(named(&["push"])).route_layer(WebhookLayer::new(Scheme::fasthook(), SECRET));
    let request = post(
        Signer::new(Scheme::fasthook(), SECRET).sign(""),
        TestBody::empty(),
    );
    assert_eq!(
        wire::summary(&call(app, request).await),
        "500 missing_event"
    );
}
