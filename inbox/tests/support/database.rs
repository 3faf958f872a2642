//! A new SQLite file, or a new database on a real PostgreSQL server that the tests start. Without
//! PostgreSQL's programs, those tests fail.
#![allow(dead_code, unreachable_pub, reason = "each user needs a part")]

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row, SqliteConnection};
use std::{
    env, fs,
    net::TcpListener,
    os::unix::{
        fs::{MetadataExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
};
use tempfile::TempDir;

/// Makes two tests of each `async fn(&Database)`.
#[allow(unused_macros)]
macro_rules! on_both_databases {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn sqlite() {
                super::$test(&super::Database::sqlite()).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn postgres() {
                super::$test(&super::Database::postgres().await).await;
            }
        }
    )*};
}
#[allow(unused_imports)]
pub(crate) use on_both_databases;

pub struct Database {
    pub url: String,
    /// Holds the SQLite file, and whatever else a test writes.
    pub folder: TempDir,
    pub server: Option<Arc<Server>>,
}

impl Database {
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            url: format!("sqlite:{}/inbox.db", folder.path().display()),
            folder,
            server: None,
        }
    }

    /// On a server that the tests share.
    pub async fn postgres() -> Self {
        static SHARED: LazyLock<Arc<Server>> = LazyLock::new(Server::new);
        Self::on(SHARED.clone()).await
    }

    pub async fn on(server: Arc<Server>) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("test_{}", COUNT.fetch_add(1, Ordering::Relaxed));
        let mut database = Self {
            url: server.url("postgres"),
            folder: TempDir::new().unwrap(),
            server: None,
        };
        database.query(&format!("CREATE DATABASE {name}")).await;
        database.url = server.url(&name);
        database.server = Some(server);
        database
    }

    /// Another of the same kind, which a test may stop or starve.
    pub async fn on_its_own_server(&self) -> Self {
        match self.server {
            Some(_) => Self::on(Server::new()).await,
            None => Self::sqlite(),
        }
    }

    /// Fills it from a file in `tests/fixtures`.
    pub async fn restore(&self, fixtures: &str, name: &str) {
        match self.server {
            Some(_) => {
                let dump = fs::read_to_string(format!("{fixtures}/{name}.postgres.sql")).unwrap();
                self.query(&dump).await;
            }
            None => {
                let file = self.folder.path().join("inbox.db");
                fs::copy(format!("{fixtures}/{name}.sqlite"), file).unwrap();
            }
        }
    }

    /// The first for SQLite, the second for PostgreSQL.
    pub fn either<T>(&self, sqlite: T, postgres: T) -> T {
        if self.server.is_none() {
            sqlite
        } else {
            postgres
        }
    }

    pub async fn connect(&self) -> Session {
        if self.url.starts_with("postgres") {
            return Session::Postgres(PgConnection::connect(&self.url).await.unwrap());
        }
        let url = format!("{}?mode=rwc", self.url);
        let mut connection = SqliteConnection::connect(&url).await.unwrap();
        let wait = sqlx::raw_sql("PRAGMA busy_timeout = 60000");
        wait.execute(&mut connection).await.unwrap();
        Session::Sqlite(connection)
    }

    /// Gives the first column, where it is text.
    pub async fn query(&self, sql: &str) -> Vec<String> {
        let mut session = self.connect().await;
        let texts = session.query(sql).await;
        session.close().await;
        texts
    }

    /// Counts the rows of a table, which may have a `WHERE` after it.
    pub async fn count(&self, rows: &str) -> usize {
        let sql = format!("SELECT CAST(count(*) AS TEXT) FROM {rows}");
        self.query(&sql).await[0].parse().unwrap()
    }

    /// Keeps every delivery from being committed, until the session is closed.
    pub async fn lock(&self) -> Session {
        let mut session = self.connect().await;
        let table = "BEGIN; LOCK webhook_inbox_deliveries IN EXCLUSIVE MODE";
        session.query(self.either("BEGIN IMMEDIATE", table)).await;
        session
    }
}

pub enum Session {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

impl Session {
    pub async fn query(&mut self, sql: &str) -> Vec<String> {
        let sql = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(connection) => {
                let rows = sql.fetch_all(connection).await.unwrap();
                rows.iter().flat_map(|row| row.try_get(0)).collect()
            }
            Self::Postgres(connection) => {
                let rows = sql.fetch_all(connection).await.unwrap();
                rows.iter().flat_map(|row| row.try_get(0)).collect()
            }
        }
    }

    pub async fn close(self) {
        match self {
            Self::Sqlite(connection) => connection.close().await.unwrap(),
            Self::Postgres(connection) => connection.close().await.unwrap(),
        }
    }
}

/// A PostgreSQL server on a loopback port.
pub struct Server {
    pub folder: PathBuf,
    pub port: u16,
    /// Stops the server and removes its folder when its stdin closes, even if the tests are killed.
    janitor: Child,
}

impl Server {
    pub fn new() -> Arc<Self> {
        const NOBODY: u32 = 65534;
        let folder = TempDir::new().unwrap().keep();
        // PostgreSQL refuses to run as root.
        if folder.metadata().unwrap().uid() == 0 {
            chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let script = r#"trap '' INT; read _; "$0" stop -m immediate; rm -rf "$1""#;
        let mut janitor = as_owner_of(&folder, Path::new("sh"));
        janitor.args(["-c", script]).arg(pg_ctl()).arg(&folder);
        janitor
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut server = Self {
            janitor: janitor.spawn().unwrap(),
            port: 0,
            folder,
        };
        let options = "--no-sync --auth=trust --username=postgres --locale=C --encoding=UTF8";
        server.control(&["init", "-o", options]);
        server.port = unused_port();
        server.start();
        Arc::new(server)
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    pub fn start(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k '' -N 300", self.port);
        self.control(&["start", "-l", "log", "-o", &options]);
    }

    /// Stops it with no checkpoint.
    pub fn crash(&self) {
        self.control(&["stop", "-m", "immediate"]);
    }

    pub fn control(&self, arguments: &[&str]) {
        run(self.command(&pg_ctl()).args(arguments));
    }

    /// A command that runs as the server's user, in its folder.
    pub fn command(&self, program: &Path) -> Command {
        as_owner_of(&self.folder, program)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // This closes its stdin first.
        let _ = self.janitor.wait();
    }
}

/// One below the range from which the system gives ports to clients, so that none of them takes it
/// while its server is stopped.
fn unused_port() -> u16 {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    loop {
        let offset = std::process::id() as usize * 50 + COUNT.fetch_add(1, Ordering::Relaxed);
        let port = 12_000 + (offset % 20_000) as u16;
        if TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

/// The one in the `PATH`, or else in the folders where Debian keeps the server's programs.
fn pg_ctl() -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
    let debian = versions.map(|version| version.unwrap().path().join("bin"));
    let path = env::var_os("PATH").unwrap_or_default();
    let mut programs = env::split_paths(&path)
        .chain(debian)
        .map(|it| it.join("pg_ctl"));
    programs.find(|it| it.exists()).unwrap_or("pg_ctl".into())
}

fn as_owner_of(folder: &Path, program: &Path) -> Command {
    let (mut command, owner) = (Command::new(program), folder.metadata().unwrap());
    command.uid(owner.uid()).gid(owner.gid());
    command.current_dir(folder).env("PGDATA", "data");
    command
}

/// Gives what the command printed.
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| {
        panic!("cannot run {command:?} ({error}); `.ci/inbox` lists what these tests need")
    });
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}
