//! The App as a program, with its settings in the environment and a delivery over a socket.

#[path = "../src/stand_in.rs"]
mod stand_in;

use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use stand_in::{APP_ID, StandIn};
use std::process::Stdio;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};
use tower_webhook::{Scheme, Signer};

#[tokio::test]
async fn it_starts_from_its_variables_and_comments_on_a_form_delivery() {
    let github = StandIn::start().await;
    let key = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&key, &github.private_key).unwrap();
    let mut app = Command::new(env!("CARGO_BIN_EXE_tower-webhook-octocrab"))
        .env("APP_ID", APP_ID.to_string())
        .env("PRIVATE_KEY_PATH", key.path())
        .env("WEBHOOK_SECRET", "a secret that is long enough")
        .env("GITHUB_API_URL", &github.url)
        .env("ADDR", "127.0.0.1:0")
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(app.stdout.take().unwrap()).lines();
    let line = lines.next_line().await.unwrap().expect("the App stopped");
    let url = line.strip_prefix("listening on ").expect(&line);

    let json = r#"{"action":"opened","issue":{"number":3},"repository":{"full_name":"a/b"},"installation":{"id":5}}"#;
    let form: String = json.bytes().map(|byte| format!("%{byte:02X}")).collect();
    let signer = Signer::new(Scheme::github(), "a secret that is long enough");
    let request = signer.request(url, "issues.opened", format!("payload={form}"));
    let client = Client::builder(TokioExecutor::new()).build_http();
    let response = client.request(request.unwrap()).await.unwrap();

    assert_eq!(response.status(), 200);
    assert_eq!(
        github.calls(),
        ["token for 5", "Thanks! on a/b#3 with token-5"]
    );
}
