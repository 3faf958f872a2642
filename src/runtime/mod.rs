//! Clocks, deadlines, yielding and spawning. This is the only code that knows the async runtime.
//!
//! The `host` module is one of three files with the same items. `native.rs` uses Tokio where it is
//! running, and also works on other executors. The other two are for wasm32-unknown-unknown, with
//! and without the `js` feature.

#[cfg(all(feature = "spill", not(target_family = "wasm")))]
mod blocking;
mod deadline;
mod pace;
mod panics;

#[cfg(all(target_family = "wasm", target_os = "unknown", feature = "js"))]
mod javascript;
#[cfg(all(target_family = "wasm", target_os = "unknown", feature = "js"))]
use javascript as host;

#[cfg(all(target_family = "wasm", target_os = "unknown", not(feature = "js")))]
mod plain_wasm;
#[cfg(all(target_family = "wasm", target_os = "unknown", not(feature = "js")))]
use plain_wasm as host;

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
mod native;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
use native as host;

#[cfg(all(feature = "spill", not(target_family = "wasm")))]
pub(crate) use blocking::BlockingQueue;
pub(crate) use deadline::Deadline;
pub(crate) use host::{Instant, can_spawn, spawn};
pub(crate) use pace::Pace;
pub(crate) use panics::catching_panics;
