//! The signer and the client-side layer.

use crate::{
    schemes::{KEY, NAMES},
    support::{wire::*, *},
};
use axum::{Router, routing};
use bytes::Bytes;
use http::HeaderMap;
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use tower::{Layer, ServiceExt};
use tower_webhook::{Delivery, Keyring, Scheme, Signer, SigningLayer, Verifier, WebhookLayer};

#[tokio::test]
async fn a_signed_client_reaches_a_verifying_server_in_every_scheme() {
    for name in NAMES {
        let scheme: Scheme = name.parse().unwrap();
        let app = Router::new().route("/", routing::post(|body: Bytes| async { body }));
        let server = serve(app.layer(WebhookLayer::new(scheme.clone(), KEY))).await;
        let client = SigningLayer::new(Signer::new(scheme, KEY))
            .layer(Client::builder(TokioExecutor::new()).build_http());
        let request =
            post(HeaderMap::new(), streamed(frames("some body", 2))).with(SIGNATURE, "stale");
        assert_eq!(
            call(client, request.at(&format!("http://{server}/")))
                .await
                .text(),
            "some body",
            "{name}"
        );
    }
}

#[tokio::test]
async fn a_retry_keeps_its_id_and_a_new_message_gets_a_new_one() {
    let scheme = Scheme::standard_webhooks();
    let chain = SigningLayer::new(Signer::new(scheme.clone(), KEY))
        .layer(WebhookLayer::new(scheme, KEY).layer(echo()));
    let id = async |request| {
        call(chain.clone(), request)
            .await
            .extensions()
            .get::<Delivery>()
            .unwrap()
            .signed_id()
            .unwrap()
            .to_owned()
    };
    assert_eq!(id(signed("x").with("webhook-id", "msg_1")).await, "msg_1");
    assert_ne!(id(signed("x")).await, id(signed("x")).await);
    for bad in ["a b", "", "a.1700000000"] {
        assert!(
            chain
                .clone()
                .oneshot(signed("x").with("webhook-id", bad))
                .await
                .unwrap_err()
                .to_string()
                .contains(" id ")
        );
    }
}

#[tokio::test]
async fn a_body_that_fails_is_an_error_and_is_not_sent() {
    let broken = streamed(futures_util::stream::iter([Err(std::io::Error::other(
        "disk",
    ))]));
    let client = SigningLayer::new(Signer::new(Scheme::github(), KEY)).layer(echo());
    assert_eq!(
        client
            .oneshot(post(HeaderMap::new(), broken))
            .await
            .unwrap_err()
            .to_string(),
        "disk"
    );
}

#[test]
fn a_keyring_signs_with_every_secret_where_the_header_is_a_list() {
    let secrets: Vec<_> = (0..20)
        .map(|number| format!("c2VjcmV0{number:04}"))
        .collect();
    for (name, count) in [
        ("stripe", 16),
        ("standard-webhooks", 16),
        ("circleci", 16),
        ("github", 1),
        ("okta", 1),
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let sent = Signer::new(scheme.clone(), Keyring::try_new(&secrets).unwrap()).sign("x");
        let accepts = |secret: &&String| {
            Verifier::new(scheme.clone(), secret)
                .verify(&sent, "x")
                .is_ok()
        };
        assert_eq!(secrets.iter().take_while(accepts).count(), count, "{name}");
    }
}

#[test]
fn an_unsigned_id_goes_in_the_schemes_header() {
    let sent = Signer::new(Scheme::zendesk(), KEY)
        .sign_with_id("a.1700000000", "x")
        .unwrap();
    assert_eq!(
        Verifier::new(Scheme::zendesk(), KEY)
            .verify(&sent, "x")
            .unwrap()
            .id(),
        Some("a.1700000000")
    );
}
