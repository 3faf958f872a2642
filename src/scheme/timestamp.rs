//! Reads and writes signed times.

use super::{Description, Sources};
use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

pub(crate) const DEFAULT_WINDOW: Duration = Duration::from_secs(300);

/// The end of the year 9999, where RFC 3339 stops.
const LAST_SECOND: u64 = 253_402_300_799;

/// An RFC 3339 time without its fraction and zone, with `0` for each digit.
const DATE_AND_TIME: &str = "0000-00-00T00:00:00";

/// How a sender writes a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Whole seconds since 1970.
    Seconds,
    /// Whole milliseconds since 1970.
    Milliseconds,
    /// RFC 3339, with any fraction and any offset, such as `2030-01-31T12:00:00Z`.
    Rfc3339,
    /// Like `Rfc3339`, but a time with no zone, such as `2030-01-31T12:00:00.5`, is in UTC.
    Rfc3339OptionalZone,
}

impl TimeFormat {
    /// How many digits such a time has between the years 2001 and 2286, if it is a number.
    pub(super) fn usual_digits(self) -> Option<usize> {
        match self {
            Self::Seconds => Some(10),
            Self::Milliseconds => Some(13),
            Self::Rfc3339 | Self::Rfc3339OptionalZone => None,
        }
    }

    /// How every such time starts, with `0` for each digit.
    pub(super) fn start(self) -> String {
        let digits = self.usual_digits();
        digits.map_or(DATE_AND_TIME.into(), |digits| "0".repeat(digits))
    }
}

/// Where a scheme has its signed time, and how it is written.
#[derive(Clone, Debug)]
pub(crate) struct Timestamp {
    /// Headers, or one item of the list, or fields of the body.
    pub(crate) sources: Sources,
    pub(crate) format: TimeFormat,
}

impl Description {
    pub(crate) fn has_time_in_body(&self) -> bool {
        (self.timestamp.as_ref()).is_some_and(|time| time.sources.has_fields())
    }
}

impl Timestamp {
    /// The time in whole Unix seconds.
    ///
    /// The whole text must be the timestamp. Some senders sign the timestamp and the body with no
    /// separator. If trailing bytes were allowed here, an attacker could move the start of the body
    /// into the timestamp and keep the signature valid.
    pub(crate) fn parse(&self, text: &[u8]) -> Option<u64> {
        let text = str::from_utf8(text).ok()?;
        let number = || text.parse::<u64>().ok();
        match self.format {
            TimeFormat::Rfc3339 => parse_rfc3339(&text.to_ascii_uppercase()),
            TimeFormat::Rfc3339OptionalZone => {
                let text = text.to_ascii_uppercase();
                parse_rfc3339(&text).or_else(|| parse_rfc3339(&format!("{text}Z")))
            }
            _ if !is_digits(text) => None,
            TimeFormat::Seconds => number(),
            TimeFormat::Milliseconds => Some(number()? / 1000),
        }
    }

    /// A number is padded with zeros to `digits`.
    pub(crate) fn write(&self, since_1970: Duration, digits: usize) -> String {
        let date = || {
            let time = UNIX_EPOCH + since_1970.min(Duration::from_secs(LAST_SECOND));
            humantime::format_rfc3339_seconds(time).to_string()
        };
        match self.format {
            TimeFormat::Seconds => format!("{:0digits$}", since_1970.as_secs()),
            TimeFormat::Milliseconds => format!("{:0digits$}", since_1970.as_millis()),
            TimeFormat::Rfc3339 => date(),
            TimeFormat::Rfc3339OptionalZone => date().replace('Z', ""),
        }
    }
}

/// `humantime` reads only UTC and accepts some trailing bytes. So this function parses the fraction
/// and the time zone itself, and gives `humantime` only the fixed-width date and time.
pub(crate) fn parse_rfc3339(text: &str) -> Option<u64> {
    let utc = |fields: &str| {
        let time = humantime::parse_rfc3339(&format!("{fields}Z")).ok()?;
        Some(time.duration_since(UNIX_EPOCH).ok()?.as_secs())
    };
    let (fields, rest) = text.split_at_checked(DATE_AND_TIME.len())?;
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
    pub(crate) fn since_1970(&self) -> Option<Duration> {
        self.0().duration_since(UNIX_EPOCH).ok()
    }
}
