//! Receives GitHub events as octocrab's types.
//!
//! ```sh
//! WEBHOOK_SECRET=... cargo run -p tower-webhook-octocrab
//! ```

#[cfg(test)]
mod tests;

use axum::{BoxError, Router, http::StatusCode, routing::post};
use octocrab::models::webhook_events::{WebhookEvent, WebhookEventPayload};
use serde_json::value::RawValue;
use tower_webhook::{Delivery, GithubSignature, Payload, Secret};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let app = app(Secret::from_env("WEBHOOK_SECRET")?);
    let address = std::env::var("ADDR").unwrap_or_else(|_| "127.0.0.1:3000".into());
    Ok(axum::serve(tokio::net::TcpListener::bind(address).await?, app).await?)
}

fn app(secret: Secret) -> Router {
    Router::new()
        .route("/webhook", post(webhook))
        .route_layer(GithubSignature::new(secret))
}

/// The event's name is not signed: it picks a type, and the signed body must then fit that type.
async fn webhook(
    delivery: Delivery,
    Payload(json): Payload<Box<RawValue>>,
) -> Result<String, (StatusCode, String)> {
    let event =
        WebhookEvent::try_from_header_and_body(delivery.event().unwrap_or_default(), json.get())
            .map_err(|error| (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()))?;
    Ok(match event.specific {
        WebhookEventPayload::Ping(ping) => format!("pong: {}", ping.zen.unwrap_or_default()),
        WebhookEventPayload::Push(push) => format!("{} commits", push.commits.len()),
        _ => "nothing to do".into(),
    })
}
