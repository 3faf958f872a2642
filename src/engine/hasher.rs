//! Hashes the signed bytes under one key, and compares the result with a request's signatures.

use super::{public_key::PublicKeyHasher, signatures::Signatures};
use crate::secret::{AnyHmac, Key, SignatureBytes};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};
use zeroize::Zeroizing;

pub(super) enum Hasher {
    Hmac(AnyHmac),
    PublicKey(PublicKeyHasher),
    /// The token's digest. The signed bytes play no part.
    Token(Zeroizing<SignatureBytes>),
    /// There is no usable key. This hashes the body as an HMAC would, and never matches.
    Decoy(Sha256),
}

impl Hasher {
    /// Calls `add` with each hasher that is needed to check these signatures with `key`. It adds none
    /// if no signature uses the key's algorithm.
    pub(super) fn for_key(key: &Key, signatures: &Signatures, mut add: impl FnMut(Self)) {
        match key {
            Key::Hmac(_) if signatures.digests.is_empty() => {}
            Key::Hmac(hmac) => add(Self::Hmac(hmac.clone())),
            Key::Pair(pair) => {
                let hashers = PublicKeyHasher::for_key(pair, &signatures.public_key);
                hashers.into_iter().map(Self::PublicKey).for_each(add);
            }
            Key::Token(digest) => add(Self::Token(digest.clone())),
        }
    }

    pub(super) fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::Hmac(hmac) => hmac.update(bytes),
            Self::PublicKey(hasher) => hasher.update(bytes),
            Self::Token(_) => {}
            Self::Decoy(hash) => hash.update(bytes),
        }
    }

    /// Whether one of the signatures is this key's signature of the bytes so far.
    pub(super) fn matches(&mut self, signatures: &Signatures) -> bool {
        match self {
            Self::Hmac(hmac) => has_digest(signatures, &hmac.finish()),
            Self::PublicKey(hasher) => hasher.matches(&signatures.public_key),
            Self::Token(digest) => has_digest(signatures, digest),
            Self::Decoy(_) => false,
        }
    }
}

/// Compares with every digest, in time that does not depend on where any of them differs.
fn has_digest(signatures: &Signatures, expected: &SignatureBytes) -> bool {
    let mut found = Choice::from(0);
    for digest in &signatures.digests {
        found |= words(digest).ct_eq(&words(expected));
    }
    found.into()
}

/// `subtle` adds an optimisation barrier for each element, so four words are faster than 64 bytes.
fn words(digest: &SignatureBytes) -> [u128; 4] {
    let (chunks, _) = digest.as_chunks();
    std::array::from_fn(|i| u128::from_ne_bytes(chunks[i]))
}
