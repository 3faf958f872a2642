//! The one engine that verifies and signs, for every scheme.

mod claim;
mod delivery;
mod signer;
mod verification;
mod verifier;

pub(crate) use claim::{Claim, Rules};
pub use delivery::Delivery;
pub use signer::Signer;
pub(crate) use verification::{Match, Verdict, Verification, verify};
pub use verifier::Verifier;
