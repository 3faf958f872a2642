use super::*;
use axum::{body::to_bytes, http::Request};
use tower::ServiceExt;
use tower_webhook::{Scheme, Signer};

async fn deliver(secret: &str, event: &str, body: &str) -> String {
    let mut request = Request::post("/webhook")
        .header("x-github-event", event)
        .body(body.to_owned())
        .unwrap();
    request
        .headers_mut()
        .extend(Signer::new(Scheme::github(), secret).sign(body));
    let response = app(Secret::try_new("secret").unwrap())
        .oneshot(request)
        .await
        .unwrap();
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
