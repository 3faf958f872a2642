//! The tables, and every statement on them. Each step is a method of [`Transaction`], and is
//! written once for both databases.
//!
//! SQLite has one writer at a time, so its transactions never overlap. On PostgreSQL, a transaction
//! first [locks](Transaction::lock) the identities and the order keys that it will touch.

mod apalis;
mod arrivals;
mod claims;
mod dialect;
mod endings;
mod leases;
mod link;
#[cfg(feature = "postgres")]
mod postgres;
mod records;
mod schema;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(all(test, feature = "sqlite", feature = "postgres"))]
mod tests;
mod transaction;

pub(crate) use apalis::OldJob;
pub(crate) use arrivals::{Arrival, Labels};
pub(crate) use claims::{Capacity, Claim, Encoded, MAX_ABANDONED, SUSPECT};
pub(crate) use endings::{Ending, Next, Recorded};
pub(crate) use link::Link;
pub(crate) use transaction::Transaction;

use crate::error::{ErrorKind, Result};
use link::{Access, Address};
use std::time::Duration;

/// How long opening, or one step of an operator's command, may take.
const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Database {
    reader: Link,
    /// For the writes that no sender or lease waits for.
    writer: Link,
    /// The folder of a temporary inbox.
    #[cfg(feature = "sqlite")]
    _folder: Option<tempfile::TempDir>,
}

impl Database {
    pub(crate) async fn open(url: &str, create: bool) -> Result<Self> {
        let address = match url.split_once(':') {
            #[cfg(feature = "sqlite")]
            Some(("sqlite", _)) => sqlite::address(url, create)?,
            #[cfg(feature = "postgres")]
            Some(("postgres" | "postgresql", rest)) if rest.starts_with("//") => {
                postgres::address(url)?
            }
            #[cfg(not(feature = "sqlite"))]
            Some(("sqlite", _)) => return Err(missing_feature("sqlite")),
            #[cfg(not(feature = "postgres"))]
            Some(("postgres" | "postgresql", _)) => return Err(missing_feature("postgres")),
            _ => {
                let cause = "the database URL must start with `sqlite:` or `postgres://`";
                return Err(ErrorKind::Config.because(cause));
            }
        };
        Self::at(address, create).await
    }

    #[cfg(feature = "sqlite")]
    pub(crate) async fn temporary() -> Result<Self> {
        let folder = tempfile::tempdir().map_err(crate::Error::database)?;
        let mut database = Self::at(sqlite::address_in(folder.path()), true).await?;
        database._folder = Some(folder);
        Ok(database)
    }

    async fn at(address: Address, create: bool) -> Result<Self> {
        let database = Self {
            reader: Link::new(address.clone(), Access::Read),
            writer: Link::new(address, Access::Write),
            #[cfg(feature = "sqlite")]
            _folder: None,
        };
        let mut transaction = database.write().await?;
        transaction.migrate(create).await?;
        transaction.commit().await?;
        Ok(database)
    }

    pub(crate) async fn read(&self) -> Result<Transaction<'_>> {
        self.reader.begin(PATIENCE).await
    }

    pub(crate) async fn write(&self) -> Result<Transaction<'_>> {
        self.writer.begin(PATIENCE).await
    }

    /// A link for a task whose writes must not wait for those of other tasks.
    pub(crate) fn own_writer(&self) -> Link {
        self.writer.another()
    }
}

#[cfg(not(all(feature = "sqlite", feature = "postgres")))]
fn missing_feature(name: &str) -> crate::Error {
    let cause = format!("this database URL needs the feature `{name}` of webhook-inbox");
    ErrorKind::Config.because(cause)
}
