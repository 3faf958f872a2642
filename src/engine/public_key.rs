//! Checks and makes Ed25519 and ECDSA signatures.
#![cfg_attr(
    not(all(feature = "ed25519", feature = "p256")),
    allow(unused_variables, reason = "each feature uses its own part")
)]

use crate::secret::{KeyPair, SignatureBytes};
#[cfg(feature = "p256")]
use {
    p256::ecdsa::{Signature, VerifyingKey, signature::hazmat::PrehashVerifier},
    sha2::{Digest, Sha256},
};

/// One check of the signed bytes under a public key.
pub(super) enum PublicKeyHasher {
    /// Ed25519 hashes a part of the signature first, so each signature has a hasher of its own.
    /// Finishing consumes it, which leaves `None`.
    #[cfg(feature = "ed25519")]
    Ed25519(Option<Box<ed25519_dalek::StreamVerifier>>),
    #[cfg(feature = "p256")]
    P256(Box<(Sha256, VerifyingKey)>),
}

impl PublicKeyHasher {
    /// The hashers that are needed to check these signatures with the key.
    pub(super) fn for_key(key: &KeyPair, signatures: &[SignatureBytes]) -> Vec<Self> {
        match *key {
            #[cfg(feature = "ed25519")]
            KeyPair::Ed25519(ref public, _) => Vec::from_iter(signatures.iter().map(|bytes| {
                // This refuses a signature whose scalar is out of range.
                let stream = public.verify_stream(&ed25519_dalek::Signature::from_bytes(bytes));
                Self::Ed25519(stream.ok().map(Box::new))
            })),
            #[cfg(feature = "p256")]
            KeyPair::P256(public, _) => vec![Self::P256(Box::new((Sha256::new(), public)))],
        }
    }

    pub(super) fn update(&mut self, bytes: &[u8]) {
        match *self {
            #[cfg(feature = "ed25519")]
            Self::Ed25519(ref mut stream) => {
                stream.iter_mut().for_each(|stream| stream.update(bytes))
            }
            #[cfg(feature = "p256")]
            Self::P256(ref mut state) => state.0.update(bytes),
        }
    }

    pub(super) fn matches(&mut self, signatures: &[SignatureBytes]) -> bool {
        match *self {
            #[cfg(feature = "ed25519")]
            Self::Ed25519(ref mut stream) => stream
                .take()
                .is_some_and(|stream| stream.finalize_and_verify().is_ok()),
            #[cfg(feature = "p256")]
            Self::P256(ref mut state) => {
                let (hash, key) = &mut **state;
                let digest = hash.finalize_reset();
                // A signature with a high `s` value is accepted, because real senders make them.
                signatures.iter().any(|bytes| {
                    Signature::from_slice(bytes)
                        .is_ok_and(|signature| key.verify_prehash(&digest, &signature).is_ok())
                })
            }
        }
    }
}

/// An ECDSA signature's raw bytes.
pub(super) fn from_der(der: &[u8]) -> Option<SignatureBytes> {
    #[cfg(feature = "p256")]
    return Some(crate::secret::padded(
        &Signature::from_der(der).ok()?.to_bytes(),
    ));
    #[cfg(not(feature = "p256"))]
    None
}

/// The signature as it is sent, before its encoding. `None` without the private key.
pub(super) fn sign(key: &KeyPair, message: [&[u8]; 3]) -> Option<Vec<u8>> {
    match *key {
        #[cfg(feature = "ed25519")]
        KeyPair::Ed25519(_, ref private) => {
            use ed25519_dalek::ed25519::signature::MultipartSigner;
            Some(private.as_ref()?.multipart_sign(&message).to_bytes().into())
        }
        #[cfg(feature = "p256")]
        KeyPair::P256(_, ref private) => {
            use p256::ecdsa::signature::MultipartSigner;
            let signature: Signature = private.as_ref()?.multipart_sign(&message);
            Some(signature.to_der().as_bytes().into())
        }
    }
}
