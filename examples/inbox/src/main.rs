//! A GitHub bot that loses nothing in a crash. It commits each delivery to an inbox before it
//! answers, and workers give the deliveries to the handlers of `examples/bot`.
//!
//! ```sh
//! WEBHOOK_SECRET=... cargo run -p tower-webhook-inbox
//! ```
//!
//! | Variable | Default | Sets |
//! |---|---|---|
//! | `ADDR` | `127.0.0.1:3000` | Where `POST /webhook` is served |
//! | `DATABASE_URL` | `sqlite:inbox.db` | The inbox. Give several replicas one `postgres://` URL |
//! | `WORKERS` | 16 | How many handlers run at once. With 0, this process only receives |
//! | `DEPLOY_MS` | 15000 | How long the pretend deployment takes |

mod comments;
#[path = "../../bot/handlers.rs"]
mod handlers;
#[path = "../../support/mod.rs"]
mod support;

use axum::{Extension, Router, routing::post};
use std::{env, time::Duration};
use tokio::sync::oneshot;
use tower::BoxError;
use tower_webhook::{EventRouter, GithubSignature, Secret};
use webhook_inbox::{Inbox, github_issue_key};

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let secret = Secret::from_env("WEBHOOK_SECRET")?;
    let concurrency = number("WORKERS", 16)?;
    let deploy_time = Duration::from_millis(number("DEPLOY_MS", 15_000)? as u64);
    let url = env::var("DATABASE_URL").unwrap_or_else(|_| "sqlite:inbox.db".into());
    let inbox = Inbox::open(&url).await;
    let inbox = inbox.map_err(|error| format!("{error}; check DATABASE_URL"))?;
    let comments = comments::open(&url).await?;
    // Takes over the queue of an earlier version of this example, if the database has one.
    let imported = inbox.import().await?;
    let listener = support::start().await?;
    if let Some(imported) = imported {
        tracing::info!(?imported, "found the tables of apalis");
    }

    let receiver = inbox.receiver().one_at_a_time_by(github_issue_key);
    let app = Router::new()
        .route("/webhook", post(receiver))
        .route_layer(GithubSignature::new(secret));
    if concurrency == 0 {
        return support::serve(listener, app).await;
    }

    // Only the workers call this router, so it has no layer. Never serve it.
    let events = EventRouter::new()
        .on("push", handlers::deploy)
        .on("pull_request.opened", handlers::review)
        .on("pull_request", handlers::track)
        .on("issue_comment.created", comments::record);
    let handlers = Router::new()
        .route("/webhook", post(events))
        .layer(Extension(comments))
        .with_state(handlers::Settings { deploy_time });
    let (stop, stopped) = oneshot::channel::<()>();
    let workers = inbox.workers(handlers).concurrency(concurrency);
    let workers = tokio::spawn(workers.run_until(async { drop(stopped.await) }));

    support::serve(listener, app).await?;
    println!("waiting for the running handlers");
    drop(stop);
    Ok(workers.await??)
}

fn number(variable: &str, default: usize) -> Result<usize, String> {
    let number = env::var(variable).map_or(Ok(default), |text| text.parse());
    number.map_err(|_| format!("{variable} must be a whole number"))
}
