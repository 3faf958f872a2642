//! What is particular to SQLite.

use super::{
    dialect::Dialect,
    link::{Access, Address},
};
use crate::error::{Error, ErrorKind, Result};
use sqlx::{
    ConnectOptions, SqliteConnection,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous},
};
use std::{path::Path, time::Duration};

pub(super) const DIALECT: Dialect = Dialect {
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    list: "json_each($1)",
    rows: "json_each($1)",
    in_: "IN",
    end: "",
    skip_locked: "",
    keep_rows: "",
    serial: "INTEGER PRIMARY KEY AUTOINCREMENT",
    integer: "INTEGER",
    bytes: "BLOB",
    strict: "STRICT",
    lock: None,
    find_schema: "SELECT 1 FROM sqlite_schema WHERE name = 'webhook_inbox_schema'",
    tune_tables: None,
    // A user's own table may be called `jobs` too.
    find_apalis: "SELECT 1 FROM pragma_table_info('jobs')
                  WHERE name IN ('job_type', 'idempotency_key', 'lock_by')
                  LIMIT 1 OFFSET 2",
    apalis_jobs: "(SELECT id, job_type, job, status, attempts, last_result, run_at * 1000 AS run_at
                   FROM jobs)",
};

/// How long SQLite's thread waits for another process's lock, before we ask it to try again.
/// Its own pauses would grow to 100 ms, and a busy process would then rarely let this one in.
const BUSY_TIMEOUT: Duration = Duration::from_millis(20);

pub(super) fn address(url: &str, create: bool) -> Result<Address> {
    let options: SqliteConnectOptions = url.parse().map_err(|error| {
        ErrorKind::Config.because(format_args!("the SQLite URL is not valid: {error}"))
    })?;
    let file = options.get_filename();
    if !create && matches!(file.try_exists(), Ok(false)) {
        let cause = format!("the SQLite file {} does not exist", file.display());
        return Err(ErrorKind::NotFound.because(cause));
    }
    Ok(durable(options))
}

pub(super) fn address_in(folder: &Path) -> Address {
    durable(SqliteConnectOptions::new().filename(folder.join("inbox.db")))
}

fn durable(options: SqliteConnectOptions) -> Address {
    let options = options
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // On macOS, only this makes the drive write its cache out.
        .pragma("fullfsync", "ON")
        // Gives back the disk that the log took during a burst.
        .pragma("journal_size_limit", "67108864")
        .busy_timeout(BUSY_TIMEOUT)
        .disable_statement_logging();
    Address::Sqlite(options.into())
}

pub(super) async fn connect(options: &SqliteConnectOptions) -> Result<SqliteConnection> {
    let (connection, mode) = loop {
        match connect_and_read_mode(options).await {
            Ok(connected) => break connected,
            // SQLite does not wait by itself when two processes turn on the log of a new file.
            Err(error) if is_busy(&error) => tokio::time::sleep(BUSY_TIMEOUT).await,
            Err(error) => {
                let file = options.get_filename().display();
                let cause = format!("cannot open the SQLite file {file}: {error}");
                return Err(ErrorKind::Database.because(cause));
            }
        }
    };
    // A database in memory, or in a file without a name, cannot have this mode.
    if mode != "wal" {
        return Err(ErrorKind::Config.because(
            "the SQLite database is not a writable file, so it would not survive a crash; give it \
             a path, as in `sqlite:inbox.db`, or use `Inbox::temporary` in a test",
        ));
    }
    Ok(connection)
}

async fn connect_and_read_mode(
    options: &SqliteConnectOptions,
) -> sqlx::Result<(SqliteConnection, String)> {
    let mut connection = options.connect().await?;
    let mode = sqlx::query_scalar("PRAGMA journal_mode");
    let mode = mode.fetch_one(&mut connection).await?;
    Ok((connection, mode))
}

/// Takes the lock that the transaction needs, so that no later statement finds the file busy.
pub(super) async fn begin(connection: &mut SqliteConnection, access: Access) -> Result<()> {
    let take_lock = match access {
        Access::Write => "BEGIN IMMEDIATE",
        Access::Read => {
            let begin = sqlx::query("BEGIN").execute(&mut *connection);
            begin.await.map_err(Error::database)?;
            "PRAGMA schema_version"
        }
    };
    loop {
        match sqlx::query(take_lock).execute(&mut *connection).await {
            Err(error) if is_busy(&error) => tokio::time::sleep(Duration::from_millis(1)).await,
            result => return result.map(drop).map_err(Error::database),
        }
    }
}

fn is_busy(error: &sqlx::Error) -> bool {
    const SQLITE_BUSY: u32 = 5;
    let code = error.as_database_error().and_then(|error| error.code());
    // The higher bits say why it is busy.
    code.and_then(|code| code.parse::<u32>().ok())
        .is_some_and(|code| code & 0xff == SQLITE_BUSY)
}
