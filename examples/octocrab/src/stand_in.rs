//! A stand-in for the two endpoints of GitHub's API that the App calls. It needs the `openssl` command.

use axum::{
    Json, Router,
    extract::{Path, State},
    http::{HeaderMap, StatusCode},
    routing::post,
};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::{Value, json};
use std::{
    process::Command,
    sync::{Arc, Mutex},
};

pub const APP_ID: u64 = 42;

type Answer = (StatusCode, Json<Value>);

pub struct StandIn {
    pub url: String,
    /// The App's key, in PEM.
    pub private_key: Vec<u8>,
    public_key: DecodingKey,
    calls: Mutex<Vec<String>>,
}

impl StandIn {
    pub async fn start() -> Arc<Self> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let key_file = tempfile::NamedTempFile::new().unwrap();
        let path = key_file.path().to_str().unwrap();
        openssl(&["genrsa", "-out", path, "2048"]);
        let public_key = openssl(&["rsa", "-in", path, "-pubout"]);
        let github = Arc::new(Self {
            // GitHub Enterprise Server has its API under this path.
            url: format!("http://{}/api/v3", listener.local_addr().unwrap()),
            private_key: std::fs::read(path).unwrap(),
            public_key: DecodingKey::from_rsa_pem(&public_key).unwrap(),
            calls: Mutex::default(),
        });
        let api = Router::new()
            .route("/app/installations/{id}/access_tokens", post(token))
            .route(
                "/repos/{owner}/{name}/issues/{number}/comments",
                post(comment),
            )
            .with_state(Arc::clone(&github));
        tokio::spawn(axum::serve(listener, Router::new().nest("/api/v3", api)).into_future());
        github
    }

    /// What the App has asked for since this was last called.
    pub fn calls(&self) -> Vec<String> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }
}

fn openssl(arguments: &[&str]) -> Vec<u8> {
    let output = Command::new("openssl").args(arguments).output();
    let output = output.expect("the tests need the `openssl` command");
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

fn bearer(headers: &HeaderMap) -> &str {
    let value = headers["authorization"].to_str().unwrap();
    value.strip_prefix("Bearer ").unwrap()
}

/// Takes only a JWT that the App has signed.
async fn token(
    State(github): State<Arc<StandIn>>,
    Path(id): Path<u64>,
    headers: HeaderMap,
) -> Answer {
    let rules = Validation::new(Algorithm::RS256);
    let jwt = jsonwebtoken::decode::<Value>(bearer(&headers), &github.public_key, &rules);
    if !jwt.is_ok_and(|jwt| jwt.claims["iss"] == APP_ID) {
        return error(StatusCode::UNAUTHORIZED, "Bad credentials");
    }
    github.calls.lock().unwrap().push(format!("token for {id}"));
    let token = json!({"token": format!("token-{id}"), "expires_at": "2999-01-01T00:00:00Z", "permissions": {}});
    (StatusCode::CREATED, Json(token))
}

/// It fails for a repository that is named `down`.
async fn comment(
    State(github): State<Arc<StandIn>>,
    Path((owner, name, number)): Path<(String, String, u64)>,
    headers: HeaderMap,
    Json(comment): Json<Value>,
) -> Answer {
    let (text, token) = (comment["body"].as_str().unwrap(), bearer(&headers));
    let call = format!("{text} on {owner}/{name}#{number} with {token}");
    github.calls.lock().unwrap().push(call);
    if name == "down" {
        return error(StatusCode::BAD_GATEWAY, "Server Error");
    }
    // octocrab demands all of these fields.
    let url = &github.url;
    let mut user = json!({"login": "greeter[bot]", "id": 1, "node_id": "", "gravatar_id": "", "type": "Bot", "site_admin": false, "url": url});
    let links = "avatar html followers following gists starred subscriptions organizations repos events received_events";
    for link in links.split(' ') {
        user[format!("{link}_url")] = json!(url);
    }
    let comment = json!({"id": 1, "node_id": "", "url": url, "html_url": url, "user": user, "created_at": "2020-01-01T00:00:00Z"});
    (StatusCode::CREATED, Json(comment))
}

fn error(status: StatusCode, message: &str) -> Answer {
    (status, Json(json!({"message": message})))
}
