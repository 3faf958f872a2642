//! What becomes of a delivery, for each thing that a handler can do.

use crate::support::*;
use axum::{Router, http::StatusCode, routing::post};
use std::{
    sync::{Arc, Mutex},
    time::SystemTime,
};
use tower_webhook::{Delivery, EventRouter, GithubSignature, HandlerError, Payload};
use webhook_inbox::Attempt;

on_both_databases! {
    a_rolling_deploy_handles_all_that_only_the_new_version_wants,
    what_no_worker_wants_is_ignored_and_can_run_later,
    an_offer_outlives_the_worker_that_it_was_made_to,
    a_body_that_does_not_fit_its_type_fails_at_once_with_the_cause,
    only_400_and_422_are_not_retried,
    a_handler_error_keeps_its_cause_and_is_retried_unless_it_is_permanent,
    the_waits_double_until_the_last_attempt,
    a_handler_that_panics_or_hangs_fails_only_its_attempt,
    a_mistake_in_the_workers_router_is_named,
    handlers_that_use_up_their_own_pool_hold_up_neither_senders_nor_the_lease,
    no_more_run_at_once_than_the_limits_allow,
    an_idle_worker_takes_what_another_process_received,
    shutdown_finishes_what_runs_and_starts_nothing,
    what_outlasts_the_grace_period_is_given_back,
}

/// Handles `push`, and `issues` too if it is the new version.
fn version(is_new: bool) -> Router {
    let events = EventRouter::new().on("push", async || ());
    route(if is_new {
        events.on("issues", async || ())
    } else {
        events
    })
}

async fn a_rolling_deploy_handles_all_that_only_the_new_version_wants(database: &Database) {
    let ((old, github), (new, _)) = tokio::join!(open(database), open(database));
    // The old replicas receive, so they hear of each delivery first.
    let _old = [(); 2].map(|()| Running::start(old.workers(version(false))));
    wait_for_workers(&old, 2).await;
    let _new = Running::start(new.workers(version(true)));
    wait_for_workers(&old, 3).await;

    for id in 0..100 {
        let body = format!(r#"{{"id":{id},"issue":{{"number":{}}}}}"#, id % 50);
        assert_eq!(github.send("issues", &id.to_string(), body).await, ACCEPTED);
    }
    assert_eq!(github.send("star", "unwanted", "{}").await, ACCEPTED);
    wait_for(&old, [0, 0, 100, 1, 0]).await;
    assert_eq!(find(&old, 0).await.attempts, 1);
}

async fn what_no_worker_wants_is_ignored_and_can_run_later(database: &Database) {
    let (inbox, github) = open(database).await;
    assert_eq!(github.send("issues", "1", "{}").await, ACCEPTED);
    inbox
        .workers(version(false))
        .run_until_idle()
        .await
        .unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 0, 1, 0]);

    inbox.retry(1).await.unwrap();
    inbox.workers(version(true)).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 1, 0, 0]);
}

async fn an_offer_outlives_the_worker_that_it_was_made_to(database: &Database) {
    let (inbox, github) = open(database).await;
    let _old = Running::start(inbox.workers(version(false)).lease(SHORT_LEASE));
    wait_for_workers(&inbox, 1).await;
    let new = Running::start(inbox.workers(version(true)).lease(SHORT_LEASE));
    wait_for_workers(&inbox, 2).await;
    drop(new);
    assert_eq!(github.send("star", "1", "{}").await, ACCEPTED);
    wait_for(&inbox, [0, 0, 0, 1, 0]).await;
}

async fn a_body_that_does_not_fit_its_type_fails_at_once_with_the_cause(database: &Database) {
    let (inbox, github) = open(database).await;
    assert_eq!(
        github.send("push", "1", r#"{"id":"seven"}"#).await,
        ACCEPTED
    );
    let workers = Journal::of(database)
        .workers(&inbox)
        .retry_delay(Duration::ZERO);
    workers.run_until_idle().await.unwrap();
    let entry = find(&inbox, 1).await;
    assert_eq!((entry.state, entry.attempts), (State::Failed, 1));
    for part in ["422", "invalid_payload", "`id`"] {
        assert_has(entry.error.as_ref().unwrap(), part);
    }
}

async fn only_400_and_422_are_not_retried(database: &Database) {
    let (inbox, github) = open(database).await;
    let (done, at_once, later) = ((State::Done, 1), (State::Failed, 1), (State::Failed, 3));
    let table = [
        (200, done),
        (204, done),
        (400, at_once),
        (422, at_once),
        (302, later),
        (404, later),
        (429, later),
        (500, later),
    ];
    for (status, _) in table {
        assert_eq!(
            github
                .send("push", &status.to_string(), status.to_string())
                .await,
            ACCEPTED
        );
    }
    let answer = async |Payload(status)| (StatusCode::from_u16(status).unwrap(), "because");
    let workers = inbox.workers(route(answer)).max_attempts(3);
    workers
        .retry_delay(Duration::ZERO)
        .run_until_idle()
        .await
        .unwrap();
    for (status, expected) in table {
        let entry = find(&inbox, status).await;
        assert_eq!((entry.state, entry.attempts), expected, "{status}");
    }
    assert_eq!(
        error_of(&inbox, 429).await,
        "the handler answered 429 Too Many Requests: because"
    );
}

async fn a_handler_error_keeps_its_cause_and_is_retried_unless_it_is_permanent(
    database: &Database,
) {
    let (inbox, github) = open(database).await;
    for id in ["temporary", "permanent"] {
        assert_eq!(github.send("push", id, id).await, ACCEPTED);
    }
    let handler = async |body: String| match &*body {
        "permanent" => Err::<(), _>(HandlerError::permanent("the branch is gone")),
        _ => Err(std::io::Error::other("the API is down").into()),
    };
    let workers = inbox.workers(route(handler)).max_attempts(3);
    workers
        .retry_delay(Duration::ZERO)
        .run_until_idle()
        .await
        .unwrap();
    for (id, attempts, cause) in [
        ("temporary", 3, "500 Internal Server Error: the API is down"),
        (
            "permanent",
            1,
            "422 Unprocessable Entity: the branch is gone",
        ),
    ] {
        let entry = find(&inbox, id).await;
        assert_eq!((entry.state, entry.attempts), (State::Failed, attempts));
        assert_eq!(
            entry.error.unwrap(),
            format!("the handler answered {cause}")
        );
    }
}

async fn the_waits_double_until_the_last_attempt(database: &Database) {
    let (inbox, github) = open(database).await;
    assert_eq!(github.send("push", "1", "{}").await, ACCEPTED);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let handlers = route({
        let seen = seen.clone();
        async move |attempt: Attempt| {
            seen.lock()
                .unwrap()
                .push((attempt.inbox_id(), attempt.number(), attempt.is_last()));
            StatusCode::BAD_GATEWAY
        }
    });
    let workers = inbox
        .workers(handlers)
        .retry_delay(Duration::from_secs(100));

    for seconds in [100, 200, 400, 800, 1600, 3200, 3600, 3600, 3600, 3600, 3600] {
        let before = SystemTime::now() - Duration::from_secs(1);
        workers.clone().run_until_idle().await.unwrap();
        let (due, wait) = (
            find(&inbox, 1).await.next_attempt_at.unwrap(),
            Duration::from_secs(seconds),
        );
        assert!((before + wait.mul_f64(0.9)..SystemTime::now() + wait.mul_f64(1.1)).contains(&due));
        assert_eq!(github.send("push", "1", "{}").await, DUPLICATE);
        // This ends the wait.
        inbox.retry(1).await.unwrap();
    }
    workers.run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 0, 0, 1]);
    assert_eq!(
        *seen.lock().unwrap(),
        Vec::from_iter((1..=12).map(|n| (1, n, n == 12)))
    );
}

async fn a_handler_that_panics_or_hangs_fails_only_its_attempt(database: &Database) {
    let (inbox, github) = open(database).await;
    for id in ["panics", "hangs", "works"] {
        assert_eq!(github.send("push", id, id).await, ACCEPTED);
    }
    let handler =
        async |delivery: Delivery, attempt: Attempt| match (delivery.id(), attempt.number()) {
            (Some("panics"), 1) => panic!("a bug \0\x1b[2J{}", "!".repeat(1200)),
            (Some("hangs"), 1) => std::future::pending().await,
            _ => (),
        };
    let workers = inbox
        .workers(route(handler))
        .handler_timeout(Duration::from_millis(200));
    workers
        .retry_delay(Duration::ZERO)
        .run_until_idle()
        .await
        .unwrap();

    assert_eq!(counts(&inbox).await, [0, 0, 3, 0, 0]);
    assert_eq!(
        error_of(&inbox, "hangs").await,
        "the handler took over 200ms"
    );
    let error = error_of(&inbox, "panics").await;
    assert!(error.starts_with(r"the handler panicked: a bug \0\u{1b}[2J!") && error.len() < 1100);
    assert_eq!(find(&inbox, "works").await.attempts, 1);
}

async fn a_mistake_in_the_workers_router_is_named(database: &Database) {
    let (inbox, github) = open(database).await;
    assert_eq!(github.send("push", "1", "{}").await, ACCEPTED);
    for (handlers, hint) in [
        (
            Router::new().route("/other", post(async || ())),
            "the same path",
        ),
        (
            route(async || ()).layer(GithubSignature::new(SECRET)),
            "no verifying layer",
        ),
    ] {
        inbox
            .workers(handlers)
            .retry_delay(HOUR)
            .run_until_idle()
            .await
            .unwrap();
        assert_has(error_of(&inbox, 1).await, hint);
        inbox.retry(1).await.unwrap();
    }
}

async fn handlers_that_use_up_their_own_pool_hold_up_neither_senders_nor_the_lease(
    database: &Database,
) {
    use sqlx::{PgPool, SqlitePool, pool::PoolOptions};
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    macro_rules! holding_a_connection_of {
        ($pool:ty) => {{
            let options = PoolOptions::new().max_connections(2).acquire_timeout(HOUR);
            let pool: $pool = options.connect(&database.url).await.unwrap();
            journal.handlers().layer(axum::middleware::from_fn(
                move |request, next: axum::middleware::Next| {
                    let pool = pool.clone();
                    async move {
                        let _transaction = pool.begin().await.unwrap();
                        next.run(request).await
                    }
                },
            ))
        }};
    }
    let handlers = match database.server {
        None => holding_a_connection_of!(SqlitePool),
        Some(_) => holding_a_connection_of!(PgPool),
    };
    let _workers = Running::start(
        inbox
            .workers(handlers)
            .concurrency(30)
            .lease(SHORT_LEASE * 2),
    );
    for id in 0..30 {
        Script::new(id).held().queue(&github).await;
    }
    wait_for(&inbox, [0, 30, 0, 0, 0]).await;
    // For longer than the lease.
    for id in 30..60 {
        Script::new(id).queue(&github).await;
        sleep(SHORT_LEASE / 12).await;
    }
    journal.release();
    wait_for(&inbox, [0, 0, 60, 0, 0]).await;
    assert_eq!(journal.ids(Step::Started).len(), 60);
}

async fn no_more_run_at_once_than_the_limits_allow(database: &Database) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    for id in 0..8 {
        let size = if id < 4 { 3 << 19 } else { 0 };
        Script::new(id).held().padded(size).queue(&github).await;
    }
    let _workers = Running::start(
        journal
            .workers(&inbox)
            .concurrency(5)
            .max_running_bytes(4 << 20),
    );
    journal.wait_for(5, Step::Started).await;
    assert_eq!(counts(&inbox).await, [3, 5, 0, 0, 0]);
    let mut started = journal.ids(Step::Started);
    started.sort();
    assert_eq!(started, [0, 1, 4, 5, 6]);
    journal.release();
    wait_for(&inbox, [0, 0, 8, 0, 0]).await;
}

async fn an_idle_worker_takes_what_another_process_received(database: &Database) {
    let ((inbox, _), (_, github)) = tokio::join!(open(database), open(database));
    // With such a lease, only the poll wakes it.
    let _workers = Running::start(Journal::of(database).workers(&inbox).lease(HOUR));
    for id in 1..=3 {
        Script::new(id).queue(&github).await;
        wait_for(&inbox, [0, 0, id as u64, 0, 0]).await;
    }
}

async fn shutdown_finishes_what_runs_and_starts_nothing(database: &Database) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    let lease = SHORT_LEASE * 2;
    let mut stopping = Running::start(journal.workers(&inbox).lease(lease).grace_period(HOUR));
    Script::new(1).held().queue(&github).await;
    journal.wait_for(1, Step::Started).await;
    stopping.signal();
    Script::new(2).queue(&github).await;

    // It keeps its lease meanwhile, so this one takes only the second, and refuses it.
    let _other = Running::start(inbox.workers(route(async || StatusCode::BAD_REQUEST)));
    sleep(lease + Duration::from_secs(2)).await;
    journal.release();
    stopping.stop().await;
    wait_for(&inbox, [0, 0, 1, 0, 1]).await;
    assert_eq!(journal.steps(), [(1, Step::Started), (1, Step::Succeeded)]);
    assert_eq!(inbox.status().await.unwrap().workers.len(), 1);
}

async fn what_outlasts_the_grace_period_is_given_back(database: &Database) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    let workers = Running::start(
        journal
            .workers(&inbox)
            .grace_period(Duration::from_millis(100)),
    );
    Script::new(1).held().queue(&github).await;
    journal.wait_for(1, Step::Started).await;
    workers.stop().await;
    assert_eq!(journal.ids(Step::Dropped), [1]);
    let entry = find(&inbox, 1).await;
    assert_eq!((entry.state, entry.attempts), (State::Waiting, 0));
}

#[tokio::test]
async fn an_option_out_of_range_is_named() {
    let workers = Inbox::temporary().await.unwrap().workers(Router::new());
    for (workers, name) in [
        (workers.clone().concurrency(0), "concurrency"),
        (workers.clone().max_attempts(0), "max_attempts"),
        (
            workers.clone().handler_timeout(Duration::ZERO),
            "handler_timeout",
        ),
        (workers.lease(Duration::from_millis(99)), "lease"),
    ] {
        let error = workers.run_until_idle().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config);
        assert_has(error, name);
    }
}

on_both_databases!(the_largest_values_of_the_options_work);

async fn the_largest_values_of_the_options_work(database: &Database) {
    let (all, ever) = (usize::MAX, Duration::MAX);
    let builder = Inbox::builder().commit_timeout(ever).max_waiting_bytes(all);
    let inbox = builder.open(&database.url).await.unwrap();
    let github = serve(app(&inbox)).await;
    Script::new(1).queue(&github).await;
    Script::new(2).failing(1).queue(&github).await;
    let workers = (Journal::of(database).workers(&inbox))
        .concurrency(all)
        .max_running_bytes(all)
        .max_attempts(u32::MAX)
        .retry_delay(ever)
        .handler_timeout(ever)
        .lease(ever)
        .grace_period(ever)
        .keep_finished(ever);
    workers.run_until_idle().await.unwrap();
    assert_eq!(inbox.prune(ever).await.unwrap(), 0);
    let filter = Filter::new().limit(all).newer_than(ever).before(u64::MAX);
    assert_eq!(inbox.list(filter).await.unwrap().len(), 2);
    assert_eq!(counts(&inbox).await, [1, 0, 1, 0, 0]);
}
