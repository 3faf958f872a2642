//! Writes a signature as text, and reads it back.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};

/// The length in bytes of the longest signature, which is ECDSA in DER.
pub(crate) const MAX_DECODED: usize = 72;

/// How a signature's bytes are written in its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Hex digits. Either case is read; lower case is written.
    Hex,
    /// Standard base64, padded.
    Base64,
    /// Base64 with `-` and `_` in place of `+` and `/`, and no padding.
    Base64Url,
}

impl Encoding {
    /// What a message calls it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hex => "hex",
            Self::Base64 => "padded base64",
            Self::Base64Url => "unpadded base64url",
        }
    }

    pub(crate) fn encode(self, bytes: &[u8]) -> String {
        match self {
            Self::Hex => const_hex::encode(bytes),
            Self::Base64 => STANDARD.encode(bytes),
            Self::Base64Url => URL_SAFE_NO_PAD.encode(bytes),
        }
    }

    /// Decodes `text` into the start of `bytes`, and gives the decoded length.
    pub(crate) fn decode(self, text: &[u8], bytes: &mut [u8; MAX_DECODED]) -> Option<usize> {
        match self {
            Self::Hex => {
                // The hex decoder skips one leading `0x`, so always add one. Then a `0x` from the
                // sender is refused, and the decoder does not branch on the first digit, which the
                // timing benchmark would report as a leak.
                let mut buffer = [b'0'; 2 + 2 * MAX_DECODED];
                buffer[1] = b'x';
                let digits = buffer.get_mut(..2 + text.len())?;
                digits[2..].copy_from_slice(text);
                let length = text.len() / 2;
                const_hex::decode_to_slice(digits, &mut bytes[..length]).ok()?;
                Some(length)
            }
            Self::Base64 => STANDARD.decode_slice(text, bytes).ok(),
            Self::Base64Url => URL_SAFE_NO_PAD.decode_slice(text, bytes).ok(),
        }
    }

    /// Whether an encoded signature can have this character.
    pub(super) fn uses(self, c: char) -> bool {
        match self {
            Self::Hex => c.is_ascii_hexdigit(),
            Self::Base64 => c.is_ascii_alphanumeric() || "+/=".contains(c),
            Self::Base64Url => c.is_ascii_alphanumeric() || "-_".contains(c),
        }
    }
}
