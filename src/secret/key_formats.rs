//! The keys of the senders that do not use a secret's text as it is.

use super::{
    AnyHmac, Key, KeyFormat, SecretFormat, padded,
    text::{Fault, from_base64, from_hex},
};
use http::HeaderValue;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

const NOT_HEX: Fault = "is not a key in hex, which this scheme needs; copy it from the sender \
    again, with no whitespace or quotes";
const NOT_BASE64: Fault = "is not a key in base64 after an optional `whsec_`, which this scheme \
    needs; copy it from the sender again, with no whitespace or quotes";

/// The HMAC keys that a secret stands for. `as_it_is` is keyed by its text.
pub(super) fn decoded(secret: &[u8], format: KeyFormat, as_it_is: Key) -> Result<Vec<Key>, Fault> {
    let key = |bytes: Zeroizing<Vec<u8>>| AnyHmac::new(format.algorithm, &bytes).map(Key::Hmac);
    let base64 = |text: &[u8]| key(from_base64(text.strip_prefix(b"whsec_").unwrap_or(text))?);
    let not_base64 = || {
        let mut foreign = format.foreign_secrets.iter();
        let advice = foreign.find(|(start, _)| secret.starts_with(start.as_bytes()));
        advice.map_or(NOT_BASE64, |(_, advice)| advice)
    };
    Ok(match format.secret {
        SecretFormat::Text | SecretFormat::TextNotApiKey => vec![as_it_is],
        SecretFormat::Hex => vec![from_hex(secret).and_then(key).ok_or(NOT_HEX)?],
        SecretFormat::Base64 => vec![base64(secret).ok_or_else(not_base64)?],
        SecretFormat::VersionedBase64 => {
            vec![base64(secret.strip_prefix(b"v1,").unwrap_or(secret)).ok_or(NOT_BASE64)?]
        }
        // As text, the prefix alone would be a key that anyone could guess.
        SecretFormat::Base64OrText if secret == b"whsec_" => {
            return Err("has nothing after `whsec_`; copy it from the sender again");
        }
        SecretFormat::Base64OrText => base64(secret).into_iter().chain([as_it_is]).collect(),
    })
}

pub(super) fn token(secret: &[u8]) -> Result<Key, Fault> {
    if secret.trim_ascii() != secret || HeaderValue::from_bytes(secret).is_err() {
        return Err(
            "has a control character, or whitespace around it, so no header can carry it; remove that",
        );
    }
    Ok(Key::Token(Zeroizing::new(padded(&Sha256::digest(secret)))))
}
