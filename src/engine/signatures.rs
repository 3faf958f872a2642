//! Decodes the signatures in a request's headers.

use super::{list, public_key};
use crate::{
    Outcome::{LegacySignature, MalformedSignature, MissingSignature},
    Refusal,
    scheme::{Algorithm, Description, Encoding, MAX_DECODED},
    secret::{SignatureBytes, padded},
};
use http::HeaderMap;
use sha2::{Digest, Sha256};

/// Every readable signature of a request. There is at least one.
#[derive(Default)]
pub(super) struct Signatures {
    /// HMACs, or the digests of tokens.
    pub(super) digests: Vec<SignatureBytes>,
    pub(super) public_key: Vec<SignatureBytes>,
    /// Why a signature was skipped, if one was.
    unreadable: Option<Unreadable>,
}

#[derive(Clone, Copy)]
enum Unreadable {
    Prefix,
    Encoding(Algorithm),
}

impl Signatures {
    /// A malformed signature is skipped if the request also has a well-formed one. That is safe,
    /// because a request passes only if a signature matches.
    pub(super) fn read(scheme: &Description, headers: &HeaderMap) -> Result<Self, Refusal> {
        let mut signatures = Self::default();
        if scheme.has_list() {
            list::read(scheme, headers, &mut signatures)
                .map_err(|fault| MalformedSignature.because(fault))?;
        } else {
            for value in scheme.signature.agreed_headers(headers) {
                let value = value.map_err(|fault| MalformedSignature.because(fault))?;
                signatures.add(scheme, value);
            }
        }
        if signatures.digests.is_empty() && signatures.public_key.is_empty() {
            return Err(signatures.why_none(scheme, headers));
        }
        Ok(signatures)
    }

    /// Adds one signature, which starts with the scheme's prefix.
    pub(super) fn add(&mut self, scheme: &Description, value: &[u8]) {
        match strip_prefix(value, &scheme.prefix) {
            Some(text) => self.add_encoded(scheme.algorithm, scheme.encoding, text),
            None if value.is_empty() => {}
            None => _ = self.unreadable.get_or_insert(Unreadable::Prefix),
        }
    }

    pub(super) fn add_encoded(&mut self, algorithm: Algorithm, encoding: Encoding, text: &[u8]) {
        match decode(algorithm, encoding, text) {
            _ if text.is_empty() => {}
            None => self.unreadable = Some(Unreadable::Encoding(algorithm)),
            Some(signature) if algorithm.has_public_key() => self.public_key.push(signature),
            Some(digest) => self.digests.push(digest),
        }
    }

    fn why_none(&self, scheme: &Description, headers: &HeaderMap) -> Refusal {
        match self.unreadable {
            Some(Unreadable::Prefix) => {
                MalformedSignature.because("no signature has the scheme's prefix")
            }
            Some(Unreadable::Encoding(algorithm)) => {
                let length = algorithm.signature_length();
                let form = match (algorithm, scheme.encoding) {
                    (Algorithm::EcdsaP256, encoding) => format!("DER in {}", encoding.name()),
                    (_, Encoding::Hex) => format!("{} hex digits", 2 * length),
                    (_, encoding) => format!("{length} bytes in {}", encoding.name()),
                };
                MalformedSignature.because(match algorithm.has_public_key() {
                    true => format!("the signature is not {form}"),
                    false => format!("the digest is not {form}"),
                })
            }
            None if scheme.signature.header(headers).is_some() => {
                MissingSignature.because("the signature is empty")
            }
            None if scheme.legacy_signature.header(headers).is_some() => {
                LegacySignature.because("only the SHA-1 header is present")
            }
            None => MissingSignature.because("the signature header is absent"),
        }
    }
}

fn decode(algorithm: Algorithm, encoding: Encoding, text: &[u8]) -> Option<SignatureBytes> {
    if algorithm == Algorithm::UnsignedToken {
        return Some(padded(&Sha256::digest(text)));
    }
    let mut buffer = [0; MAX_DECODED];
    let length = encoding.decode(text, &mut buffer)?;
    match algorithm {
        Algorithm::EcdsaP256 => public_key::from_der(&buffer[..length]),
        _ => (length == algorithm.signature_length()).then(|| padded(&buffer[..length])),
    }
}

/// The prefix may be in any case.
pub(super) fn strip_prefix<'a>(value: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = value.split_at_checked(prefix.len())?;
    start
        .eq_ignore_ascii_case(prefix.as_bytes())
        .then_some(rest)
}
