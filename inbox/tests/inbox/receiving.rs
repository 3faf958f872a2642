//! What the sender is told, and what is stored.

use crate::support::*;
use axum::{Router, body::Bytes, routing::post};
use std::time::SystemTime;
use tower_webhook::{Delivery, Encoding, GithubSignature, Scheme, Signer, WebhookLayer};

on_both_databases! {
    copies_that_reach_two_replicas_together_are_stored_once,
    a_captured_push_is_a_duplicate_under_any_name_or_id_but_a_second_dispatch_is_not,
    each_path_has_its_own_duplicates_however_it_is_spelled,
    stripes_retry_with_new_bytes_is_a_duplicate,
    slack_gets_an_empty_200,
    a_redelivery_starts_again_what_failed_or_was_ignored,
    a_scheme_of_the_users_own_fails_until_the_workers_know_it,
    a_rolling_deploy_can_add_a_sender,
    the_handler_gets_the_request_as_it_came_and_the_database_gets_no_signature,
    a_forgery_and_a_route_without_the_layer_store_nothing,
    large_deliveries_that_do_not_fit_get_503_and_small_ones_still_pass,
    thirty_deliveries_of_20_mib_stay_under_768_mib,
    a_commit_that_takes_too_long_gets_503,
    a_sender_that_hangs_up_does_not_cancel_the_commit,
    a_key_function_that_panics_loses_no_delivery,
}

/// Serves `/webhook` for this sender.
async fn receive_from(scheme: &Scheme, inbox: &Inbox) -> Sender {
    serve(route(inbox.receiver()).route_layer(WebhookLayer::new(scheme.clone(), SECRET))).await
}

async fn post_signed(sender: &Sender, signer: &Signer, body: &'static str) -> String {
    sender
        .post("/webhook", signer.sign(body), body.into())
        .await
        .unwrap()
}

async fn copies_that_reach_two_replicas_together_are_stored_once(database: &Database) {
    let ((inbox, first), (_, second)) = tokio::join!(open(database), open(database));
    for id in 0..20 {
        let copies = [&first, &second].repeat(4).into_iter().cloned();
        let copies =
            copies.map(|github| async move { Script::new(id).key(id % 2).send(&github).await });
        let mut answers = JoinSet::from_iter(copies).join_all().await;
        answers.retain(|answer| answer.as_deref() != Some(DUPLICATE));
        assert_eq!(answers, [Some(ACCEPTED.into())]);
    }
    assert_eq!(counts(&inbox).await, [20, 0, 0, 0, 0]);
}

async fn a_captured_push_is_a_duplicate_under_any_name_or_id_but_a_second_dispatch_is_not(
    database: &Database,
) {
    let (inbox, github) = open(database).await;
    let push = r#"{"after":"a"}"#;
    assert_eq!(github.send("push", "1", push).await, ACCEPTED);
    inbox
        .workers(route(async || ()))
        .run_until_idle()
        .await
        .unwrap();
    for (event, id) in [
        ("push", "1"),
        ("push", "2"),
        ("issues", "3"),
        ("workflow_dispatch", "4"),
    ] {
        assert_eq!(github.send(event, id, push).await, DUPLICATE, "{event}");
    }
    // The id is not signed, so it must not keep another delivery out.
    assert_eq!(github.send("push", "1", r#"{"after":"b"}"#).await, ACCEPTED);

    for (id, answer) in [("5", ACCEPTED), ("6", ACCEPTED), ("5", DUPLICATE)] {
        assert_eq!(github.send("workflow_dispatch", id, "{}").await, answer);
    }
    assert_eq!(counts(&inbox).await, [3, 0, 1, 0, 0]);
}

async fn each_path_has_its_own_duplicates_however_it_is_spelled(database: &Database) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    let hooks = Router::new().route("/{name}", post(inbox.receiver()));
    let github =
        serve(Router::new().nest("/hooks", hooks.route_layer(GithubSignature::new(SECRET)))).await;
    for (path, answer) in [
        ("/hooks/a", ACCEPTED),
        ("/hooks/b", ACCEPTED),
        ("/hooks/%61", DUPLICATE),
        ("/hooks/a?again", DUPLICATE),
    ] {
        let sent = github.post(path, github.headers("push", "1", b"{}"), "{}".into());
        assert_eq!(sent.await.unwrap(), answer, "{path}");
    }
    let handlers = Router::new().route("/hooks/{name}", post(async || ()));
    inbox.workers(handlers).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 2, 0, 0]);
}

async fn stripes_retry_with_new_bytes_is_a_duplicate(database: &Database) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    let stripe = receive_from(&Scheme::stripe(), &inbox).await;
    let signer = Signer::new(Scheme::stripe(), SECRET);
    let earlier = signer
        .clone()
        .clock(|| SystemTime::now() - Duration::from_secs(60));
    for (signer, body, answer) in [
        (
            &earlier,
            r#"{"id":"evt_1","type":"invoice.paid","pending_webhooks":2}"#,
            ACCEPTED,
        ),
        (
            &signer,
            r#"{"id":"evt_1","type":"invoice.paid","pending_webhooks":1}"#,
            DUPLICATE,
        ),
        (
            &signer,
            r#"{"id":"evt_2","type":"invoice.paid","pending_webhooks":1}"#,
            ACCEPTED,
        ),
    ] {
        assert_eq!(post_signed(&stripe, signer, body).await, answer);
    }
    let paid = async |delivery: Delivery| assert_eq!(delivery.event(), Some("invoice.paid"));
    inbox.workers(route(paid)).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 2, 0, 0]);
}

async fn slack_gets_an_empty_200(database: &Database) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    let slack = receive_from(&Scheme::slack(), &inbox).await;
    let signer = Signer::new(Scheme::slack(), SECRET);
    for _ in ["new", "a duplicate"] {
        let body = r#"{"event_id":"Ev1","event":{"type":"app_mention"}}"#;
        assert_eq!(post_signed(&slack, &signer, body).await, "200 ");
    }
    assert_eq!(counts(&inbox).await, [1, 0, 0, 0, 0]);
}

async fn a_redelivery_starts_again_what_failed_or_was_ignored(database: &Database) {
    use axum::http::StatusCode;
    let (inbox, github) = open(database).await;
    let deliveries = [("push", "[1]"), ("issues", "[2]")];
    for (event, body) in deliveries {
        assert_eq!(github.send(event, event, body).await, ACCEPTED);
    }
    let events = tower_webhook::EventRouter::new().on("push", async || StatusCode::BAD_REQUEST);
    inbox.workers(route(events)).run_until_idle().await.unwrap();

    // Another name erases no failure, and does not keep the real delivery out.
    assert_eq!(github.send("fork", "forged", "[1]").await, DUPLICATE);
    assert_eq!(github.send("fork", "forged", "[2]").await, ACCEPTED);
    let events = tower_webhook::EventRouter::new().on("push", async || ());
    inbox.workers(route(events)).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 0, 1, 1]);
    for (event, body) in deliveries {
        assert_eq!(github.send(event, event, body).await, ACCEPTED);
    }
    inbox
        .workers(route(async || ()))
        .run_until_idle()
        .await
        .unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 2, 0, 0]);
    assert_eq!(find(&inbox, "push").await.attempts, 1);
}

async fn a_scheme_of_the_users_own_fails_until_the_workers_know_it(database: &Database) {
    let (inbox, github) = open(database).await;
    let scheme = Scheme::builder("x-acme-signature", Encoding::Hex)
        .name("acme")
        .build()
        .unwrap();
    let acme = receive_from(&scheme, &inbox).await;
    let signer = Signer::new(scheme.clone(), SECRET);
    assert_eq!(post_signed(&acme, &signer, "{}").await, ACCEPTED);
    assert_eq!(github.send("push", "1", "{}").await, ACCEPTED);

    let workers = inbox.workers(route(async || ()));
    workers.clone().run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 1, 0, 1]);
    assert_has(
        inbox.entry(1).await.unwrap().error.unwrap(),
        "add it with `Workers::scheme`",
    );

    inbox.retry(1).await.unwrap();
    workers.scheme(scheme).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 2, 0, 0]);
}

async fn a_rolling_deploy_can_add_a_sender(database: &Database) {
    let ((old, _), (new, _)) = tokio::join!(open(database), open(database));
    let scheme = Scheme::builder("x-acme-signature", Encoding::Hex).name("acme");
    let scheme = scheme.build().unwrap();
    let _old = Running::start(old.workers(route(async || ())));
    wait_for_workers(&old, 1).await;
    let _new = Running::start(new.workers(route(async || ())).scheme(scheme.clone()));
    wait_for_workers(&old, 2).await;

    let (acme, signer) = (
        receive_from(&scheme, &old).await,
        Signer::new(scheme, SECRET),
    );
    for body in ["1", "2", "3", "4", "5"] {
        assert_eq!(post_signed(&acme, &signer, body).await, ACCEPTED);
    }
    wait_for(&old, [0, 0, 5, 0, 0]).await;
}

async fn the_handler_gets_the_request_as_it_came_and_the_database_gets_no_signature(
    database: &Database,
) {
    use axum::http::{HeaderMap, Uri};
    let (inbox, github) = open(database).await;
    // Not UTF-8, and over the limit that Axum's extractors have by default.
    let body = Bytes::from(b"\0\xff".repeat(3 << 19));
    let mut headers = github.headers("push", "1", &body);
    headers.insert("x-own", "kept".parse().unwrap());
    let sent = github.post("/webhook?a=b", headers, body.clone());
    assert_eq!(sent.await.unwrap(), ACCEPTED);

    let check = async move |delivery: Delivery, uri: Uri, headers: HeaderMap, got: Bytes| {
        assert_eq!((delivery.event(), delivery.id()), (Some("push"), Some("1")));
        assert!(uri == "/webhook?a=b" && headers["x-own"] == "kept" && got == body);
        assert!(!headers.contains_key("x-hub-signature-256"));
    };
    inbox.workers(route(check)).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 1, 0, 0]);
}

async fn a_forgery_and_a_route_without_the_layer_store_nothing(database: &Database) {
    let (inbox, github) = open(database).await;
    let forged = github.post("/webhook", github.headers("push", "1", b"{}"), "[]".into());
    assert_eq!(forged.await.unwrap(), "403 signature_mismatch");
    let unguarded = serve(route(inbox.receiver())).await;
    assert_eq!(unguarded.send("push", "1", "{}").await, "500 missing_layer");
    assert_eq!(counts(&inbox).await, [0; 5]);
}

async fn large_deliveries_that_do_not_fit_get_503_and_small_ones_still_pass(database: &Database) {
    let builder = Inbox::builder()
        .max_waiting_bytes(8 << 20)
        .commit_timeout(HOUR);
    let inbox = builder.open(&database.url).await.unwrap();
    let github = serve(app(&inbox)).await;
    let send = |id, size| {
        let github = github.clone();
        async move { Script::new(id).padded(size).send(&github).await.unwrap() }
    };

    // Three quarters of the room are for large deliveries, so two of these fit.
    let lock = database.lock().await;
    let mut sent = JoinSet::from_iter((0..5).map(|id| send(id, 5 << 19)));
    for _ in 0..3 {
        assert_eq!(sent.join_next().await.unwrap().unwrap(), UNAVAILABLE);
    }
    sent.extend((5..15).map(|id| send(id, 10_000)));
    sleep(Duration::from_millis(300)).await;
    assert!(sent.try_join_next().is_none(), "answered before the commit");
    lock.close().await;
    assert_eq!(sent.join_all().await, [ACCEPTED; 12]);

    // Alone, even one that is over the whole limit is taken.
    assert_eq!(send(15, 9 << 20).await, ACCEPTED);
    assert_eq!(counts(&inbox).await, [13, 0, 0, 0, 0]);
}

async fn thirty_deliveries_of_20_mib_stay_under_768_mib(database: &Database) {
    let replica = Replica::with(database, &[("LEASE_MS", "60000"), ("COMMIT_MS", "60000")]).await;
    let inbox = Inbox::open(&database.url).await.unwrap();
    // Each is a delivery of its own, by its id. The handler refuses it, having read it.
    let body = Bytes::from(vec![b'x'; 20 << 20]);
    let headers = replica.github.headers("workflow_dispatch", "", &body);
    let large = JoinSet::from_iter((0..30).map(|id: u16| {
        let (github, mut headers, body) = (replica.github.clone(), headers.clone(), body.clone());
        headers.insert("x-github-delivery", id.into());
        async move { github.post("/webhook", headers, body).await.unwrap() }
    }));
    let mut small = 0;
    let mut large = tokio::spawn(large.join_all());
    let answers = loop {
        Script::new(100 + small).queue(&replica.github).await;
        small += 1;
        if let Ok(answers) = tokio::time::timeout(Duration::from_millis(100), &mut large).await {
            break answers.unwrap();
        }
    };
    drained(&inbox).await;

    let accepted = answers.iter().filter(|answer| *answer == ACCEPTED).count();
    assert!(
        answers
            .iter()
            .all(|answer| answer == ACCEPTED || answer == UNAVAILABLE)
    );
    let [_, _, done, _, failed] = counts(&inbox).await;
    assert!(accepted > 0 && failed >= accepted as u64 && done == small as u64);
    let status = replica.status();
    let peak = status
        .split("VmHWM:")
        .nth(1)
        .unwrap()
        .split_whitespace()
        .next();
    let peak = peak.unwrap().parse::<usize>().unwrap() / 1024;
    println!("{accepted} accepted, with a peak of {peak} MiB");
    assert!(peak < 768, "{peak} MiB");
}

async fn a_commit_that_takes_too_long_gets_503(database: &Database) {
    let builder = Inbox::builder().commit_timeout(Duration::from_millis(300));
    let inbox = builder.open(&database.url).await.unwrap();
    let github = serve(app(&inbox)).await;
    let lock = database.lock().await;
    assert_eq!(github.send("push", "1", "{}").await, UNAVAILABLE);
    lock.close().await;

    let is_stored = async || github.send("push", "1", "{}").await != UNAVAILABLE;
    eventually("the sender's retry is stored", is_stored).await;
    assert_eq!(counts(&inbox).await, [1, 0, 0, 0, 0]);
}

async fn a_sender_that_hangs_up_does_not_cancel_the_commit(database: &Database) {
    let replica = Replica::with(database, &[("WORKERS", "0"), ("COMMIT_MS", "60000")]).await;
    let lock = database.lock().await;
    tokio::select! {
        answer = replica.github.send("push", "1", "{}") => panic!("{answer} before the commit"),
        _ = replica.process.line_with("webhook verified") => {}
    }
    replica.process.line_with("abandoned").await;
    lock.close().await;
    wait_for(&Inbox::open(&database.url).await.unwrap(), [1, 0, 0, 0, 0]).await;
}

async fn a_key_function_that_panics_loses_no_delivery(database: &Database) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    let receiver = inbox.receiver().one_at_a_time_by(|_| panic!("a bug"));
    let github = serve(route(receiver).route_layer(GithubSignature::new(SECRET))).await;
    assert_eq!(github.send("push", "1", "{}").await, ACCEPTED);
    assert_eq!(find(&inbox, 1).await.key, None);
}
