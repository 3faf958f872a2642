//! What earlier releases stored. `tests/fixtures/README.md` says what each fixture holds.

use crate::support::*;
use axum::{body::Bytes, http::StatusCode};
use std::sync::{Arc, Mutex};
use tower_webhook::Delivery;

on_both_databases! {
    the_examples_queue_is_imported_whole_and_left_untouched,
    replicas_that_import_together_copy_each_job_once,
    a_damaged_job_fails_alone,
    version_1_of_the_tables_opens,
}

/// Runs what is ready, and gives each delivery's id and body.
async fn handle(inbox: &Inbox) -> Vec<(String, Bytes)> {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let handler = {
        let seen = seen.clone();
        async move |delivery: Delivery, body: Bytes| {
            seen.lock()
                .unwrap()
                .push((delivery.id().unwrap().to_owned(), body));
            StatusCode::OK
        }
    };
    inbox
        .workers(route(handler))
        .concurrency(1)
        .run_until_idle()
        .await
        .unwrap();
    std::mem::take(&mut seen.lock().unwrap())
}

async fn old_rows(database: &Database) -> Vec<String> {
    let sqlite =
        "SELECT json_array(id, hex(job), status, attempts, run_at, last_result, lock_by) FROM jobs";
    let postgres = "SELECT CAST(jobs AS TEXT) FROM apalis.jobs ORDER BY id";
    database.query(database.either(sqlite, postgres)).await
}

async fn the_examples_queue_is_imported_whole_and_left_untouched(database: &Database) {
    database.restore(FIXTURES, "example-d9c41e6").await;
    let before = old_rows(database).await;
    assert_eq!(before.len(), 9);
    let (inbox, github) = open(database).await;
    let imported = inbox.import().await.unwrap().unwrap();
    assert_eq!(
        (imported.waiting, imported.done, imported.failed),
        (6, 2, 1)
    );

    let handled = handle(&inbox).await;
    let ids = Vec::from_iter(handled.iter().map(|(id, _)| &**id));
    let waiting = [
        "waiting-push",
        "waiting-push-again",
        "waiting-comment",
        "waiting-binary",
    ];
    assert_eq!(
        ids,
        [&["running-push", "postponed-pull"], &waiting[..]].concat()
    );
    assert_eq!(handled[5].1, "\0 café");
    let failed = find(&inbox, "failed-push").await;
    assert_eq!((failed.state, failed.attempts), (State::Failed, 12));
    assert_has(failed.error.unwrap(), "invalid_payload");

    assert_eq!(
        github
            .send("push", "done-push", r#"{"after":"done"}"#)
            .await,
        DUPLICATE
    );
    assert_eq!(
        github.send("star", "waiting-binary", "\0 café").await,
        DUPLICATE
    );
    assert_eq!(
        github
            .send("push", "failed-push", r#"{"after":1234567}"#)
            .await,
        ACCEPTED
    );

    // Not even what has been pruned since is copied again.
    assert_eq!(inbox.prune(Duration::ZERO).await.unwrap(), 8);
    assert_eq!(inbox.import().await.unwrap(), Some(Default::default()));
    assert_eq!(counts(&inbox).await, [1, 0, 0, 0, 0]);
    assert_eq!(old_rows(database).await, before);
}

async fn replicas_that_import_together_copy_each_job_once(database: &Database) {
    database.restore(FIXTURES, "example-d9c41e6").await;
    // Several batches, of copies that the example told apart by their ids.
    let jobs = database.either("jobs", "apalis.jobs");
    let more = format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 200)
         INSERT INTO {jobs} (id, job_type, job)
         SELECT id || n, job_type, job FROM {jobs}, numbers WHERE idempotency_key LIKE 'waiting-comment %'"
    );
    database.query(&more).await;
    let ((first, _), (second, _)) = tokio::join!(open(database), open(database));
    let imports = <[_; 2]>::from(tokio::join!(first.import(), second.import()));
    assert_eq!(
        imports
            .map(|it| it.unwrap().unwrap().waiting)
            .iter()
            .sum::<u64>(),
        206
    );
    assert_eq!(counts(&first).await, [206, 0, 2, 0, 1]);
}

async fn a_damaged_job_fails_alone(database: &Database) {
    database.restore(FIXTURES, "example-d9c41e6").await;
    let jobs = database.either("jobs", "apalis.jobs");
    let damage = format!("UPDATE {jobs} SET job = substr(job, 1, 50) WHERE status = 'Queued'");
    database.query(&damage).await;
    let (inbox, _) = open(database).await;
    inbox.import().await.unwrap();
    assert_eq!(handle(&inbox).await.len(), 5);
    let failed = inbox
        .list(Filter::new().state(State::Failed))
        .await
        .unwrap();
    assert_has(
        failed[0].error.as_ref().unwrap(),
        "the imported job is damaged",
    );
}

async fn version_1_of_the_tables_opens(database: &Database) {
    database.restore(FIXTURES, "version-1").await;
    let (inbox, github) = open(database).await;
    assert_eq!(counts(&inbox).await, [3, 1, 1, 1, 1]);
    assert_has(error_of(&inbox, "failed").await, "invalid_payload");

    // The identities and the keys are still made in the same way.
    assert_eq!(
        github
            .send("pull_request", "new", r#"{"action":"closed","number":1}"#)
            .await,
        DUPLICATE
    );
    assert_eq!(github.send("star", "ignored", "{}").await, ACCEPTED);
    let body = r#"{"action":"edited","number":7,"repository":{"id":42}}"#;
    assert_eq!(github.send("pull_request", "later", body).await, ACCEPTED);
    assert_eq!(
        find(&inbox, "later").await.key,
        find(&inbox, "behind").await.key
    );

    // Its times may be in this machine's future or long past.
    let now = "UPDATE webhook_inbox_workers SET renewed_at = 0;
               UPDATE webhook_inbox_deliveries SET state_at = 0 WHERE state = 'postponed'";
    database.query(now).await;
    let _workers = Running::start(
        inbox
            .workers(route(async || ()))
            .keep_finished(Duration::MAX),
    );
    wait_for(&inbox, [0, 0, 7, 0, 1]).await;
}
