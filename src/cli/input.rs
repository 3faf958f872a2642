//! Reads the secret, the body, the headers and a capture, from where the arguments say.

use super::{
    capture::{self, Body, Capture},
    object::MAX_HEADER_SIZE,
    paste::{self, PastedHeaders},
    tell,
};
use crate::{BoxError, Scheme, Secret};
use http::{
    HeaderMap, HeaderName, HeaderValue,
    header::{CONTENT_ENCODING, CONTENT_TYPE},
};
use std::{
    fs::{self, File},
    io::{self, IsTerminal, Read},
    path::Path,
};

/// Enough for the largest body that the layer takes by default, 25 MiB, even in base64.
const MAX_CAPTURE_SIZE: u64 = 64 * 1024 * 1024;

pub(super) const FORM: &str = "application/x-www-form-urlencoded";

/// A request that is to be checked, or sent again.
pub(super) struct Request {
    pub(super) headers: HeaderMap,
    pub(super) body: Vec<u8>,
    pub(super) source: BodySource,
    /// Whether a shell would have replaced a part of the capture.
    pub(super) has_expansion: bool,
    /// The URL in the capture, even if `--url` overrides it.
    pub(super) captured_url: Option<String>,
}

/// Where a body came from, which tells how far it can be trusted to be the bytes that were sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BodySource {
    ExactCapture,
    /// A capture that holds the JSON after a tool parsed it.
    ParsedJson,
    /// A file or standard input. Anything may have happened to it.
    Separate,
}

impl Request {
    /// `body_file` replaces the capture's body.
    pub(super) fn new(capture: Capture, body_file: Option<&Path>) -> Result<Self, BoxError> {
        let (body, source) = match (capture.body, body_file) {
            (_, Some(path)) => (body(Some(path))?, BodySource::Separate),
            (Body::Exact(body), None) => (body, BodySource::ExactCapture),
            (Body::ParsedJson(body), None) => (body, BodySource::ParsedJson),
            (Body::InAnotherFile, None) => {
                return Err(
                    "the capture has no body. If it is in another file, as with `curl -d @file`, \
                     pass that file as BODY; files that a capture names are never read"
                        .into(),
                );
            }
        };
        Ok(Self {
            headers: header_map(capture.headers.headers)?,
            body,
            source,
            has_expansion: capture.has_expansion,
            captured_url: capture.url,
        })
    }

    /// Whether the body was sent in gzip, and the tool that saved it undid that.
    pub(super) fn was_decompressed(&self) -> bool {
        let encoding = self.headers.get(CONTENT_ENCODING);
        encoding.is_some_and(|name| name.as_bytes().eq_ignore_ascii_case(b"gzip"))
            && !self.body.starts_with(b"\x1f\x8b")
    }

    pub(super) fn is_labelled_as_form(&self) -> bool {
        let content_type = self.headers.get(CONTENT_TYPE);
        content_type.is_some_and(|value| value.as_bytes().starts_with(FORM.as_bytes()))
    }
}

pub(super) fn secret(file: Option<&Path>, scheme: &Scheme) -> Result<Secret, BoxError> {
    let secret = match file {
        Some(path) => Secret::from_file(path)?,
        None => Secret::from_env("WEBHOOK_SECRET")
            .map_err(|error| format!("{error}, or pass --secret-file"))?,
    };
    if let Some(warning) = secret.take_warning(scheme.0.key_format()) {
        tell(&format!("warning: {warning}"));
    }
    Ok(secret)
}

pub(super) fn body(file: Option<&Path>) -> Result<Vec<u8>, BoxError> {
    if let Some(path) = file.filter(|&path| path != Path::new("-")) {
        let describe = |error| format!("the body file `{}` {}", path.display(), cannot_read(error));
        return Ok(fs::read(path).map_err(describe)?);
    }
    if io::stdin().is_terminal() {
        tell("Reading the body from standard input; end it with Ctrl-D.");
    }
    let mut body = Vec::new();
    io::stdin()
        .read_to_end(&mut body)
        .map_err(|error| format!("standard input cannot be read: {error}"))?;
    Ok(body)
}

/// Reads the file of `--request`.
pub(super) fn capture(path: &Path) -> Result<Capture, BoxError> {
    let bytes = if path == Path::new("-") {
        read_limited(io::stdin())
    } else {
        read_file(path)
    };
    let capture = bytes.and_then(|bytes| capture::read(&bytes));
    let capture =
        capture.map_err(|cause| format!("the request file `{}` {cause}", path.display()))?;
    for note in &capture.notes {
        tell(&format!("note: {note}"));
    }
    Ok(capture)
}

/// Reads the file of `--headers`, which may also be a whole capture.
pub(super) fn headers(file: Option<&Path>, scheme: &Scheme) -> Result<PastedHeaders, BoxError> {
    let Some(path) = file else {
        return Ok(PastedHeaders::default());
    };
    let has_signature = |pasted: &PastedHeaders| {
        let mut names = pasted.headers.iter().map(|(name, _)| name);
        names.any(|name| scheme.0.signature.header_names().any(|known| known == name))
    };
    let headers = read_file(path).and_then(|bytes| match capture::read(&bytes) {
        Ok(capture) if has_signature(&capture.headers) => Ok(capture.headers),
        // A blank line among pasted headers makes the later ones look like a body.
        Ok(capture) => {
            Ok((paste::block(&bytes).ok().filter(has_signature)).unwrap_or(capture.headers))
        }
        Err(_) => Ok(paste::block(&bytes)?),
    });
    Ok(headers.map_err(|cause| format!("the headers file `{}` {cause}", path.display()))?)
}

/// Reads the values of `-H`.
pub(super) fn header_arguments(arguments: &[String]) -> Result<HeaderMap, BoxError> {
    let headers = arguments.iter().zip(1..).map(|(argument, number)| {
        // The argument is not shown, because a token scheme's header is the secret.
        paste::header(argument)
            .ok_or_else(|| format!("-H number {number} is not like 'name: value'"))
    });
    header_map(headers.collect::<Result<_, _>>()?)
}

fn header_map(pairs: Vec<(HeaderName, HeaderValue)>) -> Result<HeaderMap, BoxError> {
    let mut headers = HeaderMap::new();
    append_headers(
        &mut headers,
        pairs.iter().map(|(name, value)| (name, value)),
    )?;
    Ok(headers)
}

/// Unlike `HeaderMap::extend`, this keeps earlier values, and does not panic when the map is full.
pub(super) fn append_headers<'a>(
    headers: &mut HeaderMap,
    more: impl IntoIterator<Item = (&'a HeaderName, &'a HeaderValue)>,
) -> Result<(), BoxError> {
    for (name, value) in more {
        headers
            .try_append(name, value.clone())
            .map_err(|_| "there are too many headers")?;
    }
    if header_size(headers) > MAX_HEADER_SIZE {
        return Err("the headers are over 1 MiB".into());
    }
    Ok(())
}

/// The length of the headers as lines of HTTP.
pub(super) fn header_size(headers: &HeaderMap) -> usize {
    let lines = headers.iter();
    lines
        .map(|(name, value)| name.as_str().len() + value.len() + ": \r\n".len())
        .sum()
}

pub(super) fn replace_headers(headers: &mut HeaderMap, given: HeaderMap) -> Result<(), BoxError> {
    for name in given.keys() {
        headers.remove(name);
    }
    append_headers(headers, &given)
}

fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    read_limited(File::open(path).map_err(cannot_read)?)
}

fn read_limited(source: impl Read) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let length = source.take(MAX_CAPTURE_SIZE + 1).read_to_end(&mut bytes);
    match length.map_err(cannot_read)? as u64 {
        0..=MAX_CAPTURE_SIZE => Ok(bytes),
        _ => Err("is over 64 MiB; it should hold one request and nothing else".into()),
    }
}

fn cannot_read(error: io::Error) -> String {
    format!("cannot be read: {error}")
}
