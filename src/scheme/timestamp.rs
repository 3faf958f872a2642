//! Reads and writes signed times, in whole Unix seconds.

use super::Headers;
use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

/// The end of the year 9999, where RFC 3339 stops.
const LAST_SECOND: u64 = 253_402_300_799;

/// A signed time. The signed bytes are `before`, the time as sent, `after`, then the body.
#[derive(Clone)]
pub(crate) struct Timestamp {
    pub(crate) place: Place,
    pub(crate) format: TimeFormat,
    pub(crate) before: &'static str,
    pub(crate) after: String,
}

impl Timestamp {
    /// Unix seconds in a header of their own, then a dot.
    pub(super) fn in_header(names: Headers) -> Self {
        Self {
            place: Place::Header(names),
            format: TimeFormat::Unix,
            before: "",
            after: ".".into(),
        }
    }
}

#[derive(Clone)]
pub(crate) enum Place {
    Header(Headers),
    /// An item of the signature header's list, after this prefix.
    Item(&'static str),
}

#[derive(Clone, Copy)]
pub(crate) enum TimeFormat {
    Unix,
    Rfc3339,
}

impl TimeFormat {
    /// Every byte must belong to the time. Zendesk signs it with nothing before the body, so any
    /// tail that were tolerated here could be cut from the body without changing the signature.
    pub(crate) fn parse(self, text: &[u8]) -> Option<u64> {
        let text = str::from_utf8(text).ok()?;
        match self {
            Self::Unix if is_digits(text) => text.parse().ok(),
            Self::Unix => None,
            Self::Rfc3339 => parse_rfc3339(&text.to_ascii_uppercase()),
        }
    }

    pub(crate) fn write(self, seconds: u64) -> String {
        match self {
            Self::Unix => seconds.to_string(),
            Self::Rfc3339 => {
                let time = UNIX_EPOCH + Duration::from_secs(seconds.min(LAST_SECOND));
                humantime::format_rfc3339_seconds(time).to_string()
            }
        }
    }
}

/// `humantime` knows the calendar, but reads only UTC and lets some tails through. So it gets the
/// fixed-width fields alone, and the fraction and the zone are split off here.
fn parse_rfc3339(text: &str) -> Option<u64> {
    let utc = |fields: &str| {
        let time = humantime::parse_rfc3339(&format!("{fields}Z")).ok()?;
        Some(time.duration_since(UNIX_EPOCH).ok()?.as_secs())
    };
    let (fields, rest) = text.split_at_checked("1970-01-01T00:00:00".len())?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', '+', '-'])?);
    if !fraction.is_empty() && !fraction.strip_prefix('.').is_some_and(is_digits) {
        return None;
    }
    let local = utc(fields)?;
    let (sign, offset) = zone.split_at(1);
    let seconds = || utc(&format!("1970-01-01T{offset}:00"));
    match (sign, offset.len()) {
        ("Z", 0) => Some(local),
        ("+", 5) => local.checked_sub(seconds()?),
        ("-", 5) => local.checked_add(seconds()?),
        _ => None,
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The system's clock, or the user's.
#[derive(Clone)]
pub(crate) struct Clock(Arc<dyn Fn() -> SystemTime + Send + Sync>);

impl Clock {
    pub(crate) fn new(now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self(Arc::new(now))
    }

    /// `None` before 1970.
    pub(crate) fn seconds(&self) -> Option<u64> {
        Some(self.0().duration_since(UNIX_EPOCH).ok()?.as_secs())
    }
}
