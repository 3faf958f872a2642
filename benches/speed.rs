//! The default layer beside its peers and the floor, interleaved, inside a spawned task.
//!
//! The first table is the headline: verifying and parsing GitHub's payloads on Axum. With
//! `-- --chart` it is also drawn as `docs/speed.svg`.

use axum::{
    Json, Router,
    error_handling::HandleErrorLayer,
    routing::{MethodRouter, post, post_service},
};
use axum_github_webhook_extract::{GithubEvent, GithubToken};
use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::{Request, Response, StatusCode};
use http_body_util::Full;
use octoevents::{DecodeError, Envelope, WebhookReceiverBuilder, WebhookSecret};
use serde::{Deserialize, de::DeserializeOwned};
use sha2::Sha256;
use std::{convert::Infallible, hint::black_box, sync::Arc};
use tower::{Layer, ServiceBuilder, service_fn};
use tower_github_webhook::ValidateGitHubWebhookLayer;
use tower_webhook::{GithubSignature, Payload};
use tower_webhook_benches::*;
use webhook_verify::{Provider, tower::VerifyLayer};

#[tokio::main]
async fn main() {
    tokio::spawn(async {
        println!("SHA instructions on this CPU: {}", has_sha_instructions());
        let mut mix = [Load::real_mix()];
        let title = "Verify on Axum, and parse a few fields";
        let ratios = table(title, parsing::<Event>(), StatusCode::OK, &mix).await;
        if std::env::args().any(|word| word == "--chart") {
            let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/speed.svg");
            std::fs::write(path, ratios.svg()).unwrap();
        }
        // These rounds take four times as long.
        mix[0].2 /= 4;
        let title = "Verify on Axum, and parse everything into a `Value`";
        table(title, parsing::<serde_json::Value>(), StatusCode::OK, &mix).await;

        let loads = [
            Load::real_mix(),
            Load::of_size(MIB),
            Load::of_size(25 * MIB),
        ];
        table(
            "Only verify, as a Tower service",
            bare(),
            StatusCode::OK,
            &loads,
        )
        .await;
        refusals().await;
    })
    .await
    .unwrap();
}

/// The least that any verifier does: a pre-keyed HMAC of the body. It reads no header.
fn floor() -> impl Fn(&[u8]) + Copy {
    let key: &Hmac<Sha256> = Box::leak(Box::new(Hmac::new_from_slice(SECRET.as_bytes()).unwrap()));
    move |body| {
        black_box(key.clone().chain_update(body).finalize());
    }
}

fn webhook_verify() -> VerifyLayer<Full<Bytes>> {
    VerifyLayer::new(Provider::GitHub, webhook_verify::Secret::new(SECRET))
}

/// By default it would answer a ping without calling the handler, as no other contender does.
fn octoevents() -> WebhookReceiverBuilder {
    let verifier = octoevents::Verifier::new(WebhookSecret::new(SECRET));
    WebhookReceiverBuilder::new(verifier).handle_ping(true)
}

fn bare() -> Field {
    let hash = floor();
    let floor = service_fn(move |request: Request<Frames>| async move {
        hash(&collect(request.into_body()).await);
        Ok::<_, Infallible>(Response::<String>::default())
    });
    let octoevents = octoevents().build(|envelope: Envelope| async move {
        black_box(envelope);
        Ok::<_, Infallible>(())
    });
    vec![
        ("floor", Box::new(floor)),
        (
            "tower-webhook",
            Box::new(GithubSignature::new(SECRET).layer(service_fn(handler))),
        ),
        (
            "tower-github-webhook",
            Box::new(ValidateGitHubWebhookLayer::new(SECRET).layer(service_fn(handler))),
        ),
        (
            "webhook-verify",
            Box::new(webhook_verify().layer(service_fn(handler))),
        ),
        ("octoevents", Box::new(octoevents)),
    ]
}

/// What a typical handler reads. Every payload fits it.
#[derive(Deserialize)]
#[expect(dead_code, reason = "only the parsing is measured")]
struct Event {
    action: Option<String>,
    repository: Option<Repository>,
    sender: Option<Account>,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "only the parsing is measured")]
struct Repository {
    id: u64,
    full_name: String,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "only the parsing is measured")]
struct Account {
    login: String,
}

/// A floor that only hashes and parses, and then each contender on an Axum router, with a handler
/// that gets the payload as a `T`.
fn parsing<T: DeserializeOwned + Send + 'static>() -> Field {
    let hash = floor();
    let hash_and_parse = move |body: Bytes| {
        hash(&body);
        black_box(serde_json::from_slice::<T>(&body).unwrap());
    };
    let floor = service_fn(move |request: Request<Frames>| async move {
        hash_and_parse(collect(request.into_body()).await);
        Ok::<_, Infallible>(Response::<String>::default())
    });
    let floor_on_axum = post(move |body| async move { hash_and_parse(body) });
    let payload = post(|event: Payload<T>| async { drop(black_box(event)) });
    let json = || post(|event: Json<T>| async { drop(black_box(event)) });
    let octoevents = octoevents().build(|envelope: Envelope| async move {
        black_box(envelope.decode::<T>()?);
        Ok::<_, DecodeError>(())
    });
    let webhook_verify = ServiceBuilder::new()
        .layer(HandleErrorLayer::new(|_| async { StatusCode::BAD_REQUEST }))
        .layer(webhook_verify());
    let extractor = post(|event: GithubEvent<T>| async { drop(black_box(event)) })
        .with_state(GithubToken(Arc::new(SECRET.into())));
    let ours = || GithubSignature::new(SECRET);

    let routes: [(_, MethodRouter); 7] = [
        ("the floor, on Axum", floor_on_axum),
        ("tower-webhook, Payload", payload.layer(ours())),
        ("tower-webhook, Json", json().layer(ours())),
        ("octoevents", post_service(octoevents)),
        ("webhook-verify, Json", json().layer(webhook_verify)),
        (
            "tower-github-webhook, Json",
            json().layer(ValidateGitHubWebhookLayer::new(SECRET)),
        ),
        ("axum-github-webhook-extract", extractor),
    ];
    // `with_state` builds the routes now, as `axum::serve` does, and not for each request.
    let app = |route| Router::new().route("/webhook", route).with_state::<()>(());
    let mut field: Field = vec![("floor", Box::new(floor))];
    field.extend(routes.map(|(name, route)| (name, Box::new(app(route)) as _)));
    field
}

async fn refusals() {
    let mut load = [Load::real_mix()];
    load[0].1 = load[0].1.drain(..).map(Sample::forged).collect();
    table(
        "Refusal: wrong signature",
        bare().split_off(1),
        StatusCode::FORBIDDEN,
        &load,
    )
    .await;
    for sample in &mut load[0].1 {
        sample.headers.remove("x-hub-signature-256");
    }
    table(
        "Refusal: no signature",
        bare().split_off(1),
        StatusCode::UNAUTHORIZED,
        &load,
    )
    .await;
}

fn has_sha_instructions() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::arch::is_x86_feature_detected!("sha");
    #[cfg(target_arch = "aarch64")]
    return std::arch::is_aarch64_feature_detected!("sha2");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    false
}
