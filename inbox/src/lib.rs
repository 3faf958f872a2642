#![doc = include_str!("../README.md")]
//!
//! ## Where to look
//!
//! | To | See |
//! |---|---|
//! | Open the database, and set its limits | [`Inbox`], [`InboxBuilder`] |
//! | Commit deliveries, and order them | [`Receiver`], [`github_issue_key`] |
//! | Run handlers, and set retries and timeouts | [`Workers`], [`Attempt`] |
//! | Test handlers | `Inbox::temporary`, [`Workers::run_until_idle`] |
//! | See what is waiting or has failed, and act on it | [`Inbox::status`], [`Inbox::list`], [`Inbox::retry`] |
#![cfg_attr(docsrs, feature(doc_cfg))]

// A delivery passes through these files, in this order:
//
//   receiver/mod.rs      finds its identity and its key, and answers the sender
//   receiver/commits.rs  commits it together with those that arrived beside it  (store/arrivals.rs)
//   workers/turns.rs     claims it, and later records how it ended  (store/claims.rs, store/endings.rs)
//   workers/attempt.rs   gives it to the handlers, and reads their answer
//   workers/upkeep.rs    prunes it  (store/records.rs)
//
// All SQL is under `store`, and `store/schema-1.sql` explains the tables.

#[cfg(not(any(feature = "sqlite", feature = "postgres")))]
compile_error!("webhook-inbox needs a database: turn on the feature `sqlite` or `postgres`");

mod error;
mod import;
mod inbox;
mod operate;
mod order;
mod payload;
mod receiver;
mod records;
mod store;
mod text;
mod workers;

pub use error::{Error, ErrorKind};
pub use import::Imported;
pub use inbox::{Inbox, InboxBuilder};
pub use order::github_issue_key;
pub use receiver::Receiver;
pub use records::{Entry, Filter, LiveWorker, State, Status};
pub use workers::{Attempt, Workers};

/// The target of this crate's log lines and spans.
const LOG: &str = "webhook_inbox";
