//! A GitHub App that thanks whoever opens an issue. `docs/github-app.md` explains it.
//!
//! ```sh
//! APP_ID=... PRIVATE_KEY_PATH=app.pem WEBHOOK_SECRET=... cargo run -p tower-webhook-octocrab
//! ```

mod clients;
#[cfg(test)]
mod stand_in;
#[cfg(test)]
mod tests;

use axum::{BoxError, Router, extract::State, routing::post};
use clients::Clients;
use serde::Deserialize;
use std::{env, fs, sync::Arc};
use tower_webhook::{EventRouter, GithubEvent, GithubSignature, HandlerError, Secret};

#[derive(Deserialize)]
struct IssueOpened {
    issue: Issue,
}

#[derive(Deserialize)]
struct Issue {
    number: u64,
}

async fn greet(
    State(clients): State<Arc<Clients>>,
    event: GithubEvent<IssueOpened>,
) -> Result<(), HandlerError> {
    if event.sender().is_some_and(|sender| sender.is_bot()) {
        return Ok(());
    }
    let (Some(id), Some(repository)) = (event.installation_id(), event.repository()) else {
        return Err(HandlerError::permanent("no installation or no repository"));
    };
    let client = clients.installation(id)?;
    let issues = client.issues(repository.owner(), repository.name());
    let number = event.payload.issue.number;
    issues.create_comment(number, "Thanks!").await?;
    Ok(())
}

fn handlers(clients: Clients) -> Router {
    let events = EventRouter::new().on("issues.opened", greet);
    let routes = Router::new().route("/webhook", post(events));
    routes.with_state(Arc::new(clients))
}

fn app(secret: Secret, clients: Clients) -> Router {
    handlers(clients).route_layer(GithubSignature::new(secret))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    tracing_subscriber::fmt().init();
    let variable = |name| env::var(name).map_err(|error| format!("{name}: {error}"));
    let app_id = variable("APP_ID")?.parse();
    let app_id = app_id.or(Err("APP_ID is not a number"))?;
    let path = variable("PRIVATE_KEY_PATH")?;
    let key = fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
    let api = variable("GITHUB_API_URL").unwrap_or("https://api.github.com".into());
    let clients = Clients::new(&api, app_id, &key)?;
    let app = app(Secret::from_env("WEBHOOK_SECRET")?, clients);

    let address = variable("ADDR").unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on http://{}/webhook", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
