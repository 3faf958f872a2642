//! What is kept, what is left out, and what the handlers get.

use crate::{support::*, *};
use axum::{Json, extract::Path};
use bytes::Bytes;
use serde_json::Value;
use std::{
    convert::Infallible,
    time::{Duration, SystemTime},
};
use tower_webhook::{Delivery, EventRouter, Payload, Scheme, Secret, Signer, Tenant, WebhookLayer};

async fn answer(handlers: &Router, stored: StoredDelivery, scheme: &Scheme) -> String {
    let request = stored.into_trusted_request(scheme).unwrap();
    let response = call(handlers.clone(), request).await;
    format!("{} {}", response.status().as_u16(), response.text())
}

async fn store_from(scheme: &Scheme, request: Request<TestBody>) -> StoredDelivery {
    let layer = WebhookLayer::new(scheme.clone(), KEY);
    store_through(receiver("/webhook").layer(layer), request).await
}

/// Valid as text, and as the base64 that Standard Webhooks needs.
const KEY: &str = "whsec_c2VjcmV0IG9mIHRoZSB0ZXN0cyBoZXJl";

fn signed_in(scheme: &Scheme, body: &'static str) -> Request<TestBody> {
    post(Signer::new(scheme.clone(), KEY).sign(body), body.into())
}

#[tokio::test]
async fn the_request_and_all_that_the_delivery_knows_come_back() {
    let layer = GithubSignature::for_tenants(|_| async {
        let old = Secret::try_new(SECRET).unwrap().named("old");
        let secrets = [Secret::try_new("newer").unwrap(), old];
        Ok::<_, Infallible>(Some(Tenant::new("acme", secrets)))
    });
    let mut sent = signed(pattern(1000))
        .at("https://example.com/webhook?a=%20&b")
        .with("x-github-event", "push")
        .with("x-github-delivery", "72d3162e")
        .with("x-github-hook-id", "42")
        .with("x-note", b"caf\xe9");
    sent.headers_mut().append("x-note", "".try_into().unwrap());
    *sent.method_mut() = http::Method::PUT;
    let mut headers = sent.headers().clone();
    headers.remove(SIGNATURE);

    let stored = store_through(receiver("/webhook").layer(layer), sent).await;
    for stored in read_back(&stored) {
        assert_eq!(stored.scheme_name(), "github");
        let labels = [Some("push"), Some("72d3162e"), Some("acme")];
        assert_eq!([stored.event(), stored.id(), stored.tenant()], labels);
        assert_eq!(stored.body(), pattern(1000));

        let request = stored.into_trusted_request(&Scheme::github()).unwrap();
        let (parts, body) = request.into_parts();
        assert_eq!(parts.method, "PUT");
        assert_eq!(parts.uri, "https://example.com/webhook?a=%20&b");
        assert_eq!(parts.headers, headers);
        assert_eq!(body.into_bytes(), pattern(1000));
        let delivery: &Delivery = parts.extensions.get().unwrap();
        assert_eq!([delivery.event(), delivery.id(), delivery.tenant()], labels);
        assert_eq!(delivery.hook_id(), Some("42"));
        assert_eq!(delivery.signed_id(), None);
        assert_eq!(delivery.secret_index(), 1);
        assert_eq!(delivery.secret_name(), Some("old"));
    }
}

#[tokio::test]
async fn without_the_layer_nothing_is_stored() {
    let response = call(receiver("/webhook"), signed("{}")).await;
    assert_eq!(wire::summary(&response), "500 missing_layer");
}

#[tokio::test]
async fn a_limit_inside_the_layer_is_reported() {
    let app = receiver("/webhook")
        .layer(axum::extract::DefaultBodyLimit::max(1))
        .layer(GithubSignature::new(SECRET));
    let response = call(app, signed("{}")).await;
    assert_eq!(wire::summary(&response), "413 payload_unreadable");
}

#[tokio::test]
async fn no_signature_or_credential_is_stored() {
    // Neither name says what the header holds.
    let own = Scheme::builder("x-proof-1", tower_webhook::Encoding::Hex).numbered_headers();
    for scheme in [
        Scheme::github(),
        Scheme::gitlab(),
        Scheme::gitlab_token_unsigned(),
        Scheme::okta_unsigned(),
        Scheme::shopify(),
        own.build().unwrap(),
    ] {
        let mut request = signed_in(&scheme, "{}").with("x-kept", "yes");
        if let Some(proof) = request.headers().get("x-proof-1").cloned() {
            request.headers_mut().insert("x-proof-2", proof);
        }
        for name in [
            "authorization",
            "proxy-authorization",
            "cookie",
            "x-hub-signature",
            "x-gogs-signature",
            "x-gitlab-token",
            "x-api-key",
            "apikey",
            "x_api_key_2",
            "ocp-apim-subscription-key",
            "cf-access-client-secret",
            "cf-access-jwt-assertion",
            "x-amzn-oidc-accesstoken",
            "x-forwarded-authorization",
            "x-token-value",
            "x-gateway-auth",
            "x-password",
        ] {
            let value = KEY.try_into().unwrap();
            request.headers_mut().entry(name).or_insert(value);
        }

        let stored = store_from(&scheme, request).await;
        assert!(!serde_json::to_string(&stored).unwrap().contains(KEY));
        let request = stored.into_trusted_request(&scheme).unwrap();
        let names = request.headers().keys().map(|name| name.as_str());
        let names: Vec<_> = names
            .filter(|name| !["webhook-id", "webhook-timestamp"].contains(name))
            .collect();
        assert_eq!(names, ["x-kept"], "{scheme:?}");
    }
}

#[tokio::test]
async fn a_key_that_only_labels_the_delivery_is_stored() {
    for (scheme, name, is_kept) in [
        (Scheme::github(), "idempotency-key", true),
        (Scheme::github(), "x-keyboard-layout", true),
        (Scheme::bitbucket(), "x-event-key", true),
        (Scheme::github(), "x-event-key", false),
    ] {
        let stored = store_from(&scheme, signed_in(&scheme, "{}").with(name, "1")).await;
        let request = stored.into_trusted_request(&scheme).unwrap();
        assert_eq!(request.headers().contains_key(name), is_kept, "{name}");
    }
}

#[tokio::test]
async fn debug_shows_the_labels_and_nothing_private() {
    let request = signed("private").at("/webhook?private");
    let stored = store(request.with("x-github-event", "push").with("a", "private")).await;
    assert_eq!(
        format!("{stored:?}"),
        r#"StoredDelivery { scheme: "github", event: Some("push"), id: None, tenant: None, size: 7, .. }"#
    );
}

#[tokio::test]
async fn the_event_router_finds_the_action_in_json_and_in_a_form() {
    let number = async |Payload(body): Payload<Value>| body["number"].to_string();
    let events = EventRouter::new().on("pull_request.opened", number);
    let handlers = Router::new().route("/webhook", any(events));
    for (body, expected) in [
        (r#"{"action":"opened","number":7}"#, "200 7"),
        (
            "payload=%7B%22action%22:%22opened%22,%22number%22:8%7D",
            "200 8",
        ),
        (r#"{"action":"closed","number":9}"#, "200 ignored"),
    ] {
        let stored = store(signed(body).with("x-github-event", "pull_request")).await;
        for stored in read_back(&stored) {
            let answer = answer(&handlers, stored, &Scheme::github()).await;
            assert_eq!(answer.split(':').next().unwrap(), expected);
        }
    }
}

#[tokio::test]
async fn a_signed_time_may_be_old_and_an_event_in_the_body_is_routed() {
    let stripe = Scheme::stripe();
    let last_year = SystemTime::now() - Duration::from_secs(365 * 24 * 60 * 60);
    let body = r#"{"id":"evt_1","type":"invoice.paid"}"#;
    let signer = Signer::new(stripe.clone(), KEY).clock(move || last_year);
    let layer = WebhookLayer::new(stripe.clone(), KEY).clock(move || last_year);
    let request = post(signer.sign(body), body.into());
    let stored = store_through(receiver("/webhook").layer(layer), request).await;
    assert_eq!(stored.event(), Some("invoice.paid"));

    let events = EventRouter::new().on("invoice", async || "paid");
    let handlers = Router::new().route("/webhook", any(events));
    for stored in read_back(&stored) {
        assert_eq!(answer(&handlers, stored, &stripe).await, "200 paid");
    }
}

#[tokio::test]
async fn a_signed_id_is_still_a_signed_id() {
    let scheme = Scheme::standard_webhooks();
    let signer = Signer::new(scheme.clone(), KEY);
    let request = post(signer.sign_with_id("msg_1", "{}").unwrap(), "{}".into());
    for stored in read_back(&store_from(&scheme, request).await) {
        let request = stored.into_trusted_request(&scheme).unwrap();
        let delivery: &Delivery = request.extensions().get().unwrap();
        assert_eq!(delivery.signed_id(), Some("msg_1"));
    }
}

#[tokio::test]
async fn a_nested_route_keeps_its_prefix() {
    let inner = receiver("/github").layer(GithubSignature::new(SECRET));
    let request = signed("{}").at("/orgs/acme/github");
    let stored = store_through(Router::new().nest("/orgs/{org}", inner), request).await;

    let inner = Router::new().route("/github", any(async |Path(org): Path<String>| org));
    let handlers = Router::new().nest("/orgs/{org}", inner);
    let answer = answer(&handlers, stored, &Scheme::github()).await;
    assert_eq!(answer, "200 acme");
}

#[tokio::test]
async fn the_extractors_take_any_body_that_the_layer_let_in() {
    let length = |text: String| text.len().to_string();
    let handlers = [
        any(async move |Payload(text): Payload<String>| length(text)),
        any(async move |Json(text): Json<String>| length(text)),
        any(async |bytes: Bytes| (bytes.len() - 2).to_string()),
    ]
    .map(|handler| Router::new().route("/webhook", handler));

    for size in [25 * MIB, 26 * MIB] {
        let app = receiver("/webhook").layer(GithubSignature::new(SECRET).max_body_size(size));
        let request = signed(format!("\"{}\"", "a".repeat(size - 2)));
        let stored = store_through(app, request.with("content-type", "application/json")).await;
        let [stored, _] = read_back(&stored);
        for handlers in &handlers {
            let answer = answer(handlers, stored.clone(), &Scheme::github()).await;
            assert_eq!(answer, format!("200 {}", size - 2));
        }
    }
}

#[tokio::test]
async fn another_schemes_row_is_refused() {
    let stored = store(signed("{}")).await;
    let error = stored.into_trusted_request(&Scheme::gitea()).unwrap_err();
    let cause = r#"verified by the scheme "github", not by "gitea""#;
    assert!(error.to_string().contains(cause), "{error}");
}

#[tokio::test]
async fn a_restored_request_does_not_pass_a_layer() {
    let stored = store(signed("{}")).await;
    let request = stored.into_trusted_request(&Scheme::github()).unwrap();
    let response = through(&GithubSignature::new(SECRET), request).await;
    assert_eq!(response.verdict(), MISSING);
}
