//! Finds a request among the objects of some text: a JSON file, a stream of events, or a log.

use super::{
    Capture, UNKNOWN, is_blank,
    json::{self, Record},
};
use crate::cli::literal;
use serde_core::de::IgnoredAny;

/// How many log records may be wrapped around a request.
const MAX_DEPTH: usize = 3;

/// Each object that cannot be read may cost a pass over the rest of the file.
const MAX_UNREADABLE: usize = 20;

/// The bytes that may be parsed in all, and the bytes that each object counts for beside its own.
const MAX_WORK: usize = 128 * 1024 * 1024;
const OBJECT_COST: usize = 64;

pub(super) fn read(text: &str) -> Result<Capture, String> {
    let mut work = 0;
    find(text, 0, &mut work).map_err(|cause| {
        if work >= MAX_WORK {
            return "has no request as far as it was searched; keep only the request's lines"
                .into();
        }
        // Text that starts as JSON does is best explained as JSON.
        let is_json =
            (text.strip_prefix('{')).is_some_and(|rest| rest.trim_start().starts_with('"'));
        match serde_json::from_str::<IgnoredAny>(text.trim_end_matches(is_blank)) {
            Err(error) if is_json => format!("is not valid JSON: {error}"),
            _ => cause,
        }
    })
}

/// Tries the first `{` of each line, because a log puts a time, an id and a level before it.
///
/// `depth` counts the log records that this text is the message of.
fn find(mut text: &str, depth: usize, work: &mut usize) -> Result<Capture, String> {
    let (mut first, mut count) = (Err(UNKNOWN.to_owned()), 0);
    let mut unreadable = 0;
    while let Some(start) = text.find('{')
        && unreadable < MAX_UNREADABLE
        && *work < MAX_WORK
    {
        text = &text[start..];
        let mut rest = text;
        let object = take_object(&mut rest);
        *work += text.len() - rest.len() + OBJECT_COST;
        if object.is_err() {
            unreadable += 1;
            rest = text.split_once('\n').unwrap_or_default().1;
        }
        text = rest;
        let record = object.map_err(String::from).and_then(|it| json::read(&it));
        let capture = record.and_then(|record| match record {
            Record::Request(capture) => Ok(*capture),
            Record::Message(message) if depth < MAX_DEPTH => find(&message, depth + 1, work),
            Record::Message(_) => Err(UNKNOWN.into()),
        });
        count += usize::from(capture.is_ok());
        // The first request wins. With none, the first error that names a cause does.
        if (first.as_ref()).is_err_and(|cause| cause == UNKNOWN || capture.is_ok()) {
            first = capture;
        }
    }
    first.map(|capture| capture.first_of(count))
}

/// JSON is taken as it stands, so that a parsed payload keeps its escapes.
fn take_object(text: &mut &str) -> Result<String, &'static str> {
    match json::split_value(text) {
        Some((object, rest)) => {
            *text = rest;
            Ok(object.into())
        }
        None => literal::to_json(text),
    }
}
