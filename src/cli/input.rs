//! Reads the secret, the body and the headers.

use super::tell;
use crate::{
    BoxError, Secret,
    secret::{decode_text, is_blank},
};
use http::{HeaderMap, HeaderName, HeaderValue};
use std::{
    fs,
    io::{self, IsTerminal, Read},
    path::Path,
};

pub(super) fn secret(file: Option<&Path>) -> Result<Secret, BoxError> {
    let secret = match file {
        Some(path) => Secret::from_file(path)?,
        None => Secret::from_env("WEBHOOK_SECRET")
            .map_err(|error| format!("{error}, or pass --secret-file"))?,
    };
    if let Some(warning) = secret.take_warning() {
        tell(&format!("warning: {warning}"));
    }
    Ok(secret)
}

pub(super) fn body(file: Option<&Path>) -> Result<Vec<u8>, BoxError> {
    if let Some(path) = file.filter(|&path| path != Path::new("-")) {
        return read("body", path);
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

/// The headers of the file and the arguments, and the numbers of the file's other lines.
pub(super) fn headers(
    arguments: &[String],
    file: Option<&Path>,
) -> Result<(HeaderMap, Vec<usize>), BoxError> {
    let mut headers = HeaderMap::new();
    let mut add = |(name, value)| {
        headers
            .try_append(name, value)
            .map_err(|_| "there are too many headers")
    };
    let mut skipped = Vec::new();

    if let Some(path) = file {
        let fault = |fault| format!("the headers file `{}` {fault}", path.display());
        let text = decode_text(&read("headers", path)?).ok_or_else(|| {
            fault("is not UTF-8 text, nor UTF-16 with a byte-order mark; save it as UTF-8")
        })?;
        let mut found = false;
        for (line, number) in text.replace("\r\n", "\n").split(['\n', '\r']).zip(1..) {
            match header(line) {
                Some(header) => {
                    add(header)?;
                    found = true;
                }
                None if is_framing(line) => {}
                None => skipped.push(number),
            }
        }
        if !found {
            return Err(fault("has no line like `name: value`").into());
        }
    }
    for (argument, number) in arguments.iter().zip(1..) {
        // Not echoed, since a token scheme's header is the secret.
        add(header(argument)
            .ok_or_else(|| format!("-H number {number} is not like 'name: value'"))?)?;
    }
    Ok((headers, skipped))
}

/// A browser adds no-break and zero-width spaces, and `curl -v` and GitHub's docs add a `>`.
fn header(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once(':')?;
    let name = name.trim_matches(|c| is_blank(c) || c == '>');
    Some((
        name.parse().ok()?,
        value.trim_matches(is_blank).parse().ok()?,
    ))
}

/// The lines that GitHub's page has around the headers.
fn is_framing(line: &str) -> bool {
    let line = line.trim();
    matches!(line, "" | "Headers" | "Payload") || line.starts_with("Request ")
}

fn read(what: &str, path: &Path) -> Result<Vec<u8>, BoxError> {
    fs::read(path).map_err(|error| {
        format!(
            "the {what} file `{}` cannot be read: {error}",
            path.display()
        )
        .into()
    })
}
