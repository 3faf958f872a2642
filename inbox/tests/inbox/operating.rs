//! Seeing what is waiting and what failed, and acting on it, through the library.

use crate::support::*;
use metrics_util::debugging::{DebugValue, DebuggingRecorder};
use std::collections::BTreeMap;

on_both_databases! {
    lists_filter_and_page,
    a_running_or_done_delivery_is_not_retried_and_a_running_one_is_not_discarded,
    all_failures_are_retried_in_the_order_of_their_keys,
    workers_prune_what_has_finished_and_keep_what_failed,
    logs_name_the_delivery_and_keep_its_text_on_one_line,
}

/// The deliveries 1 to 5 are done, failed, ignored, postponed, and waiting behind that one.
pub async fn fill(database: &Database) -> (Inbox, Sender) {
    let (inbox, github) = open(database).await;
    Script::new(1).queue(&github).await;
    Script::new(2).refused().queue(&github).await;
    Journal::of(database)
        .workers(&inbox)
        .run_until_idle()
        .await
        .unwrap();
    assert_eq!(github.send("star", "3", "{}").await, ACCEPTED);
    let events = tower_webhook::EventRouter::new().on("push", async || ());
    inbox.workers(route(events)).run_until_idle().await.unwrap();
    Script::new(4).key(7).failing(1).queue(&github).await;
    Script::new(5).key(7).queue(&github).await;
    let workers = Journal::of(database).workers(&inbox).retry_delay(HOUR);
    workers.run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [2, 0, 1, 1, 1]);
    (inbox, github)
}

async fn lists_filter_and_page(database: &Database) {
    let (inbox, _) = fill(database).await;
    let age = "UPDATE webhook_inbox_deliveries SET received_at = received_at - 7200000 WHERE id IN (1, 4)";
    database.query(age).await;
    let all = Filter::new;
    for (filter, ids) in [
        (all(), &[5, 4, 3, 2, 1][..]),
        (all().state(State::Waiting), &[5, 4]),
        (all().state(State::Failed), &[2]),
        (all().event("star"), &[3]),
        (all().event("'; --\0"), &[]),
        (all().key("github:#7"), &[5, 4]),
        (all().older_than(HOUR), &[4, 1]),
        (all().newer_than(HOUR).event("pull_request"), &[5, 2]),
        (all().limit(2), &[5, 4]),
        (all().limit(2).before(4), &[3, 2]),
    ] {
        let entries = inbox.list(filter.clone()).await.unwrap();
        assert_eq!(
            Vec::from_iter(entries.iter().map(|it| it.id)),
            ids,
            "{filter:?}"
        );
    }
    let oldest = inbox.status().await.unwrap().oldest_waiting.unwrap();
    assert!((2 * HOUR..3 * HOUR).contains(&oldest));
}

async fn a_running_or_done_delivery_is_not_retried_and_a_running_one_is_not_discarded(
    database: &Database,
) {
    let (inbox, github) = fill(database).await;
    let _workers = Running::start(Journal::of(database).workers(&inbox));
    Script::new(6).held().queue(&github).await;
    wait_for(&inbox, [2, 1, 1, 1, 1]).await;
    assert_eq!(inbox.status().await.unwrap().workers[0].running, 1);
    for (result, kind) in [
        (inbox.retry(1).await, ErrorKind::WrongState),
        (inbox.retry(6).await, ErrorKind::WrongState),
        (inbox.discard(6).await, ErrorKind::WrongState),
        (inbox.retry(7).await, ErrorKind::NotFound),
        (inbox.discard(u64::MAX).await, ErrorKind::NotFound),
    ] {
        assert_eq!(result.unwrap_err().kind(), kind);
    }
    assert_eq!(inbox.prune(Duration::ZERO).await.unwrap(), 2);
    assert_eq!(counts(&inbox).await, [2, 1, 0, 0, 1]);
}

async fn all_failures_are_retried_in_the_order_of_their_keys(database: &Database) {
    let (inbox, github) = open(database).await;
    // More than one batch.
    for id in 0..230 {
        Script::new(id).key(id % 10).queue(&github).await;
    }
    let refuse = async || axum::http::StatusCode::BAD_REQUEST;
    inbox.workers(route(refuse)).run_until_idle().await.unwrap();
    assert_eq!(inbox.retry_failed().await.unwrap(), 230);

    let journal = Journal::of(database);
    journal.workers(&inbox).run_until_idle().await.unwrap();
    let mut ids = journal.ids(Step::Succeeded);
    ids.sort_by_key(|id| id % 10);
    assert_eq!(
        ids,
        Vec::from_iter((0..10).flat_map(|key| (key..230).step_by(10)))
    );
    assert_eq!(inbox.prune(Duration::ZERO).await.unwrap(), 230);
}

async fn workers_prune_what_has_finished_and_keep_what_failed(database: &Database) {
    let (inbox, github) = fill(database).await;
    Script::new(6).queue(&github).await;
    let days = |days: u64| days * 24 * 3_600_000;
    let age = format!(
        "UPDATE webhook_inbox_deliveries SET received_at = received_at - {0};
         UPDATE webhook_inbox_deliveries SET state_at = state_at - {0} WHERE id IN (2, 3, 5, 6);
         UPDATE webhook_inbox_deliveries SET state_at = state_at - {1} WHERE id = 1",
        days(8),
        days(6),
    );
    database.query(&age).await;
    let _workers = Running::start(Journal::of(database).workers(&inbox));
    wait_for(&inbox, [2, 0, 2, 0, 1]).await;
    assert_eq!(database.count("webhook_inbox_payloads").await, 5);
    assert_eq!(Script::new(1).send(&github).await.unwrap(), DUPLICATE);
}

async fn logs_name_the_delivery_and_keep_its_text_on_one_line(database: &Database) {
    let replica = Replica::start(database).await;
    let id = format!("a\tb{}", "c".repeat(5000));
    let answer = replica
        .github
        .send("push", &id, r#"{"id":"a private value"}"#);
    assert_eq!(answer.await, ACCEPTED);
    let line = replica
        .process
        .line_with("the delivery failed for good")
        .await;
    for part in [
        r#"code="failed" inbox_id=1 attempt=1"#,
        r#"event="push""#,
        "ccc...",
        "invalid_payload",
    ] {
        assert_has(&line, part);
    }
    assert!(line.len() < 700 && !line.contains('\t'), "{line}");
    assert!(!replica.process.output().contains("a private value"));
}

/// On one thread, so that every task sees the test's recorder.
mod counts_waits_and_outcomes_go_to_metrics {
    #[tokio::test]
    async fn sqlite() {
        super::check_metrics(&super::Database::sqlite()).await;
    }

    #[tokio::test]
    async fn postgres() {
        super::check_metrics(&super::Database::postgres().await).await;
    }
}

async fn check_metrics(database: &Database) {
    let recorder = DebuggingRecorder::new();
    let _recorder = metrics::set_default_local_recorder(&recorder);
    let (inbox, github) = fill(database).await;
    assert_eq!(Script::new(1).send(&github).await.unwrap(), DUPLICATE);
    inbox.prune(Duration::ZERO).await.unwrap();

    let _workers = Running::start(Journal::of(database).workers(&inbox));
    let mut seen = BTreeMap::<String, f64>::new();
    eventually("the gauges are set", async || {
        // A snapshot resets what it reads.
        for (key, _, _, value) in recorder.snapshotter().snapshot().into_vec() {
            let labels = key
                .key()
                .labels()
                .map(|label| format!(" {}", label.value()));
            let total = seen
                .entry(key.key().name().replace("webhook_inbox_", "") + &String::from_iter(labels))
                .or_default();
            match value {
                DebugValue::Counter(count) => *total += count as f64,
                DebugValue::Histogram(values) => *total += values.len() as f64,
                DebugValue::Gauge(value) => *total = total.max(value.0),
            }
        }
        seen.get("deliveries waiting") == Some(&2.0)
            && seen.get("oldest_waiting_seconds") > Some(&0.0)
    })
    .await;
    for (name, value) in [
        ("received_total github accepted", 5.0),
        ("received_total github duplicate", 1.0),
        ("commit_seconds", 6.0),
        ("attempts_total github done", 1.0),
        ("attempts_total github failed", 1.0),
        ("attempts_total github ignored", 1.0),
        ("attempts_total github retried", 1.0),
        ("wait_seconds", 4.0),
        ("handler_seconds github", 4.0),
        ("deliveries failed", 1.0),
        ("pruned_total", 2.0),
    ] {
        assert_eq!(seen.get(name), Some(&value), "{name} in {seen:?}");
    }
}
