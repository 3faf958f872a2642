//! Deliveries a second beside a bare durable insert, and what a backlog and more replicas change.
//!
//! ```sh
//! npm install --prefix .ci/interop   # GitHub's sample payloads
//! cargo bench -p webhook-inbox --all-features [-- speed | backlog | replicas | idle | memory]
//! ```
//!
//! It needs PostgreSQL's server installed. The databases are in `TMPDIR`, which must be on a disk
//! for the figures to mean anything.

#[path = "../tests/support/database.rs"]
mod database;
#[path = "../../tests/support/process.rs"]
#[allow(dead_code, unreachable_pub)]
mod process;
#[path = "../tests/support/sender.rs"]
mod sender;

use axum::{Router, body::Bytes, http::HeaderMap, routing::post, serve::ListenerExt};
use database::Database;
use process::Process;
use sender::{ACCEPTED, SECRET, Sender, UNAVAILABLE};
use sqlx::{
    PgPool,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};
use std::{
    env,
    process::Command,
    sync::{Arc, LazyLock},
    time::{Duration, Instant},
};
use tokio::{net::TcpListener, sync::Semaphore, task::JoinSet, time::sleep};
use tower_webhook::{GithubSignature, Payload, StoredDelivery};
use tower_webhook_benches::{Sample, memory_of, quantile};
use webhook_inbox::{Inbox, github_issue_key};

const DELIVERIES: usize = 2_000;
const SENDERS: usize = 32;
const ROUNDS: usize = 5;

/// GitHub's samples in turn, each with a number that makes it a new delivery.
static REQUESTS: LazyLock<Vec<(HeaderMap, Bytes)>> = LazyLock::new(|| {
    let (samples, github) = (Sample::real_mix(), Sender::to(""));
    let numbered = |(number, sample): (usize, &Sample)| {
        let body = [format!(r#"{{"n":{number},"#).as_bytes(), &sample.body[1..]].concat();
        let (mut headers, event) = (sample.headers.clone(), &sample.headers["x-github-event"]);
        headers.extend(github.headers(event.to_str().unwrap(), &number.to_string(), &body));
        headers.remove("content-length");
        (headers, body.into())
    };
    samples
        .iter()
        .cycle()
        .take(DELIVERIES)
        .enumerate()
        .map(numbered)
        .collect()
});

#[tokio::main]
async fn main() {
    if let Ok(settings) = env::var("SERVICE") {
        return serve(serde_json::from_str(&settings).unwrap()).await;
    }
    LazyLock::force(&REQUESTS);
    let columns =
        "Bare insert | Acknowledged | Acknowledged beside workers | Handled | Handled in order";
    table("speed", "/s", columns, speed).await;
    let columns =
        "2,000 waiting | 20,000 waiting | 20,000 waiting, 20,000 behind one key, 60,000 done";
    table("backlog", " µs", columns, backlog).await;
    let columns = "1 replica | 2 | 4";
    table(
        "replicas, with handlers that wait 50 ms",
        "/s",
        columns,
        async |it| replicas(it, 50).await,
    )
    .await;
    table(
        "replicas, with handlers that do not wait",
        "/s",
        columns,
        async |it| replicas(it, 0).await,
    )
    .await;
    table("idle", "", "Median wait in ms | Longest of 10", idle).await;
    table("memory", "", "Peak MiB | Accepted of 30", memory).await;
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    SQLite,
    PostgreSQL,
}

impl Kind {
    async fn create(self) -> Database {
        let Self::PostgreSQL = self else {
            return Database::sqlite();
        };
        // So that no measurement pays for the writes of the one before.
        let database = Database::postgres().await;
        database.query("CHECKPOINT").await;
        database
    }
}

/// Prints the median of each column, and the median of its ratio to the first in the same round if
/// they share a unit.
async fn table(title: &str, unit: &str, columns: &str, round: impl AsyncFn(Kind) -> Vec<f64>) {
    if env::args()
        .skip(1)
        .any(|word| !word.starts_with('-') && !title.contains(&word))
    {
        return;
    }
    let count = columns.split('|').count();
    println!(
        "\n{title}\n\n| Database | {columns} |\n|---{}|",
        "|---".repeat(count)
    );
    for kind in [Kind::SQLite, Kind::PostgreSQL] {
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            rounds.push(round(kind).await);
        }
        let median = |of: &dyn Fn(&Vec<f64>) -> f64| {
            quantile(&mut Vec::from_iter(rounds.iter().map(of)), 0.5)
        };
        let cells = (0..count).map(|column| {
            let (value, ratio) = (median(&|it| it[column]), median(&|it| it[column] / it[0]));
            match column > 0 && !unit.is_empty() {
                true => format!("{value:.0}{unit} ({ratio:.2}×)"),
                false => format!("{value:.0}{unit}"),
            }
        });
        println!("| {kind:?} | {} |", Vec::from_iter(cells).join(" | "));
    }
}

async fn speed(kind: Kind) -> Vec<f64> {
    let bare = bare_insert(&kind.create().await).await;
    let working = Service {
        has_workers: true,
        ..Service::default()
    };
    let [alone, _] = Service::default().measure(kind, 1).await;
    let [beside_workers, handled] = working.measure(kind, 1).await;
    let [_, in_order] = Service {
        has_order: true,
        ..working
    }
    .measure(kind, 1)
    .await;
    vec![bare, alone, beside_workers, handled, in_order]
}

async fn replicas(kind: Kind, handler_ms: u64) -> Vec<f64> {
    let service = Service {
        has_workers: true,
        handler_ms,
        ..Service::default()
    };
    let mut rates = Vec::new();
    for count in [1, 2, 4] {
        rates.push(service.measure(kind, count).await[1]);
    }
    rates
}

fn rate_since(start: Instant) -> f64 {
    DELIVERIES as f64 / start.elapsed().as_secs_f64()
}

/// Calls `one` with each delivery's number, from all the senders at once. Gives the calls a second.
async fn load<F: Future<Output = ()> + Send>(
    one: impl Fn(usize) -> F + Clone + Send + 'static,
) -> f64 {
    let start = Instant::now();
    let senders = (0..SENDERS).map(|sender| {
        let one = one.clone();
        async move {
            for number in (sender..DELIVERIES).step_by(SENDERS) {
                one(number).await;
            }
        }
    });
    JoinSet::from_iter(senders).join_all().await;
    rate_since(start)
}

/// One commit for each body, with the inbox's durability and compression, but no HTTP, no signature
/// and no index.
async fn bare_insert(database: &Database) -> f64 {
    macro_rules! insert_into {
        ($pool:expr) => {{
            let pool = $pool.await.unwrap();
            let compression = database.either("", "COMPRESSION lz4");
            database
                .query(&format!("CREATE TABLE bare (body BYTEA {compression})"))
                .await;
            load(move |number| {
                let pool = pool.clone();
                let insert =
                    sqlx::query("INSERT INTO bare VALUES ($1)").bind(&REQUESTS[number].1[..]);
                async move { assert_eq!(insert.execute(&pool).await.unwrap().rows_affected(), 1) }
            })
            .await
        }};
    }
    if database.server.is_some() {
        return insert_into!(PgPool::connect(&database.url));
    }
    let options = (database.url.parse::<SqliteConnectOptions>().unwrap())
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        .pragma("fullfsync", "ON");
    let pool = SqlitePoolOptions::new().max_connections(1);
    insert_into!(pool.test_before_acquire(false).connect_with(options))
}

/// The service under load, which is this program in another process.
#[derive(Clone, Copy, Default, serde::Deserialize, serde::Serialize)]
struct Service {
    has_workers: bool,
    has_order: bool,
    handler_ms: u64,
}

impl Service {
    async fn start(self, database: &Database) -> (Process, Sender) {
        let mut command = Command::new(env::current_exe().unwrap());
        command.env("SERVICE", serde_json::to_string(&self).unwrap());
        let process = Process::spawn(command.env("DATABASE_URL", &database.url));
        let sender = Sender::to(&process.line_with("http://").await);
        (process, sender)
    }

    /// The rates up to the last answer, and up to the last recorded result.
    async fn measure(self, kind: Kind, replicas: usize) -> [f64; 2] {
        let database = kind.create().await;
        let inbox = Inbox::open(&database.url).await.unwrap();
        let started = futures_util::future::join_all((0..replicas).map(|_| self.start(&database)));
        let (_processes, senders): (Vec<_>, Vec<_>) = started.await.into_iter().unzip();

        let start = Instant::now();
        let acknowledged =
            load(move |number| send(senders[number % replicas].clone(), number)).await;
        while self.has_workers && inbox.status().await.unwrap().done < DELIVERIES as u64 {
            sleep(Duration::from_millis(10)).await;
        }
        [acknowledged, rate_since(start)]
    }
}

async fn send(github: Sender, number: usize) {
    let (headers, body) = REQUESTS[number].clone();
    assert_eq!(
        github.post("/webhook", headers, body).await.unwrap(),
        ACCEPTED
    );
}

#[derive(serde::Deserialize)]
struct Event {
    #[serde(rename = "n")]
    _number: usize,
}

async fn serve(service: Service) {
    let inbox = Inbox::open(&env::var("DATABASE_URL").unwrap())
        .await
        .unwrap();
    let mut receiver = inbox.receiver();
    if service.has_order {
        // Most samples are about one pull request. Each pass through them stands for another.
        let pass = |it: &StoredDelivery| Some(it.id()?.parse::<usize>().ok()? / 329);
        receiver = receiver
            .one_at_a_time_by(move |it| Some(format!("{} {}", github_issue_key(it)?, pass(it)?)));
    }
    if service.has_workers {
        let handler = async move |_: Payload<Event>| {
            if service.handler_ms > 0 {
                sleep(Duration::from_millis(service.handler_ms)).await;
            }
        };
        let workers = inbox.workers(Router::new().route("/webhook", post(handler)));
        tokio::spawn(workers.run_until(std::future::pending()));
    }
    let app = Router::new()
        .route("/webhook", post(receiver))
        .route_layer(GithubSignature::new(SECRET));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    println!("process {}", std::process::id());
    println!("http://{}", listener.local_addr().unwrap());
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, app).await.unwrap();
}

/// Starts workers whose handler adds a permit for each delivery.
fn count_handled(
    inbox: &Inbox,
    concurrency: usize,
) -> (JoinSet<impl Sized + 'static>, Arc<Semaphore>) {
    let handled = Arc::new(Semaphore::new(0));
    let counter = handled.clone();
    let handler = async move |_: Payload<Event>| counter.add_permits(1);
    let workers = inbox.workers(Router::new().route("/webhook", post(handler)));
    let run = workers
        .concurrency(concurrency)
        .run_until(std::future::pending());
    (JoinSet::from_iter([run]), handled)
}

/// The time for one handler to take and finish a delivery, so that each is a fetch of its own.
async fn backlog(kind: Kind) -> Vec<f64> {
    const TAKEN: u32 = 1_000;
    let mut times = Vec::new();
    for (waiting, behind, done) in [(2_000, 0, 0), (20_000, 0, 0), (20_000, 20_000, 60_000)] {
        let database = kind.create().await;
        let (_process, github) = Service::default().start(&database).await;
        send(github, 0).await;
        for (state, count, key, due) in [
            ("done", done, "NULL", ""),
            ("postponed", behind.min(1), "'stuck'", " + 3600000"),
            ("behind", behind, "'stuck'", ""),
            ("ready", waiting, "NULL", ""),
        ] {
            let copy = format!(
                "WITH RECURSIVE numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})
                 INSERT INTO webhook_inbox_deliveries (identity, order_key, scheme, size, received_at, state, state_at)
                 SELECT identity || '{state}' || n, {key}, scheme, size, received_at, '{state}', state_at{due}
                 FROM webhook_inbox_deliveries, numbers WHERE id = 1 AND n > 0"
            );
            database.query(&copy).await;
        }
        let payloads = "INSERT INTO webhook_inbox_payloads
                        SELECT id, (SELECT payload FROM webhook_inbox_payloads WHERE id = 1)
                        FROM webhook_inbox_deliveries WHERE state = 'ready' AND id > 1";
        database.query(payloads).await;
        database
            .query(database.either("PRAGMA wal_checkpoint", "CHECKPOINT"))
            .await;

        let (_workers, handled) = count_handled(&Inbox::open(&database.url).await.unwrap(), 1);
        handled.acquire().await.unwrap().forget();
        let start = Instant::now();
        handled.acquire_many(TAKEN).await.unwrap().forget();
        times.push(start.elapsed().as_secs_f64() * 1e6 / f64::from(TAKEN));
    }
    times
}

/// From the answer of one process to the start of the handler in another.
async fn idle(kind: Kind) -> Vec<f64> {
    let database = kind.create().await;
    let (_process, github) = Service::default().start(&database).await;
    let (_workers, handled) = count_handled(&Inbox::open(&database.url).await.unwrap(), 16);
    let mut waits = Vec::new();
    for number in 0..10 {
        sleep(Duration::from_millis(fastrand::u64(..500))).await;
        send(github.clone(), number).await;
        let start = Instant::now();
        handled.acquire().await.unwrap().forget();
        waits.push(start.elapsed().as_secs_f64() * 1e3);
    }
    vec![quantile(&mut waits, 0.5), quantile(&mut waits, 1.0)]
}

/// 30 deliveries of 20 MiB at once, to a process that also handles them.
async fn memory(kind: Kind) -> Vec<f64> {
    let database = kind.create().await;
    let service = Service {
        has_workers: true,
        handler_ms: 1000,
        ..Service::default()
    };
    let (process, github) = service.start(&database).await;
    let body = Bytes::from(format!(r#"{{"n":0,"text":"{}"}}"#, "x".repeat(20 << 20)));
    let headers = github.headers("workflow_dispatch", "", &body);
    let sent = (0..30).map(|id: u16| {
        let (github, mut headers, body) = (github.clone(), headers.clone(), body.clone());
        headers.insert("x-github-delivery", id.into());
        async move { github.post("/webhook", headers, body).await.unwrap() }
    });
    let mut answers = JoinSet::from_iter(sent).join_all().await;
    answers.retain(|answer| answer != UNAVAILABLE);
    let inbox = Inbox::open(&database.url).await.unwrap();
    while inbox.status().await.unwrap().done < answers.len() as u64 {
        sleep(Duration::from_millis(100)).await;
    }
    let id = process.line_with("process").await["process ".len()..].parse();
    vec![memory_of(id.unwrap(), "VmHWM"), answers.len() as f64]
}
