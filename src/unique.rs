//! Values that differ between calls and between processes.

use std::hash::{BuildHasher, RandomState};

/// 128 bits for a message id or a lease holder. They must not repeat, but need not be secret, so
/// the standard library's randomly seeded hasher serves, with no dependency and no system call.
pub(crate) fn bits() -> u128 {
    let seed = RandomState::new();
    (u128::from(seed.hash_one(0)) << 64) + u128::from(seed.hash_one(1))
}
