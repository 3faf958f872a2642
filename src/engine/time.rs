//! Checks that a signed time is current.

use super::{Rules, list::named_items};
use crate::{
    Outcome::{MalformedTimestamp, StaleTimestamp},
    Refusal,
    scheme::{DEFAULT_WINDOW, Part, Timestamp, agreed},
};
use http::HeaderMap;
use std::time::Duration;

const ABSENT: &str = "the timestamp is absent";

/// The most signed times that a request may have. Each costs a hash of the body.
const MAX_TIMES: usize = 2;

impl Rules {
    /// The text of each time that has passed the check. There is at least one, which is empty if the
    /// scheme has no time in the headers. Only a repeated header can have more.
    pub(super) fn read_times<'a>(&self, headers: &'a HeaderMap) -> Result<Vec<&'a [u8]>, Refusal> {
        let scheme = &*self.scheme.0;
        let Some(timestamp) = (scheme.timestamp.as_ref()).filter(|_| !scheme.has_time_in_body())
        else {
            return Ok(vec![b""]);
        };
        let malformed = |fault| MalformedTimestamp.because(fault);
        let times = match timestamp.sources.item() {
            Some(prefix) => named_items(scheme, headers, prefix),
            None => timestamp.sources.agreed_headers(headers).take(1).collect(),
        };
        let mut times = times.map_err(malformed)?;
        times.dedup();
        if scheme.repeat_separator.is_none() {
            agreed(times.iter().copied()).map_err(malformed)?;
        } else if times.len() > MAX_TIMES {
            return Err(malformed("the header has too many timestamps"));
        }
        let mut first_fault = None;
        times.retain(|text| {
            let fault = self.check_time(timestamp, text).err();
            let is_current = fault.is_none();
            first_fault = first_fault.take().or(fault);
            is_current
        });
        match times.is_empty() {
            true => Err(first_fault.unwrap_or_else(|| malformed(ABSENT))),
            false => Ok(times),
        }
    }

    /// Checks the time in a body whose signature has matched, if the scheme has it there.
    pub(super) fn check_time_in_body(&self, body: &[u8]) -> Result<(), Refusal> {
        let scheme = &self.scheme.0;
        let Some(timestamp) = (scheme.timestamp.as_ref()).filter(|_| scheme.has_time_in_body())
        else {
            return Ok(());
        };
        match timestamp.sources.field(body) {
            Some(time) => self.check_time(timestamp, time.as_bytes()),
            None => Err(MalformedTimestamp.because(ABSENT)),
        }
    }

    fn check_time(&self, timestamp: &Timestamp, text: &[u8]) -> Result<(), Refusal> {
        let Some(signed_at) = timestamp.parse(text) else {
            return Err(MalformedTimestamp.because("the timestamp is not in the scheme's format"));
        };
        let freshness = self.check_window(signed_at);
        // Where the count of digits only marks the end of an id, a stale time is named as that.
        let is_counted = freshness.is_ok() || !self.scheme.0.signs(&Part::Id);
        match self.scheme.0.time_digits() {
            Some(digits) if is_counted && text.len() != digits => {
                Err(MalformedTimestamp.because(format!(
                    "the timestamp is not in the scheme's format, which has exactly {digits} digits"
                )))
            }
            _ => freshness,
        }
    }

    fn check_window(&self, signed_at: u64) -> Result<(), Refusal> {
        let window = (self.window.or(self.scheme.0.window)).unwrap_or(DEFAULT_WINDOW);
        if window == Duration::MAX {
            return Ok(());
        }
        let Some(now) = self.clock.since_1970().map(|now| now.as_secs()) else {
            return Err(StaleTimestamp.because("the receiver's clock is before 1970"));
        };
        let (gap, window) = (now.abs_diff(signed_at), window.as_secs());
        if gap <= window {
            return Ok(());
        }
        let side = if signed_at < now { "past" } else { "future" };
        Err(StaleTimestamp.because(format!(
            "the timestamp is {gap} s in the {side}, and the window is {window} s{}",
            crate::wall_clock::ADVICE
        )))
    }
}
