//! An HMAC over any of the hashes that senders use.

use super::Algorithm;
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Sha256, Sha512};
use zeroize::ZeroizeOnDrop;

// A keyed HMAC consists of two hash states. This line fails to compile if they are no longer wiped
// on drop.
const _: fn(&Sha256) -> &dyn ZeroizeOnDrop = |state| state;
const _: fn(&Sha512) -> &dyn ZeroizeOnDrop = |state| state;
#[cfg(feature = "sha1")]
const _: fn(&sha1::Sha1) -> &dyn ZeroizeOnDrop = |state| state;

/// A signature's bytes, followed by zeros. Its algorithm says how many bytes count.
pub(crate) type SignatureBytes = [u8; 64];

pub(crate) fn padded(signature: &[u8]) -> SignatureBytes {
    let mut bytes = [0; 64];
    bytes[..signature.len()].copy_from_slice(signature);
    bytes
}

/// A keyed HMAC. Clone it for each message.
#[derive(Clone)]
pub(crate) enum AnyHmac {
    Sha256(Hmac<Sha256>),
    /// Boxed, so that its size does not add to every request's future.
    Sha512(Box<Hmac<Sha512>>),
    #[cfg(feature = "sha1")]
    Sha1(Hmac<sha1::Sha1>),
}

impl AnyHmac {
    /// The one place where an HMAC is keyed. `None` for an empty key, or a hash that is not built in.
    pub(super) fn new(algorithm: Algorithm, key: &[u8]) -> Option<Self> {
        if is_empty_key(key) {
            return None;
        }
        Some(match algorithm {
            Algorithm::HmacSha256 => Self::Sha256(Hmac::new_from_slice(key).ok()?),
            Algorithm::HmacSha512 => Self::Sha512(Box::new(Hmac::new_from_slice(key).ok()?)),
            #[cfg(feature = "sha1")]
            Algorithm::HmacSha1 => Self::Sha1(Hmac::new_from_slice(key).ok()?),
            _ => return None,
        })
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Sha256(hmac) => hmac.update(bytes),
            Self::Sha512(hmac) => hmac.update(bytes),
            #[cfg(feature = "sha1")]
            Self::Sha1(hmac) => hmac.update(bytes),
        }
    }

    /// Finalizes a clone of the state. Moving the state out of a box or a list would leave behind a
    /// copy that is never wiped.
    pub(crate) fn finish(&self) -> SignatureBytes {
        match self {
            Self::Sha256(hmac) => padded(hmac.clone().finalize().as_bytes()),
            Self::Sha512(hmac) => padded(Hmac::clone(hmac).finalize().as_bytes()),
            #[cfg(feature = "sha1")]
            Self::Sha1(hmac) => padded(hmac.clone().finalize().as_bytes()),
        }
    }
}

/// HMAC pads its key with zeros, so a key of zeros alone is the same as an empty one.
pub(super) fn is_empty_key(key: &[u8]) -> bool {
    key.iter().all(|&byte| byte == 0)
}
