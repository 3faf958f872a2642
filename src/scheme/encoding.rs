//! Writes a digest as text, and reads it back.

use base64::{Engine, engine::general_purpose::STANDARD};

/// How a signature's 32 bytes are written in its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// 64 hex digits. Either case is read; lower case is written.
    Hex,
    /// 44 characters of standard base64, padded.
    Base64,
}

impl Encoding {
    pub(crate) fn encode(self, digest: &[u8]) -> String {
        match self {
            Self::Hex => const_hex::encode(digest),
            Self::Base64 => STANDARD.encode(digest),
        }
    }

    #[inline]
    pub(crate) fn decode(self, text: &[u8]) -> Result<[u8; 32], &'static str> {
        let mut digest = [0; 32];
        let (whole, fault) = match self {
            Self::Hex => (
                text.try_into().is_ok_and(|digits| {
                    const_hex::decode_to_slice(with_0x(digits), &mut digest).is_ok()
                }),
                "the digest is not 64 hex digits",
            ),
            Self::Base64 => (
                STANDARD.decode_slice(text, &mut digest) == Ok(32),
                "the digest is not 32 bytes in padded base64",
            ),
        };
        if whole { Ok(digest) } else { Err(fault) }
    }
}

/// The decoder skips one leading `0x`. Always giving it one keeps it from skipping the sender's, and
/// from branching on the first digit, which the timing benchmark would take for a leak.
fn with_0x(digits: &[u8; 64]) -> [u8; 66] {
    let mut text = [b'0'; 66];
    text[1] = b'x';
    text[2..].copy_from_slice(digits);
    text
}
