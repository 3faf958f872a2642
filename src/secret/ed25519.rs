//! Reads an Ed25519 key as senders and tools show it.

use super::{
    KeyPair,
    text::{Fault, from_base64, from_hex, from_pem},
};
use ed25519_dalek::{
    SigningKey, VerifyingKey,
    pkcs8::{DecodePrivateKey, DecodePublicKey},
};

pub(super) fn parse(secret: &[u8]) -> Result<KeyPair, Fault> {
    let (public, private) = read(secret.trim_ascii()).ok_or(
        "is not an Ed25519 key, which this scheme needs; give the sender's public key as 64 hex \
         digits, as `whpk_` and base64, or as PEM, with no quotes",
    )?;
    if public.is_weak() {
        return Err(
            "is a weak Ed25519 key, for which anyone could sign; copy it from the sender again",
        );
    }
    Ok(KeyPair::Ed25519(public, private.map(Box::new)))
}

fn read(text: &[u8]) -> Option<(VerifyingKey, Option<SigningKey>)> {
    let public = |public| (public, None);
    let private = |private: SigningKey| (private.verifying_key(), Some(private));
    if let Some(der) = from_pem(text) {
        return match VerifyingKey::from_public_key_der(&der) {
            Ok(key) => Some(public(key)),
            Err(_) => SigningKey::from_pkcs8_der(&der).ok().map(private),
        };
    }
    let (bytes, is_marked_private) = match text.split_at_checked(5) {
        Some((b"whpk_", rest)) => (from_base64(rest)?, false),
        Some((b"whsk_", rest)) => (from_base64(rest)?, true),
        _ => (from_hex(text).or_else(|| from_base64(text))?, false),
    };
    // A seed and a public key both have 32 bytes, so they count as a seed only after `whsk_`.
    match <&[u8; 32]>::try_from(bytes.as_slice()) {
        Ok(seed) if is_marked_private => Some(private(SigningKey::from_bytes(seed))),
        Ok(point) => VerifyingKey::from_bytes(point).ok().map(public),
        Err(_) => SigningKey::from_keypair_bytes(bytes.as_slice().try_into().ok()?)
            .ok()
            .map(private),
    }
}
