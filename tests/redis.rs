//! The replay guard on a real Redis, with real server processes.

#[path = "support/redis_server.rs"]
mod redis_server;
#[path = "support/store_suite.rs"]
mod store_suite;
#[macro_use]
mod support;

use futures_util::future::join_all;
use redis_server::{Redis, free_port};
use sha2::Digest;
use std::{net::SocketAddr, sync::Arc, time::Duration};
use support::{
    process::{self, Process, eventually},
    wire::*,
    *,
};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::Notify,
};
use tower::{Layer, ServiceExt};
use tower_webhook::{
    GithubSignature,
    replay::{Holder, Identity, Key, RedisStore, ReplayGuard, Store},
};

const HANDLED: &str = "200 handled";

async fn replica(redis: &Redis, lease: &str) -> (Process, SocketAddr) {
    let process = Process::example(
        "replay",
        &[
            ("WEBHOOK_SECRET", SECRET),
            ("REDIS_URL", &redis.url()),
            ("LEASE_SECONDS", lease),
        ],
    );
    let address = process.address("ADDR").await;
    (process, address)
}

fn guard(url: &str) -> ReplayGuard {
    ReplayGuard::new(
        RedisStore::open(url).unwrap(),
        "app",
        Duration::from_secs(3600),
    )
}

fn keys(redis: &Redis) -> Vec<String> {
    redis.ask(&["KEYS", "*"])
}

#[tokio::test]
async fn redis_passes_the_store_suite() {
    let redis = Redis::start(free_port(), &[]).await;
    store_suite::check(RedisStore::open(&redis.url()).unwrap()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn two_replicas_handle_each_of_1000_deliveries_once_among_16_copies() {
    let redis = Redis::start(free_port(), &[]).await;
    let replicas = [replica(&redis, "60").await, replica(&redis, "60").await];
    let client = client(false);
    for number in 0..1000 {
        let copies = (0..16).map(|copy| {
            let request = push(format!(r#"{{"number":{number}}}"#))
                .with("x-github-delivery", copy.to_string());
            send_with(&client, replicas[(number + copy) % 2].1, request)
        });
        let mut answers = Vec::from_iter(join_all(copies).await.iter().map(summary));
        answers.retain(|answer| answer != DUPLICATE && answer != IN_PROGRESS);
        assert_eq!(answers, [HANDLED], "delivery {number}");
    }
    let runs = replicas
        .each_ref()
        .map(|(process, _)| process.output().matches("webhook verified").count());
    assert!(
        runs[0] > 0 && runs[1] > 0 && runs[0] + runs[1] == 1000,
        "{runs:?}"
    );
}

#[tokio::test]
async fn a_killed_replicas_delivery_runs_again_after_the_lease() {
    let redis = Redis::start(free_port(), &[]).await;
    let ((doomed, first), (_survivor, second)) =
        (replica(&redis, "4").await, replica(&redis, "60").await);
    let slow = || signed(r#"{"sleep_ms":2000}"#);
    let attempt =
        tokio::spawn(client(false).request(slow().at(&format!("http://{first}/webhook"))));
    doomed.line_with("webhook verified").await;
    drop(doomed);
    assert!(attempt.await.unwrap().is_err());

    assert_eq!(summary(&send(second, slow()).await), IN_PROGRESS);
    eventually("the lease expires", async || keys(&redis).is_empty()).await;
    assert_eq!(summary(&send(second, slow()).await), HANDLED);
    assert_eq!(summary(&send(second, slow()).await), DUPLICATE);
}

#[tokio::test]
async fn a_handler_that_outlasts_its_lease_keeps_other_replicas_out() {
    let redis = Redis::start(free_port(), &[]).await;
    let ((busy, first), (_idle, second)) = (replica(&redis, "3").await, replica(&redis, "3").await);
    let slow = || signed(r#"{"sleep_ms":7000}"#);
    let running = tokio::spawn(async move { summary(&send(first, slow()).await) });
    eventually("the claim lands", async || keys(&redis).len() == 1).await;
    eventually("the handler finishes", async || {
        let answer = summary(&send(second, slow()).await);
        assert_ne!(answer, HANDLED, "{}", busy.output());
        answer == DUPLICATE
    })
    .await;
    assert_eq!(running.await.unwrap(), HANDLED);
}

#[tokio::test]
async fn events_with_one_body_all_run_at_once_and_leave_only_their_own_records() {
    let redis = Redis::start(free_port(), &[]).await;
    let replicas = [(); 2].map(|()| {
        let guard = guard(&redis.url()).identity(Identity::WithDeliveryId);
        GithubSignature::new(SECRET).replay_guard(guard.store_timeout(process::PATIENCE))
    });
    let deliver = async |id: usize, body| {
        let request = signed(body).with("x-github-delivery", id.to_string());
        through(&replicas[id % 2], request).await.verdict()
    };
    for verdict in [PASSED, DUPLICATE] {
        let answers = join_all((0..200).map(|id| deliver(id, "same"))).await;
        assert_eq!(answers, [verdict; 200]);
    }
    eventually("the checks are released", async || {
        keys(&redis).len() == 200
    })
    .await;

    let by_body = GithubSignature::new(SECRET).replay_guard(guard(&redis.url()));
    assert_verdict!(by_body, push("handled before"), PASSED);
    assert_eq!(deliver(0, "handled before").await, DUPLICATE);
}

#[tokio::test]
async fn the_server_outlives_a_redis_that_stops_freezes_and_restarts() {
    let redis = Redis::start(free_port(), &[]).await;
    let (port, (_server, address)) = (redis.port, replica(&redis, "600").await);
    let deliver = async |body| summary(&send(address, signed(body)).await);
    assert_eq!(deliver("1").await, HANDLED);

    drop(redis);
    assert_eq!([deliver("2").await, deliver("2").await], [UNAVAILABLE; 2]);
    assert_eq!(summary(&send(address, forged("2")).await), MISMATCH);
    let redis = Redis::start(port, &[]).await;
    assert_eq!(
        [deliver("2").await, deliver("2").await],
        [HANDLED, DUPLICATE]
    );

    redis.process.signal("STOP");
    assert_eq!([deliver("3").await, deliver("3").await], [UNAVAILABLE; 2]);
    redis.process.signal("CONT");
    // The claims that timed out land now. If they stayed, this would be `in_progress` for 600 s.
    eventually("the redelivery runs", async || {
        deliver("3").await == HANDLED
    })
    .await;
    assert_eq!(deliver("2").await, DUPLICATE);

    drop(redis);
    let _redis = Redis::start(port, &[]).await;
    assert_eq!(
        deliver("4").await,
        HANDLED,
        "a restart between deliveries costs none"
    );
}

#[tokio::test]
async fn a_rejected_login_is_tried_again() {
    let redis = Redis::start(free_port(), &[]).await;
    let layer = GithubSignature::new(SECRET)
        .replay_guard(guard(&redis.url().replace("//", "//hooks:pass@")));
    assert_verdict!(layer, signed("a"), UNAVAILABLE);
    redis.ask::<()>(&[
        "ACL",
        "SETUSER",
        "hooks",
        "on",
        ">pass",
        "~tower-webhook:*",
        "+eval",
        "+get",
        "+set",
        "+del",
    ]);
    assert_verdict!(layer, signed("a"), PASSED);
    assert_verdict!(layer, signed("a"), DUPLICATE);
}

#[tokio::test]
async fn a_url_with_a_database_number_needs_select_and_keeps_to_that_database() {
    let redis = Redis::start(free_port(), &[]).await;
    let user = "ACL SETUSER hooks on >pass ~tower-webhook:* +eval +get +set +del";
    redis.ask::<()>(&Vec::from_iter(user.split(' ')));
    let url = format!("{}/3", redis.url().replace("//", "//hooks:pass@"));
    let store = RedisStore::open(&url).unwrap();
    let (key, lease) = (Key::from_digest([0; 32]), Duration::from_secs(1));
    let refused = store.claim(&key, Holder::unique(), lease).await;
    let error = refused.unwrap_err().to_string();
    assert!(error.contains("'select'"), "{error}");

    redis.ask::<()>(&["ACL", "SETUSER", "hooks", "+select"]);
    store_suite::check(store.clone()).await;
    redis.ask::<()>(&["CLIENT", "KILL", "USER", "hooks"]);
    store.complete(&key, Holder::unique(), lease).await.unwrap();
    let databases = redis.ask::<String>(&["INFO", "keyspace"]);
    assert!(
        databases.contains("db3:") && !databases.contains("db0:"),
        "{databases}"
    );
}

#[tokio::test]
async fn the_option_lets_only_verified_deliveries_past_a_failed_store() {
    let redis = Redis::start(free_port(), &[]).await;
    let layer = GithubSignature::new(SECRET)
        .replay_guard(guard(&redis.url()).allow_duplicates_when_store_fails());
    assert_verdict!(layer, signed("a"), PASSED);
    assert_verdict!(layer, signed("a"), DUPLICATE);
    drop(redis);
    assert_verdict!(layer, signed("a"), PASSED);
    assert_verdict!(layer, forged("a"), MISMATCH);
}

#[tokio::test]
async fn a_failure_to_record_success_leaves_the_response_alone() {
    for signal in ["KILL", "STOP"] {
        let redis = Redis::start(free_port(), &[]).await;
        let inner = echo().map_response(|response| {
            redis.process.signal(signal);
            response
        });
        let response = call(
            GithubSignature::new(SECRET)
                .replay_guard(guard(&redis.url()))
                .layer(inner),
            signed("the answer"),
        )
        .await;
        assert_eq!(
            (&*response.verdict(), response.text()),
            (PASSED, "the answer")
        );
    }
}

#[tokio::test]
async fn a_dropped_request_releases_its_claim() {
    let redis = Redis::start(free_port(), &[]).await;
    let layer = GithubSignature::new(SECRET)
        .replay_guard(guard(&redis.url()).lease(Duration::from_secs(600)));
    let hung = tower::service_fn(|_| std::future::pending::<std::io::Result<http::Response<()>>>());
    let running = tokio::spawn(layer.layer(hung).oneshot(signed("a")));
    eventually("the claim lands", async || keys(&redis).len() == 1).await;
    running.abort();
    eventually("the claim is released", async || keys(&redis).is_empty()).await;
}

#[tokio::test]
async fn a_delivery_takes_two_round_trips_and_a_duplicate_one() {
    let redis = Redis::start(
        free_port(),
        &[
            "--slowlog-log-slower-than",
            "0",
            "--slowlog-max-len",
            "9999",
        ],
    )
    .await;
    let layer = GithubSignature::new(SECRET).replay_guard(guard(&redis.url()));
    assert_verdict!(layer, signed("connects"), PASSED);
    for (verdict, expected) in [(PASSED, 200), (DUPLICATE, 100)] {
        redis.ask::<()>(&["SLOWLOG", "RESET"]);
        for number in 0..100 {
            assert_verdict!(layer, push(number.to_string()), verdict);
        }
        // Every command is logged. Those inside a script have no client address.
        let log: Vec<(u64, u64, u64, Vec<String>, String, String)> =
            redis.ask(&["SLOWLOG", "GET", "9999"]);
        let sent = log.iter().filter(|entry| {
            entry.4.starts_with("127.") && !["SLOWLOG", "CLIENT"].contains(&&*entry.3[0])
        });
        assert_eq!(sent.count(), expected);
    }
}

#[tokio::test]
async fn version_1_records_are_read_and_written_as_documented() {
    let redis = Redis::start(free_port(), &[]).await;
    let layer = GithubSignature::new(SECRET).replay_guard(guard(&redis.url()));
    let fields = ["app", "github", "", "bytes"]
        .map(|field| [&(field.len() as u64).to_be_bytes(), field.as_bytes()].concat());
    let key = format!(
        "tower-webhook:v1:{}",
        hex::encode(sha2::Sha256::digest(
            [&b"tower-webhook:v1:"[..], &fields.concat(), b"body"].concat()
        ))
    );

    assert_verdict!(layer, push("body"), PASSED);
    assert_eq!(
        (keys(&redis), redis.ask::<String>(&["GET", &key])),
        (vec![key.clone()], "done".into())
    );
    assert!((3000..=3600).contains(&redis.ask::<i64>(&["TTL", &key])));
    for (record, verdict) in [
        ("lease:0123456789abcdef0123456789abcdef", IN_PROGRESS),
        ("done", DUPLICATE),
        ("junk", UNAVAILABLE),
    ] {
        redis.ask::<()>(&["SET", &key, record]);
        assert_verdict!(layer, push("body"), verdict);
    }
}

#[tokio::test]
async fn the_example_remembers_in_memory_without_a_url() {
    let server = Process::example("replay", &[("WEBHOOK_SECRET", SECRET)]);
    let address = server.address("ADDR").await;
    for (body, answer) in [
        ("{}", HANDLED),
        ("{}", DUPLICATE),
        (r#"{"fail":true}"#, "500 failed"),
        (r#"{"fail":true}"#, "500 failed"),
    ] {
        assert_eq!(summary(&send(address, signed(body)).await), answer);
    }
}

#[test]
fn a_bad_url_is_an_error_without_its_password() {
    for url in [
        "127.0.0.1:6379",
        "http://:hunter2@localhost",
        "redis://:hunter2@localhost/x",
    ] {
        let error = RedisStore::open(url).unwrap_err().to_string();
        assert!(
            error.contains("the Redis URL cannot be used") && !error.contains("hunter2"),
            "{error}"
        );
    }
}

/// A way to Redis that is slow to open, and whose open connections stick once they are notified.
async fn awkward_path_to(redis: &Redis, delay: Duration) -> (String, Arc<Notify>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (url, port) = (
        format!("redis://{}", listener.local_addr().unwrap()),
        redis.port,
    );
    let stuck = Arc::new(Notify::new());
    let signal = Arc::clone(&stuck);
    tokio::spawn(async move {
        while let Ok((mut near, _)) = listener.accept().await {
            let stuck = Arc::clone(&stuck);
            tokio::spawn(async move {
                tokio::time::sleep(delay).await;
                let mut far = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
                tokio::select! {
                    biased;
                    () = stuck.notified() => std::future::pending().await,
                    _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
                }
            });
        }
    });
    (url, signal)
}

#[tokio::test]
async fn a_slow_handshake_and_a_stuck_connection_are_both_got_over() {
    let redis = Redis::start(free_port(), &[]).await;
    let (url, stuck) = awkward_path_to(&redis, Duration::from_millis(1500)).await;
    let layer = GithubSignature::new(SECRET).replay_guard(guard(&url));
    for body in ["after the handshake", "after the silence"] {
        assert_verdict!(layer, signed(body), UNAVAILABLE);
        eventually(body, async || {
            through(&layer, signed(body)).await.verdict() == PASSED
        })
        .await;
        stuck.notify_waiters();
    }
}

#[test]
fn off_tokio_the_redis_store_is_unavailable_and_does_not_panic() {
    let layer = GithubSignature::new(SECRET).replay_guard(guard("redis://127.0.0.1:1"));
    futures_executor::block_on(async { assert_verdict!(layer, signed("a"), UNAVAILABLE) });
}

#[test]
fn a_store_serves_one_runtime_while_another_is_idle_and_after_it_has_ended() {
    let runtime = || {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        builder.enable_all().build().unwrap()
    };
    let (first, second) = (runtime(), runtime());
    let redis = first.block_on(Redis::start(free_port(), &[]));
    // Shorter than the silence after which a connection is given up anyway.
    let guard = guard(&redis.url()).store_timeout(Duration::from_secs(9));
    let layer = GithubSignature::new(SECRET).replay_guard(guard);
    let deliver = async |body| through(&layer, signed(body)).await.verdict();

    assert_eq!(first.block_on(deliver("a")), PASSED);
    assert_eq!(second.block_on(deliver("b")), PASSED);
    drop(first);
    assert_eq!(second.block_on(deliver("a")), DUPLICATE);
    drop(second);
    let third = runtime();
    assert_eq!(third.block_on(deliver("c")), PASSED);

    // One is the store's, and the other asks.
    let has_two_clients = async || redis.ask::<String>(&["CLIENT", "LIST"]).lines().count() == 2;
    third.block_on(eventually("the old connections close", has_two_clients));
    drop(layer);
    let has_no_task = async || third.metrics().num_alive_tasks() == 0;
    third.block_on(eventually("the store's tasks end", has_no_task));
}
