//! Reads a whole captured request, in any of the forms that tools save.
//!
//! A capture is only ever parsed. No command, file or URL that it names is run, read or fetched.

mod curl;
mod json;
mod log;
mod page;
mod raw;
mod shell;
mod stored;

use super::{
    paste::{self, PastedHeaders},
    reshape::compact_json,
};
use crate::secret::{NOT_TEXT, decode_text, is_blank};
use http::Method;

const UNKNOWN: &str = "is not in a known format; expected raw HTTP, a `curl` command, a forge's \
    delivery, a Lambda event or a log that shows one, a stored delivery, or the JSON of smee, \
    gosmee or ngrok. For a body alone, pass it as BODY, with --headers";

/// No server takes a longer URL, so none was signed.
const MAX_URL: usize = 64 * 1024;

/// A request, as far as its capture records it.
#[derive(Debug)]
pub struct Capture {
    /// The request's headers.
    pub headers: PastedHeaders,
    /// The request's body.
    pub body: Body,
    /// The request's method, if it was recorded.
    pub method: Option<Method>,
    /// The whole URL that the sender called, if it was recorded.
    pub url: Option<String>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Whether a shell would have replaced a part of the request, as with `$BODY`.
    pub has_expansion: bool,
    /// Parsed JSON in the layout that a page showed, which may be the sender's.
    pub shown_json: Option<Vec<u8>>,
    /// For a stored delivery, which has no signature, the name of the scheme that verified it.
    pub stored_scheme: Option<String>,
}

/// What a capture has of the body.
#[derive(Debug, PartialEq, Eq)]
pub enum Body {
    /// The bytes that were sent.
    Exact(Vec<u8>),
    /// JSON that a tool parsed and printed again, in compact form. The sender's layout is lost.
    ParsedJson(Vec<u8>),
    /// The body is not in the capture, as when `curl` is told to read a file.
    InAnotherFile,
}

impl Capture {
    pub(super) fn new(headers: PastedHeaders, body: Body) -> Self {
        Self {
            headers,
            body,
            method: None,
            url: None,
            notes: Vec::new(),
            has_expansion: false,
            shown_json: None,
            stored_scheme: None,
        }
    }

    fn first_of(mut self, count: usize) -> Self {
        if count > 1 {
            let note = format!("the file has {count} requests, and only the first is used");
            self.notes.push(note);
        }
        self
    }

    /// Sets the URL from a request target. A path gets the origin that the headers name, where a
    /// proxy's `X-Forwarded-*` tell what the sender called.
    fn set_url(&mut self, target: &str) {
        let header = |name| Some(self.headers.get(name)?.split(',').next()?.trim());
        self.url = if target.starts_with('/') {
            let scheme = header("x-forwarded-proto").unwrap_or("https");
            let host = ["x-forwarded-host", "x-original-host", "host"]
                .into_iter()
                .find_map(header);
            host.map(|host| format!("{scheme}://{host}{target}"))
        } else {
            is_url(target).then(|| target.into())
        };
        self.url.take_if(|url| url.len() > MAX_URL);
    }
}

/// Reads a file's bytes. The error completes a sentence that starts with "the file".
pub fn read(bytes: &[u8]) -> Result<Capture, String> {
    // Raw HTTP comes first, because its body need not be text.
    let unmarked = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    if let Some(capture) = raw::read(unmarked) {
        return capture;
    }
    let text = decode_text(bytes).ok_or(NOT_TEXT)?;
    let text = without_preface(&text);
    if text.is_empty() {
        return Err("is empty".into());
    }
    let (line, _) = text.split_once('\r').unwrap_or_default();
    if !text.contains('\n') && raw::is_request_line(line) {
        return Err("has lines that end in CR alone; save it with LF or CRLF".into());
    }
    // A line of a log can start with `[INFO]`.
    if (text.strip_prefix('[')).is_some_and(|list| list.trim_start().starts_with(['{', ']'])) {
        return Err(
            "holds a list, not one request. For GitHub, fetch one delivery by its id, \
            because the list has no headers or payloads"
                .into(),
        );
    }
    raw::read(text.as_bytes())
        .or_else(|| curl::read(text))
        .or_else(|| page::read(text))
        .unwrap_or_else(|| log::read(text))
}

/// Drops what a ticket or a note puts around a capture: comments above it, and a Markdown fence.
fn without_preface(mut text: &str) -> &str {
    let mut is_in_fence = false;
    loop {
        text = text.trim_start_matches(is_blank);
        let rest = text.split_once('\n').unwrap_or_default().1;
        if text.starts_with("```") && !is_in_fence {
            is_in_fence = true;
            let inside = rest.trim_end().strip_suffix("\n```");
            text = inside.map_or(rest, |inside| inside.strip_suffix('\r').unwrap_or(inside));
        } else if text.starts_with('#') || text.starts_with("//") {
            text = rest;
        } else {
            return text;
        }
    }
}

fn is_url(text: &str) -> bool {
    crate::scheme::Url::parse(text).is_some()
}

fn parse_method(text: &str) -> Result<Method, &'static str> {
    text.parse().map_err(|_| "has an invalid request method")
}
