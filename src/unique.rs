//! Values that differ between calls and between processes, for message ids and lease holders. They
//! must not repeat, but need not be secret.

/// 128 bits from the standard library's randomly seeded hasher, which needs no dependency and no
/// system call.
#[cfg(not(all(target_family = "wasm", target_os = "unknown", feature = "js")))]
pub(crate) fn bits() -> u128 {
    use std::hash::{BuildHasher, RandomState};

    let seed = RandomState::new();
    (u128::from(seed.hash_one(0)) << 64) + u128::from(seed.hash_one(1))
}

/// 128 bits from JavaScript. The standard library has no entropy on this target, so its hasher
/// would give every instance the same values. `Math.random` is seeded by the host and cannot fail,
/// whereas Workers refuse `crypto.getRandomValues` outside a request.
#[cfg(all(target_family = "wasm", target_os = "unknown", feature = "js"))]
pub(crate) fn bits() -> u128 {
    let word = || (js_sys::Math::random() * 2_f64.powi(32)) as u32;
    (0..4).fold(0, |bits, _| (bits << 32) | u128::from(word()))
}

/// A delivery id, written as GitHub writes one.
pub(crate) fn guid() -> String {
    let digits = format!("{:032x}", bits());
    [0..8, 8..12, 12..16, 16..20, 20..32]
        .map(|range| &digits[range])
        .join("-")
}
