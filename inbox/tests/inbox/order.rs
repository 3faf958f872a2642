//! Deliveries that share a key.

use crate::support::*;
use tower_webhook::GithubSignature;

on_both_databases! {
    one_pull_requests_events_run_in_order_across_replicas,
    a_retry_keeps_its_place_a_failure_gives_it_up_and_other_keys_do_not_wait,
    discarding_the_first_lets_the_next_run,
    a_retried_failure_goes_before_those_that_are_not_yet_due,
    any_text_can_be_a_key,
}

async fn one_pull_requests_events_run_in_order_across_replicas(database: &Database) {
    let start = || Replica::with(database, &[("LEASE_MS", "60000")]);
    let replicas = <[_; 2]>::from(tokio::join!(start(), start()));
    let inbox = Inbox::open(&database.url).await.unwrap();
    wait_for_workers(&inbox, 2).await;
    // The earlier ones take longer, so without an order they would finish last.
    for id in 0..40 {
        let script = Script::new(id).key(id % 4).lasting(80 - 2 * id as u64);
        script.queue(&replicas[id / 4 % 2].github).await;
    }
    wait_for(&inbox, [0, 0, 40, 0, 0]).await;

    for key in 0..4 {
        let mut steps = Journal::of(database).steps();
        steps.retain(|(id, _)| id % 4 == key);
        let expected = (key..40)
            .step_by(4)
            .flat_map(|id| [(id, Step::Started), (id, Step::Succeeded)]);
        assert_eq!(steps, Vec::from_iter(expected));
    }
}

async fn a_retry_keeps_its_place_a_failure_gives_it_up_and_other_keys_do_not_wait(
    database: &Database,
) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    for script in [
        Script::new(1).key(1).failing(9),
        Script::new(2).key(1),
        Script::new(3).key(2),
        Script::new(4),
    ] {
        script.queue(&github).await;
    }
    let workers = journal
        .workers(&inbox)
        .concurrency(1)
        .retry_delay(HOUR)
        .max_attempts(2);
    workers.clone().run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [2, 0, 2, 0, 0]);
    assert_eq!(find(&inbox, 2).await.attempts, 0);

    inbox.retry(1).await.unwrap();
    workers.run_until_idle().await.unwrap();
    assert_eq!(journal.ids(Step::Started)[3..], [1, 2]);
    assert_eq!(counts(&inbox).await, [0, 0, 3, 0, 1]);
}

async fn discarding_the_first_lets_the_next_run(database: &Database) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    for id in 1..=4 {
        Script::new(id).key(1).queue(&github).await;
    }
    inbox.discard(3).await.unwrap();
    inbox.discard(1).await.unwrap();
    journal.workers(&inbox).run_until_idle().await.unwrap();
    assert_eq!(journal.ids(Step::Started), [2, 4]);
}

async fn a_retried_failure_goes_before_those_that_are_not_yet_due(database: &Database) {
    let (inbox, github) = open(database).await;
    let journal = Journal::of(database);
    for script in [
        Script::new(1).refused(),
        Script::new(2).held(),
        Script::new(3),
    ] {
        script.key(1).queue(&github).await;
    }
    let _workers = Running::start(journal.workers(&inbox));
    journal.wait_for(2, Step::Started).await;
    inbox.retry(1).await.unwrap();
    assert_eq!(counts(&inbox).await, [2, 1, 0, 0, 0]);
    journal.release();
    drained(&inbox).await;
    assert_eq!(
        Vec::from_iter(journal.steps().iter().map(|it| it.0)),
        [1, 1, 2, 2, 1, 1, 3, 3]
    );
}

async fn any_text_can_be_a_key(database: &Database) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    let receiver =
        (inbox.receiver()).one_at_a_time_by(|it| Some(String::from_utf8_lossy(it.body()).into()));
    let github = serve(route(receiver).route_layer(GithubSignature::new(SECRET))).await;
    let long = "é".repeat(20_000);
    let keys = [
        "",
        "\0",
        r"\0",
        "'\"$1 @now",
        "null",
        "7",
        &format!("{long}a"),
        &format!("{long}b"),
    ];
    for (index, key) in keys.iter().chain(&keys).enumerate() {
        let (id, body) = (index.to_string(), key.to_string());
        assert_eq!(github.send("workflow_dispatch", &id, body).await, ACCEPTED);
    }

    let fail = async || axum::http::StatusCode::BAD_GATEWAY;
    inbox
        .workers(route(fail))
        .retry_delay(HOUR)
        .run_until_idle()
        .await
        .unwrap();
    for key in keys {
        let entries = inbox.list(Filter::new().key(key)).await.unwrap();
        assert_eq!(Vec::from_iter(entries.iter().map(|it| it.attempts)), [0, 1]);
    }
    // A stored format: `?` for what is not printable ASCII, and the start of the key's SHA-256.
    let stored = find(&inbox, 1).await.key.unwrap();
    assert_eq!(stored, "? 6e340b9cffb37a989ca544e6bb780a2c");
}

#[tokio::test]
async fn a_pull_requests_comments_and_reviews_share_its_key() {
    let inbox = Inbox::temporary().await.unwrap();
    let github = serve(app(&inbox)).await;
    let (seven, other) = (Some("github:42#7"), Some("github:43#7"));
    for (id, (event, fields, repository, key)) in [
        (
            "pull_request",
            r#""number":7,"pull_request":{"id":1,"number":7}"#,
            42,
            seven,
        ),
        (
            "pull_request_review",
            r#""pull_request":{"number":7}"#,
            42,
            seven,
        ),
        (
            "issue_comment",
            r#""issue":{"id":2,"number":7,"pull_request":{}}"#,
            42,
            seven,
        ),
        ("issues", r#""issue":{"number":7}"#, 43, other),
        ("push", r#""after":"a""#, 42, None),
        ("issues", r#""issue":"odd""#, 42, None),
    ]
    .into_iter()
    .enumerate()
    {
        let body = format!(r#"{{{fields},"repository":{{"id":{repository}}}}}"#);
        assert_eq!(github.send(event, &id.to_string(), body).await, ACCEPTED);
        assert_eq!(find(&inbox, id).await.key.as_deref(), key, "{event}");
    }

    let form = "payload=%7B%22number%22%3A7%2C%22repository%22%3A%7B%22id%22%3A42%7D%7D";
    assert_eq!(github.send("pull_request", "form", form).await, ACCEPTED);
    assert_eq!(find(&inbox, "form").await.key.as_deref(), seven);
}
