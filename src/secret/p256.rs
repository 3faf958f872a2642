//! Reads a P-256 key as senders and tools show it.

use super::{
    KeyPair,
    text::{Fault, from_base64, from_pem},
};
use p256::{
    PublicKey, SecretKey,
    ecdsa::SigningKey,
    pkcs8::{DecodePrivateKey, DecodePublicKey},
};

/// The library refuses the weak keys: the identity, and points that are not on the curve.
pub(super) fn parse(secret: &[u8]) -> Result<KeyPair, Fault> {
    read(secret.trim_ascii()).ok_or(
        "is not a valid P-256 key, which this scheme needs; give the sender's public key in \
         base64 (it starts with `MFkw`) or as PEM, with no quotes",
    )
}

fn read(text: &[u8]) -> Option<KeyPair> {
    let der = from_pem(text).or_else(|| from_base64(text))?;
    let private = SecretKey::from_pkcs8_der(&der).ok();
    let private = private.or_else(|| SecretKey::from_sec1_der(&der).ok());
    let public = PublicKey::from_public_key_der(&der).ok();
    let public = public.or_else(|| private.as_ref().map(SecretKey::public_key))?;
    let private = private.map(|key| Box::new(SigningKey::from(key)));
    Some(KeyPair::P256(public.into(), private))
}
