//! The `webhook-inbox` command.

use crate::{operating::fill, support::*};
use serde_json::{Value, json};
use std::process::Command;
use tower_webhook::StoredDelivery;

on_both_databases! {
    status_and_list_say_what_waits_and_what_failed,
    retry_discard_and_prune_change_what_they_say,
    show_prints_a_stored_delivery_and_nothing_that_a_terminal_obeys,
    import_says_what_it_copied,
}

/// Gives the exit code, stdout and stderr.
fn call(url: Option<&str>, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_webhook-inbox"));
    command
        .env_clear()
        .envs(url.map(|url| ("DATABASE_URL", url)));
    let output = command.args(arguments.split(' ')).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    (output.status.code().unwrap(), out, err)
}

fn output(database: &Database, arguments: &str) -> String {
    let (code, out, err) = call(Some(&database.url), arguments);
    assert_eq!(code, 0, "{err}");
    out
}

async fn status_and_list_say_what_waits_and_what_failed(database: &Database) {
    let (inbox, _) = fill(database).await;
    let _workers = Running::start(Journal::of(database).workers(&inbox));
    wait_for_workers(&inbox, 1).await;

    let status: Value = serde_json::from_str(&output(database, "status --json")).unwrap();
    let counts = ["waiting", "running", "done", "ignored", "failed"].map(|name| &status[name]);
    assert_eq!(json!(counts), json!([2, 0, 1, 1, 1]));
    assert!(status["oldest_waiting_seconds"].is_number());
    assert_has(
        &status["workers"][0]["name"],
        &format!("process {}", std::process::id()),
    );
    assert_has(output(database, "status"), "waiting  2, the oldest for ");

    let failed = output(database, "list --state failed");
    assert_eq!(failed.lines().count(), 2);
    assert_has(failed, "the handler answered 422");
    for (options, ids) in [
        ("--event star", &[3][..]),
        ("--key github:#7 --newer-than 1h", &[5, 4]),
        ("--delivery-id 2", &[2]),
        ("--older-than 1h", &[]),
        ("--limit 2 --before 4", &[3, 2]),
    ] {
        let lines = output(database, &format!("list --json {options}"));
        let entries = lines
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        assert_eq!(
            Vec::from_iter(entries.map(|it| it["id"].as_u64().unwrap())),
            ids
        );
    }
    assert_has(call(Some(&database.url), "list --limit 2").2, "--before 4");
}

async fn retry_discard_and_prune_change_what_they_say(database: &Database) {
    let (inbox, _) = fill(database).await;
    for (arguments, printed, after) in [
        ("retry 3", "delivery 3 will run again\n", [3, 0, 1, 0, 1]),
        ("retry --failed", "retried 1\n", [4, 0, 1, 0, 0]),
        ("discard 5", "delivery 5 is discarded\n", [3, 0, 1, 0, 0]),
        ("prune", "pruned 0\n", [3, 0, 1, 0, 0]),
        ("prune --older-than 0s", "pruned 1\n", [3, 0, 0, 0, 0]),
    ] {
        assert_eq!(output(database, arguments), printed);
        assert_eq!(counts(&inbox).await, after, "{arguments}");
    }
}

async fn show_prints_a_stored_delivery_and_nothing_that_a_terminal_obeys(database: &Database) {
    let (inbox, github) = open(database).await;
    let body = "{\"title\":\"\u{9b}2J\u{202e}\u{7f}\"}";
    assert_eq!(github.send("pu\tsh", "a\tb", body).await, ACCEPTED);
    let refuse = async |body: String| {
        (
            axum::http::StatusCode::BAD_REQUEST,
            format!("\x1b[2J\n{body}"),
        )
    };
    inbox.workers(route(refuse)).run_until_idle().await.unwrap();

    let stored: StoredDelivery = serde_json::from_str(&output(database, "show 1")).unwrap();
    assert_eq!(stored.body(), body.as_bytes());
    for (arguments, lines) in [("show 1", 10), ("list", 2), ("list --json", 1)] {
        let (_, out, err) = call(Some(&database.url), arguments);
        let text = out + &err;
        assert!(
            text.chars().all(|c| matches!(c, ' '..='~' | '\n')),
            "{text:?}"
        );
        assert_eq!(text.lines().count(), lines);
    }
}

async fn import_says_what_it_copied(database: &Database) {
    database.restore(FIXTURES, "example-d9c41e6").await;
    assert_eq!(
        output(database, "import"),
        "imported 6 waiting, 2 done and 1 failed\n"
    );
    assert_eq!(
        output(database, "import"),
        "imported 0 waiting, 0 done and 0 failed\n"
    );
}

#[tokio::test]
async fn a_mistake_is_named() {
    let database = Database::sqlite();
    fill(&database).await;
    let (url, typo) = (Some(&*database.url), format!("{}x", database.url));
    for (url, arguments, code, cause) in [
        (None, "status", 1, "set DATABASE_URL"),
        (Some(&*typo), "status", 1, "does not exist"),
        (
            Some("mysql://user:hunter2@host/name"),
            "status",
            1,
            "check DATABASE_URL",
        ),
        (url, "show 99", 1, "no delivery has the id 99"),
        (url, "retry 1", 1, "delivery 1 is done"),
        (url, "retry", 2, "--failed"),
        (url, "retry 1 --failed", 2, "cannot be used with"),
        (url, "list --state lost", 2, "a state is waiting"),
        (url, "list --limit 0", 2, "--limit"),
        (url, "prune --older-than soon", 2, "--older-than"),
    ] {
        let (actual, out, err) = call(url, arguments);
        assert_eq!((actual, &*out), (code, ""), "{arguments}");
        assert!(err.contains(cause) && !err.contains("hunter2"), "{err}");
    }
}
