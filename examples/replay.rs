//! Handles each GitHub delivery once, across replicas.
//!
//! ```sh
//! WEBHOOK_SECRET=... REDIS_URL=redis://127.0.0.1:6379 cargo run --example replay --features redis
//! ```
//!
//! Reads `ADDR` too, and `LEASE_SECONDS` (default 60). Without `REDIS_URL` it remembers in memory.
//! To see the guard at work, send `{"sleep_ms": 5000}` twice at once, or `{"fail": true}` twice.

mod support;

use axum::{
    Router,
    routing::{get, post},
};
use http::StatusCode;
use serde_json::Value;
use std::{env, sync::Arc, time::Duration};
use tower::BoxError;
use tower_webhook::{
    GithubSignature, Payload, Secret,
    replay::{MemoryStore, RedisStore, ReplayGuard, Store},
};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let listener = support::start().await?;
    let store: Arc<dyn Store> = match env::var("REDIS_URL") {
        Ok(url) => Arc::new(RedisStore::open(&url)?),
        Err(_) => Arc::new(MemoryStore::new(100_000)),
    };
    let mut guard = ReplayGuard::new(store, "replay-example", DAY);
    if let Ok(seconds) = env::var("LEASE_SECONDS") {
        let seconds = seconds.parse().ok().filter(|&seconds| seconds > 0);
        guard = guard.lease(Duration::from_secs(
            seconds.ok_or("LEASE_SECONDS must be a whole number above 0")?,
        ));
    }

    let app = Router::new()
        .route("/webhook", post(webhook))
        .route_layer(GithubSignature::new(Secret::from_env("WEBHOOK_SECRET")?).replay_guard(guard))
        .route("/healthz", get(|| async { "ok\n" }));
    support::serve(listener, app).await
}

/// Only a 2xx is remembered, so do the work, or queue it durably, before answering.
async fn webhook(Payload(event): Payload<Value>) -> (StatusCode, &'static str) {
    if let Some(milliseconds) = event["sleep_ms"].as_u64() {
        tokio::time::sleep(Duration::from_millis(milliseconds)).await;
    }
    if event["fail"] == true {
        return (StatusCode::INTERNAL_SERVER_ERROR, "failed\n");
    }
    (StatusCode::OK, "handled\n")
}
