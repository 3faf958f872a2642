//! Derives a scheme's keys from a secret, and caches them.

use super::{
    Algorithm, SecretFormat,
    hmac::{AnyHmac, SignatureBytes, is_empty_key},
    key_formats,
    public_key::KeyPair,
    text::{Fault, is_public_key},
};
use std::sync::{OnceLock, atomic::AtomicBool};
use zeroize::Zeroizing;

/// How a scheme uses a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyFormat {
    pub(crate) algorithm: Algorithm,
    pub(crate) secret: SecretFormat,
    /// Whether a secret that starts with `whpk_` or `whsk_` is an Ed25519 key, and not an HMAC's.
    pub(crate) or_ed25519: bool,
    pub(crate) foreign_secrets: ForeignSecrets,
}

/// How the secrets of similar senders start, and what to say of each if it does not fit the scheme.
pub(crate) type ForeignSecrets = &'static [(&'static str, Fault)];

/// A key that is ready for use.
pub(crate) enum Key {
    Hmac(AnyHmac),
    #[allow(dead_code, reason = "only the features `ed25519` and `p256` make one")]
    Pair(Box<KeyPair>),
    /// The token's SHA-256. Comparing hashes means that timing does not reveal the token's length
    /// either.
    Token(Zeroizing<SignatureBytes>),
}

pub(crate) struct Material {
    bytes: Zeroizing<Vec<u8>>,
    prepared: OnceLock<Box<Prepared>>,
    pub(super) warned: AtomicBool,
}

/// A secret's keys in one format. A secret that several schemes share has a list of these, which
/// only grows, so that it can be read without a lock.
struct Prepared {
    format: KeyFormat,
    keys: Result<Vec<Key>, Fault>,
    next: OnceLock<Box<Prepared>>,
}

impl Material {
    /// `None` for an empty secret.
    pub(super) fn new(bytes: &[u8]) -> Option<Self> {
        (!is_empty_key(bytes)).then(|| Self {
            bytes: Zeroizing::new(bytes.to_vec()),
            prepared: OnceLock::new(),
            warned: AtomicBool::new(false),
        })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The keys that the secret stands for in this format: one, or two if it can be read in two
    /// ways. The signer uses the first.
    pub(crate) fn keys(&self, format: KeyFormat) -> Result<&[Key], Fault> {
        let mut slot = &self.prepared;
        loop {
            let prepared = slot.get_or_init(|| {
                Box::new(Prepared {
                    format,
                    keys: prepare(&self.bytes, format),
                    next: OnceLock::new(),
                })
            });
            if prepared.format == format {
                return prepared.keys.as_deref().map_err(|fault| *fault);
            }
            slot = &prepared.next;
        }
    }
}

fn prepare(secret: &[u8], format: KeyFormat) -> Result<Vec<Key>, Fault> {
    if (format.algorithm.has_public_key() || format.or_ed25519)
        && let Some(pair) = KeyPair::for_format(secret, format)?
    {
        return Ok(vec![Key::Pair(Box::new(pair))]);
    }
    if is_public_key(secret) {
        return Err(
            "is a public key, but this scheme needs a shared secret, so anyone could sign a \
             delivery; give the secret, or use a scheme that verifies with a public key",
        );
    }
    if format.algorithm == Algorithm::UnsignedToken {
        return Ok(vec![key_formats::token(secret)?]);
    }
    let as_it_is = AnyHmac::new(format.algorithm, secret).map(Key::Hmac);
    let as_it_is = as_it_is.ok_or("is for HMAC-SHA1; turn on tower-webhook's feature `sha1`")?;
    match format.secret {
        SecretFormat::Text => Ok(vec![as_it_is]),
        _ => key_formats::decoded(secret, format, as_it_is),
    }
}
