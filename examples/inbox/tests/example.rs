//! The example as a process. The inbox's own tests are in `inbox/tests`.

#[path = "../../../inbox/tests/support/database.rs"]
mod database;
#[path = "../../../tests/support/process.rs"]
mod process;
#[path = "../../../inbox/tests/support/sender.rs"]
mod sender;

use database::{Database, on_both_databases};
use process::{Process, eventually};
use sender::{ACCEPTED, DUPLICATE, SECRET, Sender};
use std::process::Command;

on_both_databases! {
    it_takes_over_the_queue_of_its_earlier_version,
    a_comment_that_runs_twice_is_recorded_once,
}

/// The example with only a secret and a free port.
fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tower-webhook-inbox"));
    command.env_clear().env("NO_COLOR", "1");
    command.envs([("WEBHOOK_SECRET", SECRET), ("ADDR", "127.0.0.1:0")]);
    command
}

async fn start(command: &mut Command) -> (Process, Sender) {
    let example = Process::spawn(command);
    let line = example.line_with("listening on").await;
    (example, Sender::to(line.split(' ').nth(2).unwrap()))
}

#[tokio::test]
async fn it_needs_only_a_secret_and_finishes_its_deployment_on_sigterm() {
    let folder = tempfile::tempdir().unwrap();
    let (mut example, github) =
        start(command().current_dir(&folder).env("DEPLOY_MS", "1000")).await;
    assert_eq!(
        github.send("push", "guid", r#"{"after":"a"}"#).await,
        ACCEPTED
    );
    example.line_with("deployment started").await;
    example.signal("TERM");
    assert!(example.exit().await.success());

    let line = example.line_with(r#"deployment finished commit="a""#).await;
    let span = r#"delivery{inbox_id=1 attempt=1 scheme="github" event="push" delivery_id="guid"}"#;
    assert!(line.contains(span), "{line}");
    assert!(folder.path().join("inbox.db").exists());
}

#[tokio::test]
async fn a_bad_setting_is_named() {
    for (variable, value) in [
        ("WEBHOOK_SECRET", ""),
        ("WORKERS", "many"),
        ("DEPLOY_MS", "-1"),
        ("ADDR", "nonsense"),
        ("DATABASE_URL", "mysql://user:hunter2@localhost/inbox"),
        ("DATABASE_URL", "sqlite::memory:"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let mut example = Process::spawn(command().current_dir(&folder).env(variable, value));
        assert_eq!(example.exit().await.code(), Some(1), "{value}");
        let output = example.output();
        assert!(output.contains(variable) && !output.contains("hunter2"));
    }
}

async fn wait_until_done(database: &Database, count: usize) {
    let done = "webhook_inbox_deliveries WHERE state = 'done'";
    eventually("they are done", async || {
        database.count(done).await == count
    })
    .await;
}

async fn it_takes_over_the_queue_of_its_earlier_version(database: &Database) {
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/../../inbox/tests/fixtures");
    database.restore(fixtures, "example-d9c41e6").await;
    let (example, github) = start(
        command()
            .env("DATABASE_URL", &database.url)
            .env("DEPLOY_MS", "0"),
    )
    .await;
    assert_eq!(
        github
            .send("push", "done-push", r#"{"after":"done"}"#)
            .await,
        DUPLICATE
    );
    wait_until_done(database, 6).await;
    for commit in ["running", "waiting"] {
        example
            .line_with(&format!("deployment finished commit={commit:?}"))
            .await;
    }
    assert!(!example.output().contains(r#"commit="done""#));
    assert_eq!(database.count("comments").await, 2);
}

async fn a_comment_that_runs_twice_is_recorded_once(database: &Database) {
    let (example, github) = start(command().env("DATABASE_URL", &database.url)).await;
    let body = r#"{"action":"created","comment":{"id":1},"issue":{"number":7}}"#;
    assert_eq!(github.send("issue_comment", "1", body).await, ACCEPTED);
    wait_until_done(database, 1).await;
    // As if its worker had died before it could record the result.
    database
        .query("UPDATE webhook_inbox_deliveries SET state = 'running', worker = 99")
        .await;
    example.line_with("is_new=false").await;
    assert_eq!(database.count("comments").await, 1);
}
