//! What an operator sees of an inbox.

use crate::{Error, ErrorKind, order, text};
use std::{
    fmt,
    str::FromStr,
    time::{Duration, SystemTime},
};

/// Where a delivery is in its life. `Display` and `FromStr` use the lower-case names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It waits for a worker, for its next attempt, or for an earlier delivery with the same key.
    Waiting,
    /// A worker has claimed it.
    Running,
    /// Its handler answered 2xx.
    Done,
    /// No worker had a handler for its event.
    Ignored,
    /// It has failed for good. It stays until it is retried, redelivered or discarded.
    Failed,
}

impl State {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Running => "running",
            Self::Done => "done",
            Self::Ignored => "ignored",
            Self::Failed => "failed",
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for State {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        use State::*;
        let mut states = [Waiting, Running, Done, Ignored, Failed].into_iter();
        states.find(|state| state.name() == name).ok_or_else(|| {
            ErrorKind::Config.because("a state is waiting, running, done, ignored or failed")
        })
    }
}

/// An inbox at one moment, from [`Inbox::status`](crate::Inbox::status).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// How many deliveries are [waiting](State::Waiting).
    pub waiting: u64,
    /// How many are running.
    pub running: u64,
    /// How many are done, and not yet pruned.
    pub done: u64,
    /// How many were ignored, and are not yet pruned.
    pub ignored: u64,
    /// How many have failed for good.
    pub failed: u64,
    /// How long ago the oldest waiting delivery was received.
    pub oldest_waiting: Option<Duration>,
    /// The workers that hold a lease, in the order in which they started.
    pub workers: Vec<LiveWorker>,
}

/// One running [`Workers`](crate::Workers), in any process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiveWorker {
    /// The `worker` in its log lines.
    pub id: u64,
    /// Its host and its process id, for people to read.
    pub name: String,
    /// When it started, by the database's clock.
    pub started_at: SystemTime,
    /// How many deliveries it is running.
    pub running: u64,
}

/// One delivery, without its payload. Its text is cut to a length and escaped, so it is safe to
/// print. Its times are by the database's clock.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Its number in this inbox, and the `inbox_id` in log lines. It is never used again.
    pub id: u64,
    /// Where it is in its life.
    pub state: State,
    /// The name of the scheme that verified it, such as `github`.
    pub scheme: String,
    /// The event's name, if the sender gave one.
    pub event: Option<String>,
    /// The sender's id for it, such as `X-GitHub-Delivery`.
    pub delivery_id: Option<String>,
    /// Its key from [`one_at_a_time_by`](crate::Receiver::one_at_a_time_by).
    pub key: Option<String>,
    /// The bytes of its stored body and headers.
    pub size: u64,
    /// When it was first committed.
    pub received_at: SystemTime,
    /// How many attempts have started since it was received or last retried.
    pub attempts: u32,
    /// When its next attempt is due, if it is waiting for one.
    pub next_attempt_at: Option<SystemTime>,
    /// Why its last unsuccessful attempt failed. This stays after a later success.
    pub error: Option<String>,
}

/// Which deliveries [`Inbox::list`](crate::Inbox::list) gives. A delivery must meet every condition.
#[derive(Clone, Debug)]
#[must_use]
pub struct Filter {
    pub(crate) state: Option<State>,
    pub(crate) event: Option<String>,
    pub(crate) delivery_id: Option<String>,
    pub(crate) key: Option<String>,
    pub(crate) older_than: Option<Duration>,
    pub(crate) newer_than: Option<Duration>,
    pub(crate) before: Option<u64>,
    pub(crate) limit: usize,
}

impl Filter {
    /// The newest 50 deliveries.
    pub fn new() -> Self {
        Self {
            state: None,
            event: None,
            delivery_id: None,
            key: None,
            older_than: None,
            newer_than: None,
            before: None,
            limit: 50,
        }
    }

    /// Only those in this state.
    pub fn state(mut self, state: State) -> Self {
        self.state = Some(state);
        self
    }

    /// Only those of this event, such as `pull_request`.
    pub fn event(mut self, event: &str) -> Self {
        self.event = Some(text::label(event));
        self
    }

    /// Only those with this id from their sender.
    pub fn delivery_id(mut self, id: &str) -> Self {
        self.delivery_id = Some(text::label(id));
        self
    }

    /// Only those with this key, as the function gave it or as an [`Entry`] shows it.
    pub fn key(mut self, key: &str) -> Self {
        self.key = Some(order::stored_key(key));
        self
    }

    /// Only those received at least this long ago.
    pub fn older_than(mut self, age: Duration) -> Self {
        self.older_than = Some(age);
        self
    }

    /// Only those received less than this long ago.
    pub fn newer_than(mut self, age: Duration) -> Self {
        self.newer_than = Some(age);
        self
    }

    /// Only those with a lower id. For the next page, give the last id of this one.
    pub fn before(mut self, id: u64) -> Self {
        self.before = Some(id);
        self
    }

    /// The most that a page holds.
    pub fn limit(mut self, entries: usize) -> Self {
        self.limit = entries;
        self
    }
}

impl Default for Filter {
    fn default() -> Self {
        Self::new()
    }
}
