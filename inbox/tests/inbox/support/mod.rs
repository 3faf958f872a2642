//! Receivers and workers in the test's own process.

#[path = "../../support/database.rs"]
mod database;
#[path = "../../../../tests/support/process.rs"]
mod process;
mod replica;
mod script;
#[path = "../../support/sender.rs"]
mod sender;

pub use database::*;
pub use process::{Process, eventually};
pub use replica::Replica;
pub use script::{Journal, Script, Step};
pub use sender::*;
pub use std::time::Duration;
pub use tokio::{task::JoinSet, time::sleep};
pub use webhook_inbox::{Entry, ErrorKind, Filter, Inbox, State};

use axum::{Router, handler::Handler, routing::post};
use tokio::{net::TcpListener, sync::oneshot, task::JoinHandle};
use tower_webhook::GithubSignature;
use webhook_inbox::{Error, Workers, github_issue_key};

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");
/// Short, but long enough that a busy machine rarely ends it.
pub const SHORT_LEASE: Duration = Duration::from_secs(3);
pub const HOUR: Duration = Duration::from_secs(3600);

/// Opens the inbox, and receives from GitHub at `/webhook`.
pub async fn open(database: &Database) -> (Inbox, Sender) {
    let inbox = Inbox::open(&database.url).await.unwrap();
    (inbox.clone(), serve(app(&inbox)).await)
}

pub fn app(inbox: &Inbox) -> Router {
    let receiver = inbox.receiver().one_at_a_time_by(github_issue_key);
    route(receiver).route_layer(GithubSignature::new(SECRET))
}

pub fn route<T: 'static>(handler: impl Handler<T, ()>) -> Router {
    Router::new().route("/webhook", post(handler))
}

pub async fn serve(app: Router) -> Sender {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    Sender::to(&origin)
}

/// Workers in a task. Dropping this stops them as a crash would.
pub struct Running(JoinHandle<Result<(), Error>>, Option<oneshot::Sender<()>>);

impl Running {
    pub fn start(workers: Workers) -> Self {
        let (stop, stopped) = oneshot::channel();
        let run = workers.run_until(async { drop(stopped.await) });
        Self(tokio::spawn(run), Some(stop))
    }

    pub fn signal(&mut self) {
        self.1 = None;
    }

    pub async fn stop(mut self) {
        self.signal();
        (&mut self.0).await.unwrap().unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Waiting, running, done, ignored and failed.
pub async fn counts(inbox: &Inbox) -> [u64; 5] {
    let it = inbox.status().await.unwrap();
    [it.waiting, it.running, it.done, it.ignored, it.failed]
}

pub async fn wait_for(inbox: &Inbox, expected: [u64; 5]) {
    let what = format!("the counts are {expected:?}");
    eventually(&what, async || counts(inbox).await == expected).await;
}

/// Waits until nothing is waiting or running.
pub async fn drained(inbox: &Inbox) {
    eventually("the inbox is drained", async || {
        counts(inbox).await[..2] == [0, 0]
    })
    .await;
}

pub async fn wait_for_workers(inbox: &Inbox, count: usize) {
    let are_there = async || inbox.status().await.unwrap().workers.len() == count;
    eventually(&format!("there are {count} workers"), are_there).await;
}

/// The entry that has this id from its sender.
pub async fn find(inbox: &Inbox, id: impl ToString) -> Entry {
    let found = inbox.list(Filter::new().delivery_id(&id.to_string())).await;
    let [entry] = found.unwrap().try_into().unwrap();
    entry
}

pub async fn error_of(inbox: &Inbox, id: impl ToString) -> String {
    find(inbox, id).await.error.unwrap()
}

#[track_caller]
pub fn assert_has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{text:?} lacks {part:?}");
}
