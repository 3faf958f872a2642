//! Makes a new secret, or a new pair of keys.

use super::tell;
use crate::{
    BoxError, Encoding, Scheme,
    scheme::{
        Algorithm,
        SecretFormat::{Base64, Base64OrText, VersionedBase64},
    },
};
use p256::pkcs8::{EncodePrivateKey, EncodePublicKey};

/// The secret or private key to print. A public key goes to standard error, so that the output can
/// be saved as it is.
pub(super) fn secret(scheme: &Scheme) -> Result<String, BoxError> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)
        .map_err(|error| format!("the system gave no random bytes: {error}"))?;
    let (hex, base64) = (Encoding::Hex, Encoding::Base64);
    let (private, public) = match (scheme.0.algorithm, scheme.0.secret_format) {
        (_, Base64 | Base64OrText) => return Ok(format!("whsec_{}", base64.encode(&bytes))),
        (_, VersionedBase64) => return Ok(format!("v1,whsec_{}", base64.encode(&bytes))),
        (Algorithm::Ed25519, _) => {
            let key = ed25519_dalek::SigningKey::from_bytes(&bytes);
            (
                hex.encode(&key.to_keypair_bytes()),
                hex.encode(key.verifying_key().as_bytes()),
            )
        }
        (Algorithm::EcdsaP256, _) => {
            // One draw in four billion is not below the curve's order.
            let Ok(key) = p256::SecretKey::from_slice(&bytes) else {
                return secret(scheme);
            };
            let fault = |error: &dyn std::fmt::Display| format!("cannot write the key: {error}");
            let private = key.to_pkcs8_der().map_err(|error| fault(&error))?;
            let public = key
                .public_key()
                .to_public_key_der()
                .map_err(|error| fault(&error))?;
            (
                base64.encode(private.as_bytes()),
                base64.encode(public.as_bytes()),
            )
        }
        _ => return Ok(hex.encode(&bytes)),
    };
    tell(&format!(
        "This private key signs test deliveries. Its public key is {public}"
    ));
    Ok(private)
}
