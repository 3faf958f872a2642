//! Rewrites a body as editors, shells and senders do.

use super::object::Entries;
use crate::form;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

/// The largest body that is rewritten in a search for the one that was signed.
pub(super) const MAX_BODY_SIZE: usize = 64 * 1024 * 1024;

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
pub(super) type Dialect = (&'static AsciiSet, &'static str);

pub(super) const FORM_DIALECTS: [Dialect; 5] = [
    (RFC_3986, "+"),
    (WHATWG, "+"),
    (RFC_3986, "%20"),
    (JAVASCRIPT, "%20"),
    (JAVASCRIPT, "+"),
];

pub(super) fn push_encoded(form: &mut Vec<u8>, text: &[u8], (escaped, space): Dialect) {
    for piece in percent_encode(text, escaped) {
        form.extend_from_slice(if piece == "%20" { space } else { piece }.as_bytes());
    }
}

/// Wraps JSON as GitHub's form hooks do.
pub(super) fn to_form(body: &[u8], dialect: Dialect) -> Vec<u8> {
    let mut form = b"payload=".to_vec();
    push_encoded(&mut form, body, dialect);
    form
}

/// Writes a form's fields again: from a form, or from the object of strings that a parser made of one.
pub(super) fn rewrite_form(body: &[u8], dialect: Dialect) -> Option<Vec<u8>> {
    let mut rewritten = Vec::new();
    let mut push_field = |name: &[u8], value: Option<&[u8]>| {
        push_encoded(&mut rewritten, name, dialect);
        if let Some(value) = value {
            rewritten.push(b'=');
            push_encoded(&mut rewritten, value, dialect);
        }
        rewritten.push(b'&');
    };
    if is_form(body) {
        for field in body.split(|&byte| byte == b'&') {
            let mut halves = field.splitn(2, |&byte| byte == b'=').map(form::decode);
            push_field(&halves.next()?, halves.next().as_deref());
        }
    } else {
        let Entries::<String>(entries) = serde_json::from_slice(body).ok()?;
        for (name, value) in entries {
            push_field(name.as_bytes(), Some(value.as_bytes()));
        }
    }
    rewritten.pop();
    Some(rewritten)
}

/// Percent-encodes a name or a value of a query.
pub(super) fn encode_component(text: &[u8]) -> String {
    percent_encode(text, RFC_3986).to_string()
}

/// Whether the body is fields joined by `&`. A field may lack a value, as in `a=b&flag`.
pub(super) fn is_form(body: &[u8]) -> bool {
    let body = body.trim_ascii_end();
    let first_value = body.iter().position(|&byte| byte == b'=');
    first_value.is_some_and(|at| body[..at].iter().all(u8::is_ascii_graphic))
        && !b"=[{\"<".contains(&body[0])
        && !body.iter().any(u8::is_ascii_control)
}

/// Returns a function that is given each byte of some JSON in turn, and says whether that byte is
/// part of a string, quotes included.
pub(super) fn string_tracker() -> impl FnMut(u8) -> bool {
    let (mut in_string, mut escaped) = (false, false);
    move |byte| {
        let was_in_string = in_string;
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        in_string || was_in_string
    }
}

/// Drops the whitespace between JSON's tokens. Parsing and printing would also change the order of
/// keys and the spelling of numbers and escapes.
pub fn compact_json(body: &[u8]) -> Option<Vec<u8>> {
    serde_json::from_slice::<serde_core::de::IgnoredAny>(body).ok()?;
    let mut is_in_string = string_tracker();
    let mut compact = body.to_vec();
    compact.retain(|&byte| is_in_string(byte) || !byte.is_ascii_whitespace());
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
