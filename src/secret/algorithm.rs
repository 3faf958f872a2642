//! The algorithms that senders use, and the ways in which a secret becomes a key.

/// The algorithm that makes a signature. Only your configuration chooses it, never the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// HMAC-SHA256, the default.
    HmacSha256,
    /// HMAC-SHA512.
    HmacSha512,
    /// HMAC-SHA1. Needs the `sha1` feature.
    HmacSha1,
    /// Ed25519. Needs the `ed25519` feature.
    ///
    /// A public key is 32 bytes in hex or base64, after an optional `whpk_`. A private key is 64
    /// bytes in hex or base64: the seed, then the public key. After `whsk_`, the 32-byte seed alone
    /// is enough. Either key may also be PEM. A weak key (a point of small order) is refused.
    Ed25519,
    /// ECDSA on P-256 with SHA-256, with signatures in DER. Needs the `p256` feature.
    ///
    /// A public key is SPKI, and a private key is PKCS#8 or SEC1, as PEM or as DER in base64.
    EcdsaP256,
    /// No signature: the header holds the secret itself, and the encoding is ignored. **The body is
    /// not signed**, so whoever sees one request can send any other.
    UnsignedToken,
}

impl Algorithm {
    pub(crate) fn is_hmac(self) -> bool {
        matches!(self, Self::HmacSha256 | Self::HmacSha512 | Self::HmacSha1)
    }

    pub(crate) fn has_public_key(self) -> bool {
        matches!(self, Self::Ed25519 | Self::EcdsaP256)
    }

    /// The length of a decoded signature in bytes. For ECDSA this is the raw form, not DER. For a
    /// token it is the length of the token's SHA-256.
    pub(crate) fn signature_length(self) -> usize {
        match self {
            Self::HmacSha1 => 20,
            Self::HmacSha256 | Self::UnsignedToken => 32,
            Self::HmacSha512 | Self::Ed25519 | Self::EcdsaP256 => 64,
        }
    }
}

/// How to turn the secret, as the sender's dashboard shows it, into an HMAC key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SecretFormat {
    /// The secret is the key, exactly as it is. The default.
    Text,
    /// Like `Text`, with a warning at start-up if the secret begins with `sk_`, `rk_` or `pk_`. Use
    /// it if the sender's API keys have those prefixes, since people confuse them with the webhook
    /// secret.
    TextNotApiKey,
    /// The key is the secret's hex, decoded.
    Hex,
    /// The key is the secret's base64, decoded, after an optional `whsec_`. Padding is optional.
    Base64,
    /// Like `Base64`, after an optional `v1,`.
    VersionedBase64,
    /// Both `Base64` and `Text` are tried, for a sender that has changed from one to the other.
    Base64OrText,
}
