//! Runs statements on either database.

use super::{
    dialect::Dialect,
    link::{Connection, Deadline},
};
use crate::error::{Error, Result};
use futures_util::TryFutureExt;
use sqlx::{AssertSqlSafe, Connection as _, Row as _};
use std::time::Duration;
use tokio::sync::MutexGuard;

/// If it is dropped before its commit, its connection closes, and the database rolls it back. So a
/// connection that failed or was interrupted is never used again.
pub(crate) struct Transaction<'a> {
    pub(super) connection: Connection,
    home: MutexGuard<'a, Option<Connection>>,
    deadline: Deadline,
}

/// Runs the same code for each database. It cannot be a function, because their types differ.
macro_rules! on_either {
    ($enum:ident, $value:expr, |$inner:ident| $code:expr) => {
        match $value {
            #[cfg(feature = "sqlite")]
            $enum::Sqlite($inner) => $code,
            #[cfg(feature = "postgres")]
            $enum::Postgres($inner) => $code,
        }
    };
}

/// Makes the parameters of a statement.
macro_rules! values {
    ($($value:expr),* $(,)?) => {
        vec![$($crate::store::transaction::Value::from($value)),*]
    };
}
pub(super) use values;

impl<'a> Transaction<'a> {
    pub(super) fn new(
        connection: Connection,
        home: MutexGuard<'a, Option<Connection>>,
        deadline: Deadline,
    ) -> Self {
        Self {
            connection,
            home,
            deadline,
        }
    }

    pub(super) fn dialect(&self) -> &'static Dialect {
        self.connection.dialect()
    }

    /// Runs one statement, and gives its rows.
    pub(super) async fn run(&mut self, sql: &str, values: Vec<Value>) -> Result<Vec<Row>> {
        let sql = AssertSqlSafe(self.dialect().expand(sql));
        on_either!(Connection, &mut self.connection, |connection| {
            let query = values
                .into_iter()
                .fold(sqlx::query(sql), |query, value| match value {
                    Value::Integer(number) => query.bind(number),
                    Value::Text(text) => query.bind(text),
                    Value::Bytes(bytes) => query.bind(bytes),
                });
            let rows = query.fetch_all(connection).map_err(Error::database);
            let rows = self.deadline.run(rows).await?;
            Ok(rows.into_iter().map(Row::from).collect())
        })
    }

    /// Runs a statement, and gives the integer in its first column, for each row.
    pub(super) async fn integers(&mut self, sql: &str, values: Vec<Value>) -> Result<Vec<i64>> {
        let rows = self.run(sql, values).await?;
        rows.iter().map(|row| row.integer(0)).collect()
    }

    /// Runs statements that have no parameters.
    pub(super) async fn run_script(&mut self, sql: &str) -> Result<()> {
        let script = sqlx::raw_sql(AssertSqlSafe(self.dialect().expand(sql)));
        on_either!(Connection, &mut self.connection, |connection| {
            let done = script.execute(connection).map_err(Error::database);
            self.deadline.run(done).await.map(drop)
        })
    }

    /// Keeps every other transaction that locks one of these names waiting, until this one ends.
    /// Lock all of them in one call, before changing any row, or two transactions can deadlock.
    pub(super) async fn lock(&mut self, names: &[&str]) -> Result<()> {
        if let Some(sql) = self.dialect().lock
            && !names.is_empty()
        {
            self.run(sql, values![list(names)]).await?;
        }
        Ok(())
    }

    /// After an error, it is not known whether the transaction was committed.
    pub(crate) async fn commit(mut self) -> Result<()> {
        self.run_script("COMMIT").await?;
        // A buffer would otherwise keep the size of the largest delivery.
        on_either!(Connection, &mut self.connection, |it| it.shrink_buffers());
        *self.home = Some(self.connection);
        Ok(())
    }
}

/// A statement's parameter.
pub(super) enum Value {
    Integer(i64),
    Text(Option<String>),
    Bytes(Vec<u8>),
}

/// The parameter `$1` of a statement that takes a list.
pub(super) fn list<T: Clone + Into<serde_json::Value>>(items: &[T]) -> Value {
    Value::Text(Some(serde_json::Value::from(items).to_string()))
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        Self::Integer(number.try_into().unwrap_or(i64::MAX))
    }
}

/// In milliseconds, as the tables hold times. The limit leaves room to add the current time.
impl From<Duration> for Value {
    fn from(time: Duration) -> Self {
        Self::Integer(time.min(crate::inbox::FOREVER).as_millis() as i64)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Some(text).into()
    }
}

impl From<Option<&str>> for Value {
    fn from(text: Option<&str>) -> Self {
        Self::Text(text.map(Into::into))
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Bytes(bytes)
    }
}

pub(super) enum Row {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::sqlite::SqliteRow),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::postgres::PgRow),
}

#[cfg(feature = "sqlite")]
impl From<sqlx::sqlite::SqliteRow> for Row {
    fn from(row: sqlx::sqlite::SqliteRow) -> Self {
        Self::Sqlite(row)
    }
}

#[cfg(feature = "postgres")]
impl From<sqlx::postgres::PgRow> for Row {
    fn from(row: sqlx::postgres::PgRow) -> Self {
        Self::Postgres(row)
    }
}

/// A row with odd values is still read, so that it cannot stop the rows beside it.
impl Row {
    pub(super) fn integer(&self, column: usize) -> Result<i64> {
        on_either!(Row, self, |row| row.try_get(column)).map_err(Error::database)
    }

    /// A count or a size.
    pub(super) fn unsigned(&self, column: usize) -> Result<u32> {
        Ok(self.integer(column)?.clamp(0, u32::MAX.into()) as u32)
    }

    pub(super) fn bytes(&self, column: usize) -> Result<Option<&[u8]>> {
        on_either!(Row, self, |row| row.try_get_unchecked(column)).map_err(Error::database)
    }

    pub(super) fn text(&self, column: usize) -> Result<Option<String>> {
        let bytes = self.bytes(column)?;
        Ok(bytes.map(|bytes| String::from_utf8_lossy(bytes).into()))
    }
}
