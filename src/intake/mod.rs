//! Takes in a stranger's body, within bounds of size and memory. It knows nothing of signatures.
//!
//! **A request never waits for memory.** Waiting would let a few stalled uploads shut out real
//! deliveries, and would deadlock HTTP/2, where a waiting stream keeps the connection's window. So
//! the body is always read, and only the place for its bytes changes:
//!
//! | While | The bytes go to |
//! |---|---|
//! | The request holds no more than one block, or the memory budget has room | memory |
//! | The disk budget has room | a temporary file |
//! | Both are full | the room of the oldest request that holds any, which is shed |
//!
//! A shed request is still read to its end, so that the caller can hash it and answer it.

mod budget;
mod buffer;
mod frames;
mod received;
#[cfg(all(feature = "spill", not(target_family = "wasm")))]
mod spill;
#[cfg(not(all(feature = "spill", not(target_family = "wasm"))))]
#[path = "no_spill.rs"]
mod spill;
mod turns;
mod usage;

pub(crate) use budget::{Budget, Limits};
pub(crate) use frames::IncomingBody;
pub(crate) use received::ReceivedBody;
pub(crate) use usage::Usage;

/// The unit in which bodies are stored. Each request may hold one block outside the budgets.
const BLOCK: usize = 64 * 1024;
