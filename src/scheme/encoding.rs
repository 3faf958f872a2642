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
            Self::Hex => base16ct::lower::encode_string(digest),
            Self::Base64 => STANDARD.encode(digest),
        }
    }

    pub(crate) fn decode(self, text: &[u8]) -> Result<[u8; 32], &'static str> {
        let mut digest = [0; 32];
        let (whole, fault) = match self {
            // `hex` branches on each digit, and a random digest defeats the branch predictor.
            Self::Hex => (
                text.len() == 64 && base16ct::mixed::decode(text, &mut digest).is_ok(),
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
