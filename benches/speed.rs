//! The default layer beside its peers and the floor, interleaved, inside a spawned task.

mod least;

use axum::{Router, extract::DefaultBodyLimit, routing::post};
use axum_github_webhook_extract::{GithubEvent, GithubToken};
use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::{Request, Response, StatusCode};
use http_body_util::Full;
use serde::de::IgnoredAny;
use sha2::Sha256;
use std::{convert::Infallible, hint::black_box, ops::Div, sync::Arc};
use tower::{Layer, ServiceBuilder, service_fn};
use tower_github_webhook::ValidateGitHubWebhookLayer;
use tower_webhook::GithubSignature;
use tower_webhook_benches::*;
use webhook_verify::{Provider, tower::VerifyLayer};

const SIZES: [usize; 5] = [KIB, MEDIAN, 10 * MEDIAN, MIB, 25 * MIB];

#[tokio::main]
async fn main() {
    tokio::spawn(async {
        println!("SHA instructions on this CPU: {}", has_sha_instructions());
        table(
            "Bare Tower service",
            bare(),
            StatusCode::OK,
            &SIZES,
            Sample::new,
        )
        .await;
        table("Axum router", routed(), StatusCode::OK, &SIZES, Sample::new).await;
        refusals().await;

        let mut field = bare();
        field.truncate(2);
        field.push(("least", Box::new(least::least())));
        table(
            "Fixed cost",
            field,
            StatusCode::OK,
            &SIZES[..2],
            Sample::new,
        )
        .await;

        let mut field = bare();
        field.truncate(1);
        let roomy = GithubSignature::new(SECRET)
            .max_body_size(250 * MIB)
            .memory_budget(1280 * MIB);
        field.push(("tower-webhook", Box::new(roomy.layer(service_fn(handler)))));
        table(
            "Size and memory bounds times ten",
            field,
            StatusCode::OK,
            &[250 * MIB],
            Sample::new,
        )
        .await;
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

fn bare() -> Field {
    let hash = floor();
    let floor = service_fn(move |request: Request<Frames>| async move {
        hash(&collect(request.into_body()).await);
        Ok::<_, Infallible>(Response::<String>::default())
    });
    let verifier = octoevents::Verifier::new(octoevents::WebhookSecret::new(SECRET));
    let octoevents = octoevents::WebhookReceiverBuilder::new(verifier).build(
        |envelope: octoevents::Envelope| async move {
            black_box(envelope);
            Ok::<_, Infallible>(())
        },
    );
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

fn routed() -> Field {
    let route = |handler| Router::new().route("/webhook", handler);
    let plain = || route(post(|body: Bytes| async { drop(black_box(body)) }));
    // `with_state` builds the routes now, as `axum::serve` does, and not for each request.
    let unlimited = |router: Router| {
        Box::new(
            router
                .layer(DefaultBodyLimit::disable())
                .with_state::<()>(()),
        )
    };

    let hash = floor();
    let infallible = ServiceBuilder::new()
        .layer(axum::error_handling::HandleErrorLayer::new(|_| async {
            StatusCode::BAD_REQUEST
        }))
        .layer(webhook_verify());
    let extractor = Router::new()
        .route("/webhook", post(|_: GithubEvent<IgnoredAny>| async {}))
        .with_state(GithubToken(Arc::new(SECRET.into())));
    vec![
        (
            "floor",
            unlimited(route(post(move |body: Bytes| async move { hash(&body) }))),
        ),
        (
            "tower-webhook",
            Box::new(
                plain()
                    .layer(GithubSignature::new(SECRET))
                    .with_state::<()>(()),
            ),
        ),
        (
            "tower-github-webhook",
            unlimited(plain().layer(ValidateGitHubWebhookLayer::new(SECRET))),
        ),
        ("webhook-verify", unlimited(plain().layer(infallible))),
        ("axum-github-webhook-extract", unlimited(extractor)),
    ]
}

async fn refusals() {
    let unsigned = |size, number| {
        let mut sample = Sample::new(size, number);
        sample.headers.remove("x-hub-signature-256");
        sample
    };
    let field = || bare().split_off(1);
    table(
        "Refusal: no signature",
        field(),
        StatusCode::UNAUTHORIZED,
        &[MEDIAN],
        unsigned,
    )
    .await;
    table(
        "Refusal: wrong signature",
        field(),
        StatusCode::FORBIDDEN,
        &[MEDIAN],
        |size, number| Sample::new(size, number).forged(),
    )
    .await;
}

/// Prints the first contender's time, and the others' as multiples of it.
async fn table(
    title: &str,
    mut field: Field,
    status: StatusCode,
    sizes: &[usize],
    sample: fn(usize, usize) -> Sample,
) {
    let names: Vec<_> = field.iter().map(|(name, _)| *name).collect();
    println!(
        "\n{title}\n\n| Body | {} |\n|---{}|",
        names.join(" | "),
        "|---".repeat(names.len())
    );
    for &size in sizes {
        // Each has its own signature, as real ones do, so the branch predictor cannot learn it.
        let samples: Vec<_> = (0..(256 * KIB / size).clamp(1, 64))
            .map(|number| sample(size, number))
            .collect();
        let rounds = (2048 * MIB / size).clamp(15, 2001);
        let times = interleave(&mut field, rounds, status, || {
            samples.iter().map(Sample::request).collect()
        })
        .await;
        let ratios: Vec<_> = times[1..]
            .iter()
            .map(|time| format!("{:.2}×", time.against(&times[0], f64::div)))
            .collect();
        println!(
            "| {} | {:.2} µs | {} |",
            label(size),
            times[0].median() / 1e3,
            ratios.join(" | ")
        );
    }
}

fn has_sha_instructions() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::arch::is_x86_feature_detected!("sha");
    #[cfg(target_arch = "aarch64")]
    return std::arch::is_aarch64_feature_detected!("sha2");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    false
}
