//! Reads signature headers that are lists, or that are repeated or numbered.

use super::signatures::{Signatures, strip_prefix};
use crate::scheme::{Algorithm, Description, list_mark};
use http::HeaderMap;

/// The most signatures in one header. The most that a known sender puts there is 11.
pub(super) const MAX_SIGNATURES: usize = 16;

/// The most numbered headers, which is as many keys as a known sender allows.
const MAX_NUMBERED: usize = 100;

/// The most public-key signatures that are checked. Each one costs an elliptic-curve operation for
/// every key. With Ed25519, it also costs a hash of the body.
const MAX_PUBLIC_KEY_SIGNATURES: usize = 4;

pub(super) fn read(
    scheme: &Description,
    headers: &HeaderMap,
    signatures: &mut Signatures,
) -> Result<(), &'static str> {
    if scheme.repeat_separator.is_some() {
        read_header(scheme, repeated_items(scheme, headers), signatures)?;
    } else {
        for value in scheme.signature.agreed_headers(headers) {
            read_header(scheme, items(scheme, value?), signatures)?;
        }
    }
    let further = headers.iter().filter(|(name, _)| {
        scheme.is_numbered
            && scheme.is_numbered_signature(name.as_ref())
            && !scheme.signature.header_names().any(|first| first == *name)
    });
    for ((_, value), count) in further.zip(2..) {
        if count > MAX_NUMBERED {
            return Err("there are too many signature headers");
        }
        read_header(scheme, items(scheme, value.as_bytes()), signatures)?;
    }
    Ok(())
}

fn read_header<'a>(
    scheme: &Description,
    items: impl Iterator<Item = &'a [u8]>,
    signatures: &mut Signatures,
) -> Result<(), &'static str> {
    let mut count = 0;
    for item in items.filter(|item| !is_time_or_id(scheme, item)) {
        let ed25519 = scheme.ed25519_prefix.as_ref();
        if let Some(text) = ed25519.and_then(|prefix| strip_prefix(item, prefix)) {
            signatures.add_encoded(Algorithm::Ed25519, scheme.encoding, text);
        } else {
            count += usize::from(strip_prefix(item, &scheme.prefix).is_some());
            signatures.add(scheme, item);
        }
        if count > MAX_SIGNATURES {
            return Err("the header has too many signatures");
        }
        signatures.public_key.truncate(MAX_PUBLIC_KEY_SIGNATURES);
    }
    Ok(())
}

/// The text after `prefix` in each of the list's items that has it.
pub(super) fn named_items<'a>(
    scheme: &Description,
    headers: &'a HeaderMap,
    prefix: &str,
) -> Result<Vec<&'a [u8]>, &'static str> {
    let named = |item| strip_prefix(item, prefix);
    if scheme.repeat_separator.is_some() {
        return Ok(repeated_items(scheme, headers).filter_map(named).collect());
    }
    let list = scheme
        .signature
        .agreed_headers(headers)
        .next()
        .transpose()?;
    Ok(items(scheme, list.unwrap_or_default())
        .filter_map(named)
        .collect())
}

fn is_time_or_id(scheme: &Description, item: &[u8]) -> bool {
    let time = scheme
        .timestamp
        .as_ref()
        .and_then(|time| time.sources.item());
    let mut prefixes = time.into_iter().chain(scheme.id.item());
    prefixes.any(|prefix| strip_prefix(item, prefix).is_some())
}

/// The items of every value of a header that may be repeated.
fn repeated_items<'a>(
    scheme: &Description,
    headers: &'a HeaderMap,
) -> impl Iterator<Item = &'a [u8]> {
    let lines = (scheme.signature.header_names()).flat_map(|name| headers.get_all(name));
    lines
        .flat_map(|line| split(line.as_bytes(), &scheme.repeat_separator))
        .flat_map(|value| items(scheme, value))
}

/// The items of a list, or the whole value of a header that is not one.
fn items<'a>(scheme: &Description, value: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    split(value, &scheme.separator)
}

fn split<'a>(value: &'a [u8], separator: &Option<String>) -> impl Iterator<Item = &'a [u8]> {
    let mark = separator.as_deref().map(list_mark);
    let mut rest = Some(value);
    let next = move || {
        let text = rest.take()?;
        let Some(mark) = mark.map(str::as_bytes) else {
            return Some(text.trim_ascii());
        };
        let end = text.windows(mark.len()).position(|window| window == mark);
        rest = end.map(|end| &text[end + mark.len()..]);
        let item = text[..end.unwrap_or(text.len())].trim_ascii();
        // Some senders separate items with a comma and a space. So does a proxy that merges repeated
        // headers.
        Some(item.strip_suffix(b",").unwrap_or(item))
    };
    std::iter::from_fn(next).filter(|item| !item.is_empty())
}
