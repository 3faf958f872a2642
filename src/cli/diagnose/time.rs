//! Explains a timestamp that is refused although the signature matches.

use super::{Area, Mistake, Settings};
use crate::scheme::{Description, TimeFormat, list_mark};
use http::HeaderMap;
use std::time::{SystemTime, UNIX_EPOCH};

/// As seconds, this is the year 5138. As milliseconds, it is 1973.
const FIRST_IN_MILLISECONDS: u64 = 100_000_000_000;

/// The request's timestamp, as it was sent.
pub(super) fn text(scheme: &Description, headers: &HeaderMap, body: &[u8]) -> Option<String> {
    let sources = &scheme.timestamp.as_ref()?.sources;
    let text = match sources.item() {
        None if sources.has_fields() => return sources.field(body),
        None => sources.header(headers)?.to_str().ok()?,
        Some(prefix) => {
            let list = scheme.signature.header(headers)?.to_str().ok()?;
            let mut items = list.split(list_mark(scheme.separator.as_deref()?));
            items.find_map(|item| item.trim().strip_prefix(prefix))?
        }
    };
    Some(text.trim().into())
}

/// `None` if the request is valid at `now`.
pub(super) fn mistake(
    settings: &Settings,
    headers: &HeaderMap,
    body: &[u8],
    now: SystemTime,
) -> Option<Mistake> {
    // The verifier decides. The rest of this function only chooses the words.
    let cause = match settings.verify_at(now, headers, body) {
        Ok(result) => result.err()?.cause.into_owned(),
        Err(error) => error.to_string(),
    };
    Some(Mistake {
        area: Area::Time,
        text: explain(&settings.scheme.0, headers, body, now).unwrap_or(cause),
    })
}

fn explain(
    scheme: &Description,
    headers: &HeaderMap,
    body: &[u8],
    now: SystemTime,
) -> Option<String> {
    let timestamp = scheme.timestamp.as_ref()?;
    let signed_at = timestamp.parse(text(scheme, headers, body)?.as_bytes())?;
    let now = now.duration_since(UNIX_EPOCH).ok()?.as_secs();
    Some(match timestamp.format {
        TimeFormat::Seconds if signed_at >= FIRST_IN_MILLISECONDS => {
            wrong_format(TimeFormat::Milliseconds, TimeFormat::Seconds)
        }
        TimeFormat::Milliseconds if signed_at < FIRST_IN_MILLISECONDS / 1000 => {
            wrong_format(TimeFormat::Seconds, TimeFormat::Milliseconds)
        }
        _ if now >= FIRST_IN_MILLISECONDS => {
            format!(
                "--now is in milliseconds, but takes seconds; pass --now {}",
                now / 1000
            )
        }
        _ => format!(
            "the timestamp is outside the window; to check the delivery as of when it was signed, \
             pass --now {signed_at}"
        ),
    })
}

pub(super) fn wrong_format(sent: TimeFormat, expected: TimeFormat) -> String {
    let [sent, expected] = [sent, expected].map(|format| match format {
        TimeFormat::Seconds => "seconds",
        TimeFormat::Milliseconds => "milliseconds",
        TimeFormat::Rfc3339 | TimeFormat::Rfc3339OptionalZone => "RFC 3339",
    });
    format!("the timestamp is in {sent}, but the scheme needs {expected}")
}
