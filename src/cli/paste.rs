//! Reads headers as people paste them.

use crate::secret::{NOT_TEXT, decode_text, is_blank};
use http::{HeaderName, HeaderValue};

/// A block of pasted text, sorted.
#[derive(Debug, Default)]
pub struct Block {
    /// The lines that are headers.
    pub headers: Vec<(HeaderName, HeaderValue)>,
    /// The numbers of the lines that are neither headers nor the usual text around them.
    pub skipped: Vec<usize>,
}

/// Reads a file's bytes, or says what is wrong with the file.
pub fn block(bytes: &[u8]) -> Result<Block, &'static str> {
    let text = decode_text(bytes).ok_or(NOT_TEXT)?;
    let mut block = Block::default();
    for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
        match header(line) {
            Some(header) => block.headers.push(header),
            None if is_framing(line) => {}
            None => block.skipped.push(number),
        }
    }
    if block.headers.is_empty() {
        return Err("has no line like `name: value`");
    }
    Ok(block)
}

/// A browser adds no-break and zero-width spaces, and `curl -v` and GitHub's docs add a `>`.
pub(super) fn header(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once(':')?;
    let name = name.trim_matches(|c| is_blank(c) || c == '>');
    let value = value.trim_matches(is_blank).as_bytes();
    Some((name.parse().ok()?, value.try_into().ok()?))
}

/// The lines that GitHub's page has around the headers.
fn is_framing(line: &str) -> bool {
    let line = line.trim();
    matches!(line, "" | "Headers" | "Payload") || line.starts_with("Request ")
}
