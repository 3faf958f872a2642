//! Rewrites a body as editors, shells and senders do.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

const ALWAYS_ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
const RFC_3986: &AsciiSet = &ALWAYS_ESCAPED.remove(b'~');
const WHATWG: &AsciiSet = &ALWAYS_ESCAPED.remove(b'*');
const JAVASCRIPT: &AsciiSet = &RFC_3986
    .remove(b'*')
    .remove(b'!')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');

/// Form encoders differ in what they escape, and in how they write a space.
pub(super) const FORM_DIALECTS: [(&AsciiSet, &str); 5] = [
    (RFC_3986, "+"),
    (WHATWG, "+"),
    (RFC_3986, "%20"),
    (JAVASCRIPT, "%20"),
    (JAVASCRIPT, "+"),
];

pub(super) fn to_form(body: &[u8], (escaped, space): (&'static AsciiSet, &str)) -> Vec<u8> {
    format!("payload={}", percent_encode(body, escaped))
        .replace("%20", space)
        .into_bytes()
}

/// Drops the whitespace between JSON's tokens. Parsing and printing would also change the order of
/// keys and the spelling of numbers and escapes.
pub fn compact_json(body: &[u8]) -> Option<Vec<u8>> {
    serde_json::from_slice::<serde_core::de::IgnoredAny>(body).ok()?;
    let (mut in_string, mut escaped) = (false, false);
    let mut compact = body.to_vec();
    compact.retain(|&byte| {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        in_string || !byte.is_ascii_whitespace()
    });
    Some(compact)
}

pub(super) fn replace(body: &[u8], pairs: &[(&str, &str)]) -> Option<Vec<u8>> {
    let text = str::from_utf8(body).ok()?.to_owned();
    Some(
        pairs
            .iter()
            .fold(text, |text, (from, to)| text.replace(from, to))
            .into_bytes(),
    )
}
