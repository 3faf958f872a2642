//! Verified deliveries whose event's name cannot be read, at a filter or a router.

use crate::{support::*, *};
use axum::{Router, routing};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use tower_http::decompression::RequestDecompressionLayer;
use tower_webhook::{Delivery, EventRouter, Scheme, Signer, WebhookLayer};

const CREATED: &str = r#"{"id":"1","type":"message.created"}"#;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn nylas() -> WebhookLayer {
    WebhookLayer::new(Scheme::nylas(), SECRET)
}

fn from_nylas(body: impl Into<Vec<u8>>) -> Request<TestBody> {
    let body = body.into();
    post(
        Signer::new(Scheme::nylas(), SECRET).sign(&body),
        body.into(),
    )
}

/// Its handlers answer with the event that their `Delivery` names.
fn events() -> EventRouter {
    let name = async |delivery: Delivery| delivery.event().unwrap().to_owned();
    EventRouter::new().on_any(["message.created", "issues.opened"], name)
}

fn serving(events: EventRouter) -> Router {
    Router::new().route("/webhook", routing::post(events))
}

/// The verdict, and the last line of the log.
fn outcome(app: &Router, request: Request<TestBody>) -> (String, String) {
    let mut verdict = String::new();
    let mut lines = logged(|| verdict = block_on(call(app.clone(), request)).verdict());
    (verdict, lines.pop().unwrap())
}

#[test]
fn a_body_that_is_still_compressed_gets_503_and_the_log_says_what_to_add() {
    let routed = serving(events()).layer(nylas());
    let with_fallback = serving(events().fallback(async || {})).layer(nylas());
    let filtered = serving(events()).layer(nylas().only_events(["message.created"]));
    let mut cases = Vec::new();
    for app in [&routed, &with_fallback, &filtered] {
        cases.extend([
            (app, from_nylas(gzip(CREATED))),
            (
                app,
                from_nylas(gzip(CREATED)).with("content-encoding", "gzip"),
            ),
            (app, from_nylas("no magic").with("content-encoding", "br")),
        ]);
    }
    // Here only the action is in the body.
    let github = serving(events()).layer(GithubSignature::new(SECRET));
    let opened = signed(gzip(r#"{"action":"opened"}"#));
    cases.push((&github, opened.with("x-github-event", "issues")));

    for (app, request) in cases {
        let (verdict, line) = outcome(app, request);
        assert_eq!(verdict, UNAVAILABLE);
        assert!(line.starts_with("ERROR"), "{line}");
        assert!(line.contains("add tower-http's `RequestDecompressionLayer`"));
    }
}

#[test]
fn with_decompression_inside_the_layer_it_is_routed_and_its_handler_knows_the_event() {
    let inflating = serving(events()).layer(RequestDecompressionLayer::new());
    let app = inflating.layer(nylas());
    let request = |text| from_nylas(gzip(text)).with("content-encoding", "gzip");
    let response = block_on(call(app.clone(), request(CREATED)));
    assert_eq!(response.text(), "message.created");

    let (verdict, line) = outcome(&app, request(r#"{"type":"grant.expired"}"#));
    assert_eq!(verdict, "200 ignored");
    assert!(line.starts_with("INFO") && line.contains("grant.expired"));
}

#[test]
fn a_body_that_can_be_read_is_routed_whatever_its_headers_say() {
    let github = serving(events()).layer(GithubSignature::new(SECRET));
    let request = signed(r#"{"action":"opened"}"#).with("x-github-event", "issues");
    assert_eq!(
        outcome(&github, request.with("content-encoding", "gzip")).0,
        PASSED
    );
}

#[test]
fn a_router_with_only_a_fallback_needs_no_name() {
    let app = serving(EventRouter::new().fallback(async || {})).layer(nylas());
    assert_eq!(outcome(&app, from_nylas(gzip(CREATED))).0, PASSED);
}

#[test]
fn ignoring_a_delivery_is_a_warning_if_its_name_cannot_be_found() {
    let is_created =
        |delivery: &Delivery, _: &Parts, _: &[u8]| delivery.event() == Some("message.created");
    for layer in [
        nylas(),
        nylas().only_events(["message.created"]),
        nylas().filter(is_created),
    ] {
        let app = serving(events()).layer(layer);
        for (body, is_found) in [
            (r#"{"type":"grant.expired"}"#, true),
            (r#"{"kind":"message.created"}"#, false),
            (r#"{"type":""}"#, false),
            ("not JSON", false),
        ] {
            let request = from_nylas(body).with("content-encoding", "identity");
            let (verdict, line) = outcome(&app, request);
            assert_eq!(verdict, "200 ignored");
            assert!(line.starts_with(if is_found { "INFO" } else { "WARN" }));
            assert_eq!(line.contains("name cannot be found"), !is_found, "{line}");
        }
    }
    let github = serving(events()).layer(GithubSignature::new(SECRET));
    assert!(outcome(&github, signed("{}")).1.starts_with("WARN"));
}
