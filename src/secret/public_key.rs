//! The keys of the senders that sign with a private key.

use super::{
    Algorithm, Key, KeyFormat, Secret,
    text::{Fault, is_padding},
};
use crate::ConfigError;

/// A public key, and its private key if that is what was given.
pub(crate) enum KeyPair {
    #[cfg(feature = "ed25519")]
    Ed25519(
        ed25519_dalek::VerifyingKey,
        Option<Box<ed25519_dalek::SigningKey>>,
    ),
    #[cfg(feature = "p256")]
    P256(
        p256::ecdsa::VerifyingKey,
        Option<Box<p256::ecdsa::SigningKey>>,
    ),
}

impl KeyPair {
    /// `None` if the scheme takes this secret as a shared one.
    pub(super) fn for_format(secret: &[u8], format: KeyFormat) -> Result<Option<Self>, Fault> {
        let pair = if format.algorithm == Algorithm::EcdsaP256 {
            #[cfg(feature = "p256")]
            let pair = super::p256::parse(secret);
            #[cfg(not(feature = "p256"))]
            let pair = Err("is a P-256 key; turn on tower-webhook's feature `p256`");
            pair
        } else if format.algorithm == Algorithm::Ed25519
            || (format.or_ed25519 && is_marked_ed25519(secret))
        {
            #[cfg(feature = "ed25519")]
            let pair = super::ed25519::parse(secret);
            #[cfg(not(feature = "ed25519"))]
            let pair = Err("is an Ed25519 key; turn on tower-webhook's feature `ed25519`");
            pair
        } else {
            return Ok(None);
        };
        pair.map(Some)
    }

    fn can_sign(&self) -> bool {
        match *self {
            #[cfg(feature = "ed25519")]
            Self::Ed25519(_, ref private) => private.is_some(),
            #[cfg(feature = "p256")]
            Self::P256(_, ref private) => private.is_some(),
        }
    }
}

/// The `whpk_` or `whsk_` prefix is recognized even after whitespace or quotes, so that the error
/// is about an Ed25519 key.
fn is_marked_ed25519(secret: &[u8]) -> bool {
    str::from_utf8(secret).is_ok_and(|text| {
        let mark = text.trim_start_matches(is_padding).get(..5);
        matches!(mark, Some("whpk_" | "whsk_"))
    })
}

impl Secret {
    /// Checks that a scheme with this key format can sign with the secret.
    pub(super) fn fits_for_signing(&self, format: KeyFormat) -> Result<(), ConfigError> {
        let is_public = |key: &Key| matches!(key, Key::Pair(pair) if !pair.can_sign());
        if !self.keys(format)?.iter().any(is_public) {
            return Ok(());
        }
        let form = match format.algorithm {
            Algorithm::EcdsaP256 => "PKCS#8, as PEM or in base64",
            Algorithm::Ed25519 => "PEM, or 128 hex digits: the seed, then the public key",
            _ => "`whsk_` and base64",
        };
        Err(ConfigError::new(format!(
            "{} is a public key, which cannot sign; give the private key ({form}), or make a test \
             pair with `tower-webhook secret --scheme NAME`",
            self.describe()
        )))
    }
}
