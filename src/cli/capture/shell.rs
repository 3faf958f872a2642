//! Splits a copied command into words. Nothing is expanded or run.
//!
//! `shlex` knows POSIX quoting. Browsers also write bash's `$'...'` and cmd's `^"...^"`, so those
//! are rewritten as POSIX first.

use crate::cli::escape::{self, Escaped};

const UNCLOSED: &str = "has a `curl` command with an unclosed quote or a bad escape; it may be \
    cut short";

/// Each word takes many times its length in memory.
const MAX_WORDS: usize = 100_000;

pub(super) struct Command {
    pub(super) words: Vec<Vec<u8>>,
    /// Whether a shell would have replaced part of it, as with `$NAME` or `$(...)`.
    pub(super) has_expansion: bool,
}

pub(super) fn split(text: &str) -> Result<Command, &'static str> {
    let first_quote = text.find(['"', '\'']).unwrap_or_default();
    let is_cmd = text[..first_quote].ends_with('^');
    let (posix, has_expansion) = if is_cmd {
        (without_carets(text).into_bytes(), false)
    } else {
        to_posix(text.as_bytes()).ok_or(UNCLOSED)?
    };
    let mut splitter = shlex::bytes::Shlex::new(&posix);
    let words = splitter.by_ref().take(MAX_WORDS).collect();
    if splitter.next().is_some() {
        return Err("has a `curl` command of over 100,000 words");
    }
    if splitter.had_error {
        return Err(UNCLOSED);
    }
    Ok(Command {
        words,
        has_expansion,
    })
}

/// In cmd, `^` escapes the next character. Before a line end, it joins the lines.
fn without_carets(text: &str) -> String {
    let text = text.replace("\r\n", "\n");
    let mut chars = text.chars();
    let mut plain = String::new();
    while let Some(c) = chars.next() {
        match c {
            '^' => plain.extend(chars.next().filter(|&next| next != '\n')),
            _ => plain.push(c),
        }
    }
    plain
}

/// Joins continued lines and rewrites `$'...'`, up to the end of the first command. Also says
/// whether that has an expansion.
fn to_posix(mut rest: &[u8]) -> Option<(Vec<u8>, bool)> {
    let (mut posix, mut has_expansion) = (Vec::new(), false);
    let mut open_quote = None;
    while let Some(byte) = rest.split_off_first().copied() {
        // Postman can continue a line as cmd or PowerShell does.
        if open_quote.is_none()
            && matches!(byte, b'\\' | b'^' | b'`')
            && let Some(next_line) = after_line_end(rest)
        {
            rest = next_line;
            continue;
        }
        match (open_quote, byte) {
            (Some(quote), _) if byte == quote => open_quote = None,
            (Some(b'\''), _) => {}
            (None, b'\'' | b'"') => open_quote = Some(byte),
            (_, b'\\') => {
                posix.extend([byte, *rest.split_off_first()?]);
                continue;
            }
            (None, b'$') if rest.starts_with(b"'") => {
                rest = &rest[1..];
                push_quoted(&mut posix, &read_dollar_quoted(&mut rest)?);
                continue;
            }
            (None, b';' | b'|') => break,
            (None, b'\r') => {
                posix.push(b'\n');
                continue;
            }
            (_, b'$' | b'`') => has_expansion = true,
            _ => {}
        }
        posix.push(byte);
    }
    Some((posix, has_expansion))
}

/// The next line, if nothing but spaces is left of this one.
fn after_line_end(text: &[u8]) -> Option<&[u8]> {
    let end = text.iter().position(|byte| !matches!(byte, b' ' | b'\t'))?;
    match &text[end..] {
        [b'\r', b'\n', rest @ ..] | [b'\n' | b'\r', rest @ ..] => Some(rest),
        _ => None,
    }
}

fn push_quoted(posix: &mut Vec<u8>, text: &[u8]) {
    posix.push(b'\'');
    for &byte in text {
        match byte {
            b'\'' => posix.extend(br"'\''"),
            _ => posix.push(byte),
        }
    }
    posix.push(b'\'');
}

/// Reads the inside of `$'...'` and its closing quote.
fn read_dollar_quoted(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    loop {
        match *rest.split_off_first()? {
            b'\'' => return Some(text),
            b'\\' => match escape::read(rest)? {
                Escaped::Number(byte) => text.push(byte),
                Escaped::Char(c) => text.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            },
            byte => text.push(byte),
        }
    }
}
