//! Verifies GitHub, filters, signs afresh in the FastHook scheme, and forwards.
//!
//! ```sh
//! WEBHOOK_SECRET=... RELAY_SECRET=... cargo run --example relay
//! ```
//!
//! ```text
//! GitHub --WEBHOOK_SECRET--> relay --RELAY_SECRET--> receiver
//! ```
//!
//! | Variable | Default | Serves |
//! |---|---|---|
//! | `ADDR` | `127.0.0.1:3000` | The relay: `POST /webhook`, for `push` and `pull_request` |
//! | `RECEIVER_ADDR` | `127.0.0.1:3001` | The receiver, which would be another service |
//! | `RECENT_ADDR` | `127.0.0.1:3002` | `GET /`: recent requests and their causes. Loopback only |

mod recent;
#[path = "../support/mod.rs"]
mod support;

use axum::{
    Router,
    body::{Body, Bytes},
    middleware,
    routing::{get, post},
};
use http::{HeaderMap, Request, StatusCode, Uri};
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use recent::Recent;
use std::time::Duration;
use tower::{BoxError, Layer, ServiceExt};
use tower_webhook::{GithubSignature, Scheme, Secret, Signer, SigningLayer, WebhookLayer};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let github_secret = Secret::from_env("WEBHOOK_SECRET")?;
    let relay_secret = Secret::from_env("RELAY_SECRET")?;
    let relay_port = support::start().await?;
    let receiver_port = support::bind("RECEIVER_ADDR", "127.0.0.1:3001").await?;
    let recent_port = support::bind("RECENT_ADDR", "127.0.0.1:3002").await?;
    if !recent_port.local_addr()?.ip().is_loopback() {
        return Err("RECENT_ADDR has no login, so it must be a loopback address".into());
    }

    // The second boundary: the receiver trusts the relay's secret, and knows nothing of GitHub's.
    let receiver = Router::new()
        .route(
            "/webhook",
            post(|_body: Bytes| async { StatusCode::NO_CONTENT }),
        )
        .route_layer(WebhookLayer::new(Scheme::fasthook(), &relay_secret));
    let target: Uri = format!("http://{}/webhook", receiver_port.local_addr()?).parse()?;
    let client = SigningLayer::new(Signer::new(Scheme::fasthook(), relay_secret))
        .layer(Client::builder(TokioExecutor::new()).build_http());

    let forward = move |headers: HeaderMap, body: Bytes| async move {
        let answer = client.oneshot(onward(target, &headers, body));
        // Within GitHub's ten seconds, so that a failure shows there and can be redelivered.
        match tokio::time::timeout(Duration::from_secs(8), answer).await {
            Ok(Ok(response)) if response.status().is_success() => (StatusCode::OK, "forwarded\n"),
            _ => (
                StatusCode::BAD_GATEWAY,
                "the receiver did not take the delivery\n",
            ),
        }
    };

    // The first boundary.
    let recent = Recent::default();
    let relay = Router::new()
        .route("/webhook", post(forward))
        .route_layer(GithubSignature::new(github_secret).only_events(["push", "pull_request"]))
        .route_layer(middleware::from_fn_with_state(
            recent.clone(),
            recent::record,
        ));
    let listing = Router::new()
        .route("/", get(recent::list))
        .with_state(recent);

    tokio::try_join!(
        support::serve(relay_port, relay),
        support::serve(receiver_port, receiver),
        support::serve(recent_port, listing),
    )?;
    Ok(())
}

/// The same bytes, without GitHub's signature. The headers that go along are still unsigned.
fn onward(target: Uri, headers: &HeaderMap, body: Bytes) -> Request<Body> {
    let mut request = Request::new(Body::from(body));
    *request.method_mut() = http::Method::POST;
    *request.uri_mut() = target;
    for name in ["content-type", "x-github-event", "x-github-delivery"] {
        if let Some(value) = headers.get(name) {
            request.headers_mut().insert(name, value.clone());
        }
    }
    request
}
