//! Receives Okta event hooks, and answers Okta's one-time challenge.
//!
//! ```sh
//! WEBHOOK_SECRET=... cargo run --example okta
//! ```
//!
//! Okta signs nothing: it sends the secret itself, so serve this only behind TLS.

mod support;

use axum::{Json, Router, body::Bytes, routing::get};
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};
use tower::BoxError;
use tower_webhook::{Scheme, Secret, WebhookLayer};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let listener = support::start().await?;
    let secret = Secret::from_env("WEBHOOK_SECRET")?;
    // The challenge carries the secret too, so it goes through the layer.
    let app = Router::new()
        .route("/webhook", get(challenge).post(events))
        .route_layer(WebhookLayer::try_new(Scheme::okta_unsigned(), secret)?);
    support::serve(listener, app).await
}

async fn challenge(headers: HeaderMap) -> Result<Json<Value>, (StatusCode, &'static str)> {
    let challenge = headers
        .get("x-okta-verification-challenge")
        .and_then(|value| value.to_str().ok())
        .ok_or((
            StatusCode::BAD_REQUEST,
            "expected X-Okta-Verification-Challenge\n",
        ))?;
    Ok(Json(json!({ "verification": challenge })))
}

async fn events(_body: Bytes) -> StatusCode {
    StatusCode::NO_CONTENT
}
