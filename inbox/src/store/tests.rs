//! What only the inbox's own connection can show: its settings, how much a step reads, and races.

#[path = "../../tests/support/database.rs"]
mod database;

use super::{
    Arrival, Capacity, Ending, Labels, Next, Recorded, Transaction, link::Connection,
    transaction::values,
};
use crate::State;
use database::{Database, on_both_databases};
use std::{
    sync::atomic::{AtomicI64, Ordering::Relaxed},
    time::Duration,
};

on_both_databases! {
    a_commit_waits_for_the_disk,
    a_delivery_costs_the_same_beside_100_000_rows,
    a_late_result_does_not_end_the_same_workers_next_attempt,
}

async fn a_commit_waits_for_the_disk(database: &Database) {
    // Even where the server's default is not to.
    let options = database.either("", "?options[synchronous_commit]=off");
    let url = format!("{}{options}", database.url);
    let store = super::Database::open(&url, true).await.unwrap();
    let (sql, expected) = database.either(
        (
            "SELECT CAST(synchronous AS TEXT) FROM pragma_synchronous",
            "2",
        ),
        ("SHOW synchronous_commit", "on"),
    );
    let rows = store
        .write()
        .await
        .unwrap()
        .run(sql, values![])
        .await
        .unwrap();
    assert_eq!(rows[0].text(0).unwrap().unwrap(), expected);
}

fn arrival(identity: String, key: &str) -> Arrival {
    Arrival {
        identities: vec![identity],
        order_key: Some(key.into()),
        labels: Labels {
            scheme: "github".into(),
            event: None,
            delivery_id: None,
        },
        payload: vec![0],
    }
}

/// A handler that blocks its thread can answer after it has been taken over.
async fn a_late_result_does_not_end_the_same_workers_next_attempt(database: &Database) {
    let store = super::Database::open(&database.url, true).await.unwrap();
    let mut it = store.write().await.unwrap();
    it.receive(vec![arrival("a".into(), "a key")])
        .await
        .unwrap();
    let first = it.claim(1, Capacity::new(1, 1)).await.unwrap().remove(0);
    let take_over = Ending::new(first.clone(), Next::TakeOver(Duration::ZERO));
    it.record(2, &[&take_over]).await.unwrap();
    it.wake_postponed().await.unwrap();
    let second = it.claim(1, Capacity::new(1, 1)).await.unwrap().remove(0);

    for (claim, expected) in [(first, Recorded::TooLate), (second, Recorded::AsAsked)] {
        let recorded = it.record(1, &[&Ending::new(claim, Next::Done)]).await;
        assert!(recorded.unwrap() == [expected]);
    }
}

/// A count that rises with the work: SQLite's instructions, or the rows that PostgreSQL has read.
async fn work_so_far(transaction: &mut Transaction<'_>) -> i64 {
    static INSTRUCTIONS: AtomicI64 = AtomicI64::new(0);
    if let Connection::Sqlite(connection) = &mut transaction.connection {
        let count = || INSTRUCTIONS.fetch_add(1, Relaxed) >= 0;
        connection
            .lock_handle()
            .await
            .unwrap()
            .set_progress_handler(1, count);
        return INSTRUCTIONS.load(Relaxed);
    }
    let sql = "SELECT CAST(sum(pg_stat_get_xact_tuples_returned(oid)) AS BIGINT)
               FROM pg_class WHERE relname LIKE 'webhook_inbox%'";
    transaction.integers(sql, values![]).await.unwrap()[0]
}

/// Takes every step that a receiver and a worker take, for 20 deliveries.
async fn cost(store: &super::Database, round: usize) -> i64 {
    let minute = Duration::from_secs(60);
    let mut it = store.write().await.unwrap();
    let before = work_so_far(&mut it).await;
    let worker = it.join("a test", minute).await.unwrap();
    for number in 0..20 {
        let arrival = |key: &str| arrival(format!("{round} {number} {key}"), key);
        it.receive(vec![arrival("stuck"), arrival(&number.to_string())])
            .await
            .unwrap();
        assert!(it.renew(worker).await.unwrap());
        assert!(it.abandoned(worker, &[]).await.unwrap().is_empty());
        it.forget_dead_workers().await.unwrap();
        it.wake_postponed().await.unwrap();
        let claim = it
            .claim(worker, Capacity::new(1, 1))
            .await
            .unwrap()
            .remove(0);
        it.payloads(&[claim.id]).await.unwrap();
        let next = [Next::Done, Next::Unwanted, Next::Retry(minute), Next::Fail][number % 4];
        it.record(worker, &[&Ending::new(claim, next)])
            .await
            .unwrap();
        assert_eq!(it.prune(State::Done, 60 * minute).await.unwrap(), 0);
    }
    it.leave(worker).await.unwrap();
    let cost = work_so_far(&mut it).await - before;
    it.commit().await.unwrap();
    cost
}

/// The first round has also made the plans, while the table was small.
async fn a_delivery_costs_the_same_beside_100_000_rows(database: &Database) {
    let store = super::Database::open(&database.url, true).await.unwrap();
    let add = async |rows: usize, state: &str, key: &str, after: i64| {
        let sql = format!(
            "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {rows})
             INSERT INTO webhook_inbox_deliveries (identity, order_key, scheme, size, received_at, state, state_at)
             SELECT '{state} {rows} ' || n, {key}, 'github', 1, @now, '{state}', @now + {after} FROM numbers"
        );
        let mut transaction = store.write().await.unwrap();
        transaction.run_script(&sql).await.unwrap();
        transaction.commit().await.unwrap();
    };
    add(1, "postponed", "'stuck'", 3_600_000).await;
    let small = cost(&store, 0).await;

    add(40_000, "done", "'stuck'", 0).await;
    add(20_000, "behind", "'stuck'", 0).await;
    add(20_000, "ready", "'ready ' || n", 0).await;
    add(20_000, "postponed", "NULL", 3_600_000).await;
    let large = cost(&store, 1).await;
    database.query("ANALYZE").await;
    let analyzed = cost(&store, 2).await;
    println!("{small}, then {large}, and {analyzed} with statistics");
    assert!(small > 100 && large < 2 * small && analyzed < 2 * small);
}
