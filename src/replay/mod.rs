//! Handles each event once, and lets a failed one be delivered again. Needs the `replay` feature,
//! or `redis`.
//!
//! Start with [`ReplayGuard`]. [The manual](crate::manual::replay) explains what counts as the same
//! event, how long to remember, and which store to use.

mod claim;
mod guard;
mod identity;
mod key;
mod lease;
mod memory;
#[cfg(feature = "redis")]
mod redis;
mod renewal;
mod settings;
mod store;

#[cfg(feature = "redis")]
pub use self::redis::RedisStore;
pub use guard::ReplayGuard;
pub use identity::{DeliveryKeys, Identity};
pub use key::Key;
pub(crate) use lease::Lease;
pub use memory::MemoryStore;
pub use store::{Claim, Holder, Store, StoreFuture};
