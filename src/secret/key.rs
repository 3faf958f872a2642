//! Turns a secret's bytes into the key that a scheme wants, once.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use hmac::{Hmac, KeyInit};
use http::HeaderValue;
use sha2::Sha256;
use std::sync::{
    OnceLock,
    atomic::{AtomicBool, Ordering},
};
use zeroize::{ZeroizeOnDrop, Zeroizing};

pub(crate) type HmacSha256 = Hmac<Sha256>;

// A keyed HMAC is two hash states. This stops compiling if they are no longer wiped.
const _: fn(&Sha256) -> &dyn ZeroizeOnDrop = |state| state;

/// As forgiving as the Standard Webhooks libraries are.
const SECRET_BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

/// How a scheme uses a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KeyFormat {
    /// The secret is the HMAC key.
    Text,
    /// The HMAC key is the base64 after an optional `whsec_`.
    Base64,
    /// There is no HMAC: the secret itself travels in a header.
    Token,
}

pub(crate) struct Material {
    bytes: Zeroizing<Vec<u8>>,
    text_key: HmacSha256,
    base64_key: OnceLock<Option<HmacSha256>>,
    warned: AtomicBool,
}

impl Material {
    /// `None` for an empty secret.
    pub(super) fn new(bytes: &[u8]) -> Option<Self> {
        Some(Self {
            text_key: prepare(bytes)?,
            bytes: Zeroizing::new(bytes.to_vec()),
            base64_key: OnceLock::new(),
            warned: AtomicBool::new(false),
        })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The prepared HMAC, if the format has one and the secret fits it.
    #[inline]
    pub(crate) fn hmac(&self, format: KeyFormat) -> Option<&HmacSha256> {
        match format {
            KeyFormat::Text => Some(&self.text_key),
            KeyFormat::Base64 => self.base64_key.get_or_init(|| self.decode()).as_ref(),
            KeyFormat::Token => None,
        }
    }

    pub(crate) fn check(&self, format: KeyFormat) -> Result<(), &'static str> {
        match format {
            KeyFormat::Base64 if self.hmac(format).is_none() => Err(
                "is not a key in base64 after an optional `whsec_`, which this scheme needs; \
                 copy it from the sender again, with no whitespace or quotes",
            ),
            KeyFormat::Token if !fits_a_header(&self.bytes) => Err(
                "has a control character, or whitespace around it, so no header can carry it; \
                 remove that",
            ),
            _ => Ok(()),
        }
    }

    /// Whether the secret is text with whitespace or quotes around it. True at most once.
    pub(super) fn newly_found_padded(&self) -> bool {
        str::from_utf8(&self.bytes)
            .is_ok_and(|text| text.starts_with(is_padding) || text.ends_with(is_padding))
            && !self.warned.swap(true, Ordering::Relaxed)
    }

    fn decode(&self) -> Option<HmacSha256> {
        let text = self.bytes.strip_prefix(b"whsec_").unwrap_or(&self.bytes);
        let mut key = Zeroizing::new(vec![0; text.len()]);
        let length = SECRET_BASE64.decode_slice(text, &mut key).ok()?;
        prepare(&key[..length])
    }
}

fn fits_a_header(token: &[u8]) -> bool {
    token.trim_ascii() == token && HeaderValue::from_bytes(token).is_ok()
}

/// The one place where a key is made. HMAC pads its key with zeros, so zeros alone are as empty.
fn prepare(key: &[u8]) -> Option<HmacSha256> {
    if key.iter().all(|&byte| byte == 0) {
        return None;
    }
    HmacSha256::new_from_slice(key).ok()
}

/// Whitespace, and the invisible characters that a copy from a web page brings along.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

/// A blank or a quote, straight or curly.
pub(crate) fn is_padding(c: char) -> bool {
    is_blank(c) || "\"'`\u{2018}\u{2019}\u{201c}\u{201d}".contains(c)
}
