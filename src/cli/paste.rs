//! Reads headers as people paste them: as lines, as a table, or as an object from a log.

use super::{
    literal,
    object::{Entries, Strings},
};
use crate::secret::{NOT_TEXT, decode_text, is_blank};
use http::{HeaderName, HeaderValue};

const QUOTES: [char; 3] = ['"', '\'', '`'];

/// Far more than headers have, even with a delivery's body pasted below them.
const MAX_LINES: usize = 1_000_000;

/// What a delivery's page has above the body: on GitHub, and on Gitea and Forgejo.
pub(super) const BODY_HEADINGS: [&str; 2] = ["Payload", "Content"];

/// The headers that were found in some text.
#[derive(Debug, Default)]
pub struct PastedHeaders {
    /// The headers, in order.
    pub headers: Vec<(HeaderName, HeaderValue)>,
    /// The numbers of the lines that are neither headers nor the usual text around them.
    pub skipped: Vec<usize>,
}

impl PastedHeaders {
    /// The first value of a header, if it is text. `name` must be in lower case.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.headers.iter().find(|(known, _)| known == name)?;
        value.to_str().ok()
    }
}

/// Reads a file's bytes. The error completes a sentence that starts with "the file".
pub fn block(bytes: &[u8]) -> Result<PastedHeaders, &'static str> {
    from_text(&decode_text(bytes).ok_or(NOT_TEXT)?)
}

pub(super) fn from_text(text: &str) -> Result<PastedHeaders, &'static str> {
    if text.matches(['\n', '\r']).nth(MAX_LINES).is_some() {
        return Err("has too many lines; it should hold one request's headers");
    }
    let object = as_object(text);
    let entries = object.and_then(|mut object| {
        let parse = |json: &str| serde_json::from_str(json).ok();
        parse(object).or_else(|| parse(&literal::to_json(&mut object).ok()?))
    });
    let pasted = match entries {
        Some(entries) => from_entries(entries)?,
        None => from_lines(text, object.is_some()),
    };
    if pasted.headers.is_empty() {
        return Err(
            "has no line like `name: value`, or with a tab between a name and a value, and is not \
             a complete object of headers",
        );
    }
    Ok(pasted)
}

/// The text from its `{`, if nothing but a label comes first, such as `Headers` or `headers:`.
fn as_object(text: &str) -> Option<&str> {
    let (label, object) = text.split_at(text.find('{')?);
    let label = label.replace("[Object: null prototype]", "");
    let label = label.trim().to_ascii_lowercase();
    // A colon after any other word ends the name of a header, whose value starts with a brace.
    let label = label.strip_suffix("headers:").unwrap_or(&label);
    (!label.contains([':', '\t', '\n'])).then(|| object.trim_end_matches(is_blank))
}

pub(super) fn from_entries(entries: Entries<Strings>) -> Result<PastedHeaders, &'static str> {
    from_pairs(entries.pairs().ok_or("has over 1 MiB of headers")?)
}

pub(super) fn from_pairs(
    pairs: impl Iterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
) -> Result<PastedHeaders, &'static str> {
    let headers = pairs
        // HTTP/2's `:path` and its like are not headers.
        .filter(|(name, _)| !name.as_ref().starts_with(':'))
        .map(|(name, value)| pair(name.as_ref(), value.as_ref()))
        .collect::<Option<_>>()
        .ok_or("has a header whose name or value HTTP does not allow")?;
    Ok(PastedHeaders {
        headers,
        skipped: Vec::new(),
    })
}

fn from_lines(text: &str, is_object: bool) -> PastedHeaders {
    let mut pasted = PastedHeaders::default();
    for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
        let is_property = is_object || line.trim_start_matches(is_blank).starts_with(QUOTES);
        let quoted = is_property.then(|| property(line)).flatten();
        match quoted.or_else(|| header(line)) {
            Some(header) => pasted.headers.push(header),
            None if is_framing(line) => {}
            None => pasted.skipped.push(number),
        }
    }
    pasted
}

/// Reads `name: value`, or a name and a value with a tab between them.
pub(super) fn header(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let line = line.trim_start_matches(is_blank);
    let with_colon = line
        .split_once(':')
        .and_then(|(name, value)| pair(name, value));
    with_colon.or_else(|| {
        // A spreadsheet may quote each cell, and a table may have further columns.
        let mut cells = line.split('\t');
        let (name, value) = (cells.next()?, cells.next()?.trim_matches(is_blank));
        pair(
            name,
            unquoted(value)
                .filter(|_| name.starts_with(QUOTES))
                .unwrap_or(value),
        )
    })
}

/// Reads one line of an object, such as `'name': 'value',`.
fn property(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once(':')?;
    let value = value.trim_matches(is_blank).trim_end_matches(',');
    pair(name, unquoted(value)?)
}

fn unquoted(text: &str) -> Option<&str> {
    QUOTES
        .iter()
        .find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

/// A browser adds no-break and zero-width spaces, and `curl -v` and GitHub's docs add a `>`.
fn pair(name: &str, value: &str) -> Option<(HeaderName, HeaderValue)> {
    let name = name.trim_matches(|c| is_blank(c) || c == '>' || QUOTES.contains(&c));
    let value = value.trim_matches(is_blank).as_bytes();
    Some((name.parse().ok()?, value.try_into().ok()?))
}

/// The lines that a delivery's page, or an object, has around the headers.
fn is_framing(line: &str) -> bool {
    let line = line.trim();
    matches!(line, "" | "Headers" | "{" | "}")
        || BODY_HEADINGS.contains(&line)
        || line.starts_with("Request ")
}
