//! One connection, which is opened when it is needed and replaced when it fails.
//!
//! It is not a pool of sqlx. That pings each connection that comes back, with no time limit, so a
//! server that stops answering would hold the connection's place for ever.

#[cfg(feature = "postgres")]
use super::postgres;
#[cfg(feature = "sqlite")]
use super::sqlite;
use super::{dialect::Dialect, transaction::Transaction};
use crate::error::{ErrorKind, Result};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::Mutex,
    time::{Instant, timeout_at},
};

#[derive(Clone)]
pub(super) enum Address {
    #[cfg(feature = "sqlite")]
    Sqlite(Arc<sqlx::sqlite::SqliteConnectOptions>),
    #[cfg(feature = "postgres")]
    Postgres(Arc<sqlx::postgres::PgConnectOptions>),
}

pub(super) enum Connection {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqliteConnection),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgConnection),
}

#[derive(Clone, Copy)]
pub(super) enum Access {
    Read,
    Write,
}

#[derive(Clone)]
pub(crate) struct Link {
    address: Address,
    access: Access,
    /// Empty until the first transaction, and after any that did not commit.
    idle: Arc<Mutex<Option<Connection>>>,
}

impl Link {
    pub(super) fn new(address: Address, access: Access) -> Self {
        Self {
            address,
            access,
            idle: Arc::default(),
        }
    }

    pub(super) fn another(&self) -> Self {
        match self.address {
            // SQLite has one writer at a time. On one connection they take turns in order. On
            // several they would sleep and try again.
            #[cfg(feature = "sqlite")]
            Address::Sqlite(_) => self.clone(),
            #[cfg(feature = "postgres")]
            Address::Postgres(_) => Self::new(self.address.clone(), self.access),
        }
    }

    /// Starts a transaction, which fails unless it has committed within `timeout`.
    pub(crate) async fn begin(&self, timeout: Duration) -> Result<Transaction<'_>> {
        let deadline = Deadline::after(timeout);
        let begin = async {
            let mut idle = self.idle.lock().await;
            if let Some(mut connection) = idle.take() {
                // The server may have restarted since, or a firewall may have forgotten the
                // connection. No sender should get 503 for that, so leave time for a new one.
                let begun =
                    Deadline::after(timeout / 4).run(connection.begin(self.access, timeout));
                if begun.await.is_ok() {
                    return Ok(Transaction::new(connection, idle, deadline));
                }
            }
            let mut connection = self.connect().await?;
            connection.begin(self.access, timeout).await?;
            Ok(Transaction::new(connection, idle, deadline))
        };
        // Boxed, because connecting makes a large future.
        deadline.run(Box::pin(begin)).await
    }

    async fn connect(&self) -> Result<Connection> {
        Ok(match &self.address {
            #[cfg(feature = "sqlite")]
            Address::Sqlite(options) => Connection::Sqlite(sqlite::connect(options).await?),
            #[cfg(feature = "postgres")]
            Address::Postgres(options) => Connection::Postgres(postgres::connect(options).await?),
        })
    }
}

impl Connection {
    pub(super) fn dialect(&self) -> &'static Dialect {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => &sqlite::DIALECT,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => &postgres::DIALECT,
        }
    }

    async fn begin(&mut self, access: Access, _timeout: Duration) -> Result<()> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(connection) => sqlite::begin(connection, access).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(connection) => postgres::begin(connection, access, _timeout).await,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Deadline {
    at: Instant,
    timeout: Duration,
}

impl Deadline {
    fn after(timeout: Duration) -> Self {
        let at = Instant::now() + timeout;
        Self { at, timeout }
    }

    pub(super) async fn run<T>(self, work: impl Future<Output = Result<T>>) -> Result<T> {
        timeout_at(self.at, work).await.unwrap_or_else(|_| {
            Err(ErrorKind::Database.because(format_args!(
                "the database did not answer within {:.1?}; it may be locked, overloaded or down",
                self.timeout
            )))
        })
    }
}
