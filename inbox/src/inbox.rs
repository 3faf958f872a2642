//! Opens an inbox, and holds what its receivers and workers share.

use crate::{
    Receiver, Workers,
    error::{Error, ErrorKind},
    receiver::Commits,
    store::Database,
};
use axum::Router;
use std::{fmt, sync::Arc, time::Duration};
use tokio::sync::watch;

/// A durable queue of verified deliveries, in your database.
///
/// [`receiver`](Self::receiver) fills it, and [`workers`](Self::workers) empties it. A process may
/// do either or both. The other methods are what the `webhook-inbox` command does.
///
/// It opens connections of its own, so your handlers cannot use them up. Clones share them. It
/// needs a Tokio runtime.
///
/// **Nothing is verified again, so whoever can write to the database can forge a delivery.**
#[derive(Clone)]
pub struct Inbox(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) database: Database,
    pub(crate) commits: Commits,
    /// Wakes this process's workers when it has queued something. Other processes poll.
    pub(crate) queued: watch::Sender<()>,
}

impl Inbox {
    /// Connects, and creates the inbox's tables if they are missing.
    ///
    /// | URL | Feature | Notes |
    /// |---|---|---|
    /// | `sqlite:inbox.db` | `sqlite` | Creates the file if it is missing |
    /// | `postgres://user:password@host/name` | `postgres` | Uses TLS if the server offers it. Add `?sslmode=verify-full` to demand it and check the certificate |
    ///
    /// The tables' names start with `webhook_inbox_`. Your own tables and migrations can be in the
    /// same database.
    ///
    /// # Errors
    ///
    /// If the URL is not valid or names a database in memory, if the database cannot be reached, or
    /// if a later release of this crate has changed the tables.
    pub async fn open(url: &str) -> Result<Self, Error> {
        Self::builder().open(url).await
    }

    /// Sets limits before opening.
    pub fn builder() -> InboxBuilder {
        InboxBuilder {
            commit_timeout: Duration::from_secs(8),
            max_waiting_bytes: 128 << 20,
            create_if_missing: true,
        }
    }

    /// Opens an empty inbox for a test, in a SQLite file that is deleted with the last clone. See
    /// [`Workers::run_until_idle`] for an example.
    ///
    /// # Errors
    ///
    /// If the file cannot be created in the system's temporary folder.
    #[cfg(feature = "sqlite")]
    pub async fn temporary() -> Result<Self, Error> {
        Ok(Self::builder().start(Database::temporary().await?))
    }

    /// Makes the Axum handler that commits each delivery and answers its sender.
    pub fn receiver(&self) -> Receiver {
        Receiver::new(self.clone())
    }

    /// Makes the workers that give stored deliveries to `handlers`.
    ///
    /// The router must have the same paths as the receiving one, with any prefix from `nest`. It
    /// must have no verifying layer, since a stored delivery has no signature. So never serve it.
    pub fn workers(&self, handlers: Router) -> Workers {
        Workers::new(self.clone(), handlers)
    }
}

/// Leaves out the URL, which may hold a password.
impl fmt::Debug for Inbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").finish_non_exhaustive()
    }
}

/// The options of an [`Inbox`], from [`Inbox::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct InboxBuilder {
    commit_timeout: Duration,
    max_waiting_bytes: usize,
    create_if_missing: bool,
}

impl InboxBuilder {
    /// How long a sender waits for its commit before it gets 503. The default is 8 s, because
    /// GitHub waits 10 s for the answer.
    pub fn commit_timeout(mut self, timeout: Duration) -> Self {
        self.commit_timeout = timeout.min(FOREVER);
        self
    }

    /// How many bytes of deliveries may wait in memory for their commit. One that does not fit gets
    /// 503. The default is 128 MiB.
    ///
    /// A quarter is kept for deliveries of up to 1 MiB, and the rest for larger ones. A delivery
    /// that is larger than its whole share is taken when no other is waiting there.
    pub fn max_waiting_bytes(mut self, bytes: usize) -> Self {
        self.max_waiting_bytes = bytes;
        self
    }

    /// Whether to create a missing SQLite file and missing tables. The default is `true`. Turn it
    /// off in a tool that inspects an inbox, so that a mistyped URL gives [`ErrorKind::NotFound`].
    pub fn create_if_missing(mut self, create: bool) -> Self {
        self.create_if_missing = create;
        self
    }

    /// Opens the inbox, as [`Inbox::open`] does.
    ///
    /// # Errors
    ///
    /// Those of [`Inbox::open`], and if a limit is zero.
    pub async fn open(self, url: &str) -> Result<Inbox, Error> {
        if self.commit_timeout.is_zero() || self.max_waiting_bytes == 0 {
            let cause = "`commit_timeout` and `max_waiting_bytes` must be more than zero";
            return Err(ErrorKind::Config.because(cause));
        }
        let database = Database::open(url, self.create_if_missing).await?;
        Ok(self.start(database))
    }

    fn start(self, database: Database) -> Inbox {
        let queued = watch::Sender::new(());
        let (bytes, timeout) = (self.max_waiting_bytes, self.commit_timeout);
        let commits = Commits::start(&database, &queued, bytes, timeout);
        Inbox(Arc::new(Shared {
            database,
            commits,
            queued,
        }))
    }
}

/// Longer times are cut to this one, a century, so that no sum of times overflows.
pub(crate) const FOREVER: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
