//! A handler that takes any event as octocrab's types. `docs/stacks.md` shows it.

use axum::{Router, body::to_bytes, http::StatusCode, routing::post};
use octocrab::models::webhook_events::{WebhookEvent, WebhookEventPayload};
use serde_json::value::RawValue;
use tower::ServiceExt;
use tower_webhook::{Delivery, GithubSignature, Payload, Scheme, Signer};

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

async fn deliver(secret: &str, event: &str, body: &str) -> String {
    let app = Router::new()
        .route("/webhook", post(webhook))
        .route_layer(GithubSignature::new("secret"));
    let request = Signer::new(Scheme::github(), secret).request("/webhook", event, body);
    let response = app.oneshot(request.unwrap()).await.unwrap();
    let status = response.status().as_u16();
    let text = to_bytes(response.into_body(), usize::MAX).await.unwrap();
    format!("{status} {}", String::from_utf8_lossy(&text))
}

#[tokio::test]
async fn verified_events_arrive_typed() {
    let ping = r#"{"zen":"Hi","hook_id":1}"#;
    assert_eq!(deliver("secret", "ping", ping).await, "200 pong: Hi");
    assert_eq!(
        deliver("secret", "ping", "payload=%7B%22zen%22%3A%22Hi%22%7D").await,
        "200 pong: Hi"
    );
    assert!(
        deliver("secret", "push", ping)
            .await
            .starts_with("422 missing field")
    );
    assert!(
        deliver("a guess", "ping", ping)
            .await
            .starts_with("403 signature_mismatch")
    );
}
