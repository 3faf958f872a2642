//! The one engine that verifies and signs, for every scheme.

mod body;
mod delivery;
mod envelope;
#[cfg(feature = "payload")]
mod form;
#[cfg(feature = "payload")]
pub(crate) mod handshake;
mod hasher;
mod list;
mod public_key;
mod rules;
mod signatures;
mod signer;
mod time;
mod verification;
mod verifier;

#[cfg(feature = "cli")]
pub(crate) use body::WRONG_DIGEST;
pub use delivery::Delivery;
pub(crate) use delivery::Labels;
pub(crate) use envelope::Target;
pub(crate) use rules::Rules;
pub use signer::Signer;
pub(crate) use signer::looks_like_a_form;
pub(crate) use verification::{Proof, Secrets, Verification};
pub use verifier::Verifier;
