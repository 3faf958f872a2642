//! What `docs/replacing.md` says changes when the layer replaces a hand-written check.

use crate::support::*;
use axum::{Router, extract::DefaultBodyLimit, routing::post};
use http::{Request, StatusCode};
use serde_json::Value;
use tower_webhook::{GithubSignature, Keyring, Outcome, Payload};

#[rustfmt::skip]
#[allow(unused_variables, reason = "the page leaves the handler's work out")]
mod by_hand {
    use axum::{body::Bytes, extract::State, http::{HeaderMap, StatusCode}};
    use hmac::{Hmac, KeyInit, Mac};

    pub async fn webhook(State(secret): State<String>, headers: HeaderMap, body: Bytes) -> Result<(), StatusCode> {
        let signature = headers.get("x-hub-signature-256")
            .and_then(|value| hex::decode(value.as_bytes().strip_prefix(b"sha256=")?).ok())
            .ok_or(StatusCode::BAD_REQUEST)?;
        let mac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
        mac.chain_update(&body).verify_slice(&signature).map_err(|_| StatusCode::BAD_REQUEST)?;
        let event: serde_json::Value = serde_json::from_slice(&body).map_err(|_| StatusCode::BAD_REQUEST)?;
        Ok(())
    }
}

fn before(secret: &str) -> Router {
    let webhook = post(by_hand::webhook).with_state(secret.to_owned());
    Router::new().route("/webhook", webhook)
}

fn after(layer: GithubSignature) -> Router {
    let webhook = post(|_: Payload<Value>| async {});
    Router::new().route("/webhook", webhook.route_layer(layer))
}

async fn status(app: Router, request: Request<TestBody>) -> u16 {
    call(app, request).await.status().as_u16()
}

fn unsigned() -> Request<TestBody> {
    Request::post("/webhook").body("{}".into()).unwrap()
}

fn signed_json_of(size: usize) -> Request<TestBody> {
    signed(format!("\"{}\"", "x".repeat(size - 2)))
}

#[test]
fn the_page_shows_the_hand_written_check_as_it_is_here() {
    let (_, rest) = include_str!("../../docs/replacing.md")
        .split_once("```rust\n")
        .unwrap();
    let (code, _) = rest.split_once("```").unwrap();
    let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    assert!(code.contains("verify_slice"));
    assert!(words(include_str!("replacing.rs")).contains(&words(code)));
}

#[tokio::test]
async fn each_request_gets_the_status_that_the_page_gives() {
    let cases: [(fn() -> _, _, _); 7] = [
        (|| signed("{}"), 200, 200),
        (|| signed("not JSON"), 400, 400),
        (unsigned, 400, 401),
        (|| unsigned().with(SIGNATURE, "sha256=no"), 400, 401),
        (|| forged("{}"), 400, 403),
        (|| signed_json_of(2 * MIB + 1), 413, 200),
        (|| signed_json_of(25 * MIB + 1), 413, 413),
    ];
    for (request, old, new) in cases {
        assert_eq!(status(before(SECRET), request()).await, old);
        let app = after(GithubSignature::new(SECRET));
        assert_eq!(status(app, request()).await, new);
    }
}

#[tokio::test]
async fn respond_with_brings_back_the_old_status() {
    let layer = GithubSignature::new(SECRET).respond_with(|outcome, mut response| {
        if matches!(
            outcome,
            Outcome::MissingSignature | Outcome::SignatureMismatch
        ) {
            *response.status_mut() = StatusCode::BAD_REQUEST;
        }
        response
    });
    for request in [unsigned(), forged("{}")] {
        assert_eq!(status(after(layer.clone()), request).await, 400);
    }
}

#[tokio::test]
async fn max_body_size_takes_the_place_of_an_outer_limit() {
    let limited = |app: Router| app.layer(DefaultBodyLimit::max(KIB));
    let layer = || GithubSignature::new(SECRET);
    for (app, expected) in [
        (limited(before(SECRET)), 413),
        (limited(after(layer())), 200),
        (after(layer().max_body_size(KIB)), 413),
    ] {
        assert_eq!(status(app, signed_json_of(KIB + 1)).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_body_gets_408_after_30_s() {
    let start = tokio::time::Instant::now();
    let app = after(GithubSignature::new(SECRET));
    assert_eq!(status(app, stalled(1)).await, 408);
    assert_eq!(start.elapsed().as_secs(), 30);
}

#[tokio::test]
async fn an_empty_secret_no_longer_lets_anyone_sign() {
    assert_eq!(status(before(""), signed_by("", "{}")).await, 200);
    assert!(GithubSignature::try_new("").is_err());
    assert!(std::panic::catch_unwind(|| GithubSignature::new("")).is_err());
}

#[tokio::test]
async fn a_keyring_takes_the_place_of_a_fallback_secret() {
    let secrets = ["the new secret", "the fallback"];
    let app = after(GithubSignature::new(Keyring::try_new(secrets).unwrap()));
    for secret in secrets {
        assert_eq!(status(app.clone(), signed_by(secret, "{}")).await, 200);
    }
}
