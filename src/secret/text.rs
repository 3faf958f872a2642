//! Reads the forms in which keys are shown: hex, base64 and PEM.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};
use zeroize::Zeroizing;

/// What is wrong with a secret. It completes a sentence that starts with "the webhook secret".
pub(crate) type Fault = &'static str;

/// A base64 decoder that is as lenient as the senders' own libraries.
const SECRET_BASE64: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

pub(super) fn from_base64(text: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(vec![0; text.len()]);
    let length = SECRET_BASE64.decode_slice(text, &mut bytes).ok()?;
    bytes.truncate(length);
    Some(bytes)
}

pub(super) fn from_hex(text: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let mut bytes = Zeroizing::new(vec![0; text.len() / 2]);
    const_hex::decode_to_slice(text, &mut bytes).ok()?;
    Some(bytes)
}

/// The DER in one PEM block. An environment file may have turned its line breaks into spaces or
/// into a literal `\n`, or removed them, so none are needed.
#[cfg(any(feature = "ed25519", feature = "p256"))]
pub(crate) fn from_pem(text: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let pieces: Vec<_> = str::from_utf8(text).ok()?.split("-----").collect();
    let [before, begin, lines, end, after] = pieces[..] else {
        return None;
    };
    if begin.strip_prefix("BEGIN ")? != end.strip_prefix("END ")? {
        return None;
    }
    let without_breaks = |text: &str| {
        let mut kept = Zeroizing::new(Vec::with_capacity(text.len()));
        let mut previous = 0;
        for byte in text.bytes() {
            let is_escaped_break = previous == b'\\' && matches!(byte, b'n' | b'r');
            if !is_escaped_break && byte != b'\\' && !byte.is_ascii_whitespace() {
                kept.push(byte);
            }
            previous = byte;
        }
        kept
    };
    let is_alone = without_breaks(before).is_empty() && without_breaks(after).is_empty();
    from_base64(&without_breaks(lines)).filter(|_| is_alone)
}

/// Whether a secret is a public key or a certificate, in a form that shows it. The 32 bare bytes of
/// an Ed25519 key look like any other secret.
pub(super) fn is_public_key(secret: &[u8]) -> bool {
    let shows_it = |bytes: &[u8]| is_public_key_der(bytes) || is_public_key_text(bytes);
    let text = str::from_utf8(secret).unwrap_or_default();
    let mut joined = Zeroizing::new(text.trim_matches(is_padding).as_bytes().to_vec());
    joined.retain(|byte| !byte.is_ascii_whitespace());
    let mut decoded = [from_hex(&joined), from_base64(&joined)]
        .into_iter()
        .flatten();
    shows_it(secret) || decoded.any(|bytes| shows_it(&bytes))
}

/// PEM, a JSON Web Key, or a key with the prefix of Standard Webhooks or OpenSSH.
fn is_public_key_text(bytes: &[u8]) -> bool {
    const PREFIXES: [&str; 4] = ["whpk_", "ssh-rsa ", "ssh-ed25519 ", "ecdsa-sha2-nistp"];
    let text = str::from_utf8(bytes).unwrap_or_default();
    let has = |part| text.contains(part);
    let starts_with = |prefix| text.trim_start_matches(is_padding).starts_with(prefix);
    (has("BEGIN ") && (has("PUBLIC KEY") || has("CERTIFICATE")))
        || (has("\"kty\"") && !has("\"d\"") && !has("\"k\""))
        || PREFIXES.into_iter().any(starts_with)
}

/// A `SubjectPublicKeyInfo`: two nested sequences, and then an algorithm's identifier. A private
/// key has a version number in place of the inner sequence.
fn is_public_key_der(bytes: &[u8]) -> bool {
    let ([0x30, 0..=0x7f, content @ ..]
    | [0x30, 0x81, _, content @ ..]
    | [0x30, 0x82, _, _, content @ ..]) = bytes
    else {
        return false;
    };
    // The identifiers of RSA and ECDSA start with 1.2.840, and those of Edwards curves with 1.3.101.
    matches!(
        content,
        [0x30, _, 0x06, _, 0x2a, 0x86, 0x48, ..] | [0x30, _, 0x06, 3, 0x2b, 0x65, ..]
    )
}

/// Whitespace, or an invisible character that copying from a web page can add.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

/// A blank or a quote, straight or curly.
pub(crate) fn is_padding(c: char) -> bool {
    is_blank(c) || "\"'`\u{2018}\u{2019}\u{201c}\u{201d}".contains(c)
}
