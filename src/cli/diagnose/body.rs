//! The usual ways in which a copy of a body comes to differ from the bytes that were signed.

use super::{BodySource, Request};
use crate::{
    cli::{
        reshape::{FORM_DIALECTS, MAX_BODY_SIZE, is_form, replace, rewrite_form, to_form},
        spelling::spellings,
    },
    payload::form_payload,
    secret::decode_text,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::read::MultiGzDecoder;
use std::io::Read;

/// A mistake, and the function that undoes it. It returns `None` where the mistake cannot apply.
type Repair = (&'static str, fn(&[u8]) -> Option<Vec<u8>>);

/// A group of mistakes, of which at most one applies.
#[derive(Clone, Copy)]
pub(super) enum Step {
    OneOf(&'static [Repair]),
    Json,
    Form,
}

/// The steps apply in order: a file is decoded before its lines are looked at.
pub(super) fn steps(request: &Request) -> Vec<Step> {
    use Step::{Form, Json, OneOf};
    // A match after repairs of parsed JSON counts as valid, so those must keep its meaning.
    match (request.source, request.is_labelled_as_form()) {
        (BodySource::ParsedJson, true) => vec![Json, Form],
        (BodySource::ParsedJson, false) => vec![Json, OneOf(FINAL_NEWLINE)],
        _ => vec![
            OneOf(TEXT_ENCODING),
            OneOf(WRAPPING),
            OneOf(COMPRESSION),
            Json,
            OneOf(LINE_ENDS),
            OneOf(FINAL_NEWLINE),
            Form,
        ],
    }
}

impl Step {
    /// Each mistake that may apply, and the body with it undone. JSON or a form is written again in
    /// at most `most_spellings` ways.
    pub(super) fn repairs(
        self,
        body: &[u8],
        most_spellings: usize,
    ) -> Box<dyn Iterator<Item = (String, Vec<u8>)> + '_> {
        match self {
            Self::OneOf(repairs) => Box::new(apply(repairs, body)),
            Self::Json => Box::new(json(body, most_spellings)),
            Self::Form => Box::new(apply(FORM, body).chain(encoded_form(body, most_spellings))),
        }
    }
}

fn apply(repairs: &'static [Repair], body: &[u8]) -> impl Iterator<Item = (String, Vec<u8>)> {
    (repairs.iter()).filter_map(|&(mistake, repair)| Some((mistake.into(), repair(body)?)))
}

const TEXT_ENCODING: &[Repair] = &[
    ("a byte-order mark was added to the body", |body| {
        Some(body.strip_prefix(b"\xef\xbb\xbf")?.into())
    }),
    (
        "the body was saved as UTF-16, but was signed as UTF-8",
        |body| {
            let missing_mark: &[u8] = match body {
                [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => b"",
                [_, 0, ..] => b"\xff\xfe",
                [0, ..] => b"\xfe\xff",
                _ => return None,
            };
            Some(
                decode_text(&[missing_mark, body].concat())?
                    .as_bytes()
                    .into(),
            )
        },
    ),
    (
        "the body was saved as Latin-1, but was signed as UTF-8",
        |body| {
            str::from_utf8(body).err()?;
            Some(
                body.iter()
                    .map(|&byte| char::from(byte))
                    .collect::<String>()
                    .into(),
            )
        },
    ),
];

const WRAPPING: &[Repair] = &[
    ("the sender signed an empty body", |_| Some(Vec::new())),
    (
        "the body is in base64, as API Gateway can pass it; decode it first",
        |body| {
            let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=\"\r\n".contains(byte);
            body.iter().all(is_base64).then_some(())?;
            let mut text = body.to_vec();
            text.retain(|byte| !b"\"\r\n".contains(byte));
            STANDARD.decode(text).ok()
        },
    ),
    (
        "the body is quoted as a JSON string; remove the quoting, as `jq -j .` does",
        |body| Some(serde_json::from_slice::<String>(body).ok()?.into()),
    ),
    (
        "the body has the backslashes of a JSON string; copy it without the escaping",
        |body| {
            let quoted = [b"\"", body.trim_ascii(), b"\""].concat();
            let text = serde_json::from_slice::<String>(&quoted).ok();
            Some(text.filter(|_| body.contains(&b'\\'))?.into())
        },
    ),
];

const COMPRESSION: &[Repair] = &[(
    "the body was compressed with gzip after it was signed; decompress it before verifying",
    |body| {
        let mut plain = Vec::new();
        let mut decoder = MultiGzDecoder::new(body).take(MAX_BODY_SIZE as u64);
        // What follows the compressed data, such as an editor's final newline, gives an error.
        let _ = decoder.read_to_end(&mut plain);
        (!plain.is_empty()).then_some(plain)
    },
)];

const LINE_ENDS: &[Repair] = &[
    (
        "the body's lines end in CRLF, but were signed with LF",
        |body| {
            body.contains(&b'\r')
                .then(|| replace(body, &[("\r\n", "\n")]))?
        },
    ),
    (
        "the body's lines end in LF, but were signed with CRLF",
        |body| {
            body.contains(&b'\n')
                .then(|| replace(body, &[("\r\n", "\n"), ("\n", "\r\n")]))?
        },
    ),
];

const FINAL_NEWLINE: &[Repair] = &[
    (
        "a final newline was added to the body (`echo` adds one; `printf %s` does not)",
        |body| Some(body.strip_suffix(b"\n")?.into()),
    ),
    ("a final newline (CRLF) was added to the body", |body| {
        Some(body.strip_suffix(b"\r\n")?.into())
    }),
    (
        "blank lines or spaces were added at the end of the body",
        |body| {
            let trimmed = body.trim_ascii_end();
            (trimmed.len() < body.len()).then(|| trimmed.into())
        },
    ),
    ("the body lost its final newline", |body| {
        Some([body, b"\n"].concat())
    }),
    ("the body lost its final newline (CRLF)", |body| {
        Some([body, b"\r\n"].concat())
    }),
];

fn json(body: &[u8], most_spellings: usize) -> impl Iterator<Item = (String, Vec<u8>)> {
    fn lines(text: &[u8]) -> impl Iterator<Item = &u8> {
        text.trim_ascii_end().iter().filter(|&&byte| byte != b'\r')
    }
    // Later steps name a difference in only the line ends or the final newline.
    let rewritten = spellings(body, most_spellings).filter(|(_, json)| lines(body).ne(lines(json)));
    rewritten.map(|(spelling, json)| {
        let mistake = match &*spelling {
            "compact" => "the JSON was pretty-printed, as GitHub's page and most viewers show it, \
                but was signed compact; a server that reads the raw body is not affected"
                .into(),
            _ => format!(
                "the JSON was parsed and written again, but was signed {spelling}; verify the raw \
                 body, before any JSON parser"
            ),
        };
        (mistake, json)
    })
}

const FORM: &[Repair] = &[
    (
        "the body is a form, but the sender signed its decoded JSON, as Gitea and Forgejo do",
        form_payload,
    ),
    (
        "the form was written again with `%20` for a space, but was signed with `+`",
        |body| is_form(body).then(|| replace(body, &[("%20", "+")]))?,
    ),
    (
        "the form was written again with `+` for a space, but was signed with `%20`",
        |body| is_form(body).then(|| replace(body, &[("+", "%20")]))?,
    ),
];

fn encoded_form(body: &[u8], most_dialects: usize) -> impl Iterator<Item = (String, Vec<u8>)> {
    const REWRITTEN: &str = "the form was parsed and written again, but was signed with other \
        escapes; verify the raw body, before any form parser";
    const DECODED: &str =
        "the body is the decoded JSON of a form hook, which signs the encoded `payload=...`";

    let is_json = matches!(body.trim_ascii_start(), [b'{' | b'[', ..]);
    let dialects = FORM_DIALECTS.into_iter().take(most_dialects);
    dialects.flat_map(move |dialect| {
        let rewritten = rewrite_form(body, dialect).map(|form| (REWRITTEN.into(), form));
        let wrapped = is_json.then(|| (DECODED.into(), to_form(body, dialect)));
        rewritten.into_iter().chain(wrapped)
    })
}
