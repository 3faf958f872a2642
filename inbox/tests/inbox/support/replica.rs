//! A service in a process of its own, which tests kill, pause and starve. It is this test program,
//! started again.

use super::*;
use std::{env, process::Command};
use tokio::signal::unix::{SignalKind, signal};

pub struct Replica {
    pub process: Process,
    pub id: String,
    pub github: Sender,
}

impl Replica {
    pub async fn start(database: &Database) -> Self {
        Self::with(database, &[]).await
    }

    pub async fn with(database: &Database, variables: &[(&str, &str)]) -> Self {
        let mut command = Command::new("sh");
        // A write past the limit on file sizes must fail, and an abort must leave no core file.
        command.args(["-c", r#"trap '' XFSZ; ulimit -c 0; exec "$0" "$@""#]);
        command.arg(env::current_exe().unwrap());
        command.args([
            "--exact",
            "support::replica::main",
            "--ignored",
            "--nocapture",
        ]);
        command
            .env("DATABASE_URL", &database.url)
            .env("JOURNAL", Journal::of(database).0);
        let process = Process::spawn(command.envs(variables.iter().copied()));
        let line = process.line_with("listening on").await;
        let mut words = line.rsplit(' ');
        Self {
            github: Sender::to(words.next().unwrap()),
            id: words.nth(2).unwrap().into(),
            process,
        }
    }

    /// What Linux says of the process.
    pub fn status(&self) -> String {
        std::fs::read_to_string(format!("/proc/{}/status", self.id)).unwrap()
    }

    pub fn is(&self, state: &str) -> bool {
        self.status().contains(&format!("({state})"))
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "not a test, but the `main` of a `Replica`"]
async fn main() {
    let Ok(journal) = env::var("JOURNAL").map(|path| Journal(path.into())) else {
        panic!("only `Replica::start` runs this");
    };
    let number = |name, default: u64| env::var(name).map_or(default, |it| it.parse().unwrap());
    tracing_subscriber::fmt().init();
    let mut terminate = signal(SignalKind::terminate()).unwrap();

    let timeout = Duration::from_millis(number("COMMIT_MS", 8000));
    let url = env::var("DATABASE_URL").unwrap();
    let inbox = Inbox::builder()
        .commit_timeout(timeout)
        .open(&url)
        .await
        .unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (id, address) = (std::process::id(), listener.local_addr().unwrap());
    println!("process {id} listening on http://{address}");
    tokio::spawn(axum::serve(listener, app(&inbox)).into_future());

    let shutdown = async {
        terminate.recv().await;
    };
    let lease = number("LEASE_MS", SHORT_LEASE.as_millis() as u64);
    let workers = (journal.workers(&inbox).lease(Duration::from_millis(lease)))
        .max_attempts(number("MAX_ATTEMPTS", 12) as u32);
    match number("WORKERS", 16) {
        0 => shutdown.await,
        count => workers
            .concurrency(count as usize)
            .run_until(shutdown)
            .await
            .unwrap(),
    }
}
