//! Recognizes a compressed body, in which no field can be found.

use http::{HeaderMap, header::CONTENT_ENCODING};

/// How gzip and Zstandard start. No JSON or form does.
const MAGIC_NUMBERS: [&[u8]; 2] = [b"\x1f\x8b", b"\x28\xb5\x2f\xfd"];

/// The header is not signed, and a proxy may drop it, so the body is looked at too.
pub(crate) fn is_compressed(headers: &HeaderMap, body: &[u8]) -> bool {
    let mut encodings = headers.get_all(CONTENT_ENCODING).iter();
    encodings.any(|name| !name.as_bytes().eq_ignore_ascii_case(b"identity"))
        || MAGIC_NUMBERS.iter().any(|magic| body.starts_with(magic))
}
