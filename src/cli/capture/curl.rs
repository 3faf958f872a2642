//! Reads the request that a `curl` command would send. The command is never run.

use super::{Body, Capture, PastedHeaders, is_url, parse_method, paste, shell};
use crate::cli::reshape::{FORM_DIALECTS, push_encoded};
use http::Method;

/// The letters of curl's short options that take a value.
const SHORT_WITH_VALUE: &[u8] = b"AbcCdDeEFHKmoPQrtTuUwxXyYz";

/// The long options whose value matters here, or could be mistaken for the URL or an option.
const LONG_WITH_VALUE: &[&str] = &[
    "cookie",
    "data",
    "data-ascii",
    "data-binary",
    "data-raw",
    "data-urlencode",
    "doh-url",
    "form",
    "form-string",
    "header",
    "json",
    "output",
    "preproxy",
    "proxy",
    "proxy-header",
    "referer",
    "request",
    "upload-file",
    "url",
    "user",
    "user-agent",
    "write-out",
];

/// `None` unless the text starts with `curl`, after any prompt.
pub(super) fn read(text: &str) -> Option<Result<Capture, String>> {
    let text = text.trim_start_matches(['$', '%', '>', ' ']);
    let (program, arguments) = text.split_once(char::is_whitespace)?;
    matches!(program, "curl" | "curl.exe").then(|| read_arguments(arguments))
}

fn read_arguments(text: &str) -> Result<Capture, String> {
    let command = shell::split(text)?;
    let mut request = Request::default();
    let mut words = command.words.iter().map(Vec::as_slice);
    while let Some(word) = words.next() {
        match option_with_value(word) {
            Some((option, [])) => {
                let value = words
                    .next()
                    .ok_or("ends with an option that lacks its value")?;
                request.apply(option, value)?;
            }
            Some((option, value)) => request.apply(option, value)?,
            None if matches!(word, b"|" | b";" | b"&" | b"&&" | b"||" | b"curl") => break,
            None if matches!(word, b"-G" | b"--get") => request.data_is_query = true,
            None if is_url(&String::from_utf8_lossy(word)) => request.apply("url", word)?,
            None => {}
        }
    }
    let mut capture = request.finish()?;
    if command.has_expansion {
        capture.has_expansion = true;
        let note = "the command has a shell variable or substitution, which is read as plain text";
        capture.notes.push(note.into());
    }
    Ok(capture)
}

/// The option's name without dashes, and any value in the same word, as in `-sXPOST` or `--data=a`.
fn option_with_value(word: &[u8]) -> Option<(&str, &[u8])> {
    if let Some(option) = word.strip_prefix(b"--") {
        let mut name_and_value = option.splitn(2, |&byte| byte == b'=');
        let name = name_and_value.next()?;
        let name = LONG_WITH_VALUE
            .iter()
            .find(|known| known.as_bytes() == name)?;
        return Some((name, name_and_value.next().unwrap_or_default()));
    }
    let letters = word.strip_prefix(b"-")?;
    let at = (letters.iter()).position(|letter| SHORT_WITH_VALUE.contains(letter))?;
    Some((str::from_utf8(&letters[at..=at]).ok()?, &letters[at + 1..]))
}

#[derive(Default)]
struct Request {
    headers: PastedHeaders,
    method: Option<Method>,
    url: String,
    data: Option<Vec<u8>>,
    data_is_in_a_file: bool,
    data_is_query: bool,
}

impl Request {
    fn apply(&mut self, option: &str, value: &[u8]) -> Result<(), &'static str> {
        let text = || String::from_utf8_lossy(value);
        let names_a_file = value.starts_with(b"@");
        match option {
            "X" | "request" => self.method = Some(parse_method(&text())?),
            "url" if self.url.is_empty() => self.url = text().into(),
            "H" | "header" if names_a_file => {
                return Err(
                    "takes its headers from another file, which is not read; pass that \
                            file as --headers",
                );
            }
            "H" | "header" => {
                // `name;` is how curl writes a header with no value.
                let header = paste::header(&text())
                    .or_else(|| paste::header(&format!("{}:", text().strip_suffix(';')?)));
                let header = header.ok_or("has a -H that is not like 'name: value'")?;
                self.headers.headers.push(header);
            }
            "d" | "data" | "data-ascii" | "data-binary" | "json" if names_a_file => {
                self.data_is_in_a_file = true;
            }
            "T" | "upload-file" => self.data_is_in_a_file = true,
            "d" | "data" | "data-ascii" | "data-binary" | "data-raw" => self.add_field(value),
            "json" => self.data.get_or_insert_default().extend_from_slice(value),
            "data-urlencode" => self.add_encoded_field(value),
            "F" | "form" | "form-string" => {
                return Err(
                    "sends a multipart form, whose signed bytes cannot be rebuilt; capture \
                            the request as raw HTTP",
                );
            }
            _ => {}
        }
        Ok(())
    }

    fn add_field(&mut self, field: &[u8]) {
        match &mut self.data {
            Some(data) => data.extend([b"&", field].concat()),
            None => self.data = Some(field.into()),
        }
    }

    /// Takes `content`, `=content` or `name=content`. With no `=`, an `@` names a file.
    fn add_encoded_field(&mut self, field: &[u8]) {
        let (name, content) = match field.iter().position(|&byte| byte == b'=') {
            Some(0) => (&[][..], &field[1..]),
            Some(at) => field.split_at(at + 1),
            None => {
                self.data_is_in_a_file |= field.contains(&b'@');
                (&[][..], field)
            }
        };
        self.add_field(name);
        push_encoded(self.data.get_or_insert_default(), content, FORM_DIALECTS[0]);
    }

    fn finish(mut self) -> Result<Capture, &'static str> {
        if self.headers.headers.is_empty() {
            return Err("has a `curl` command with no -H, so it holds no signature");
        }
        if let Some(query) = self.data.take_if(|_| self.data_is_query) {
            self.url
                .push(if self.url.contains('?') { '&' } else { '?' });
            self.url.push_str(&String::from_utf8_lossy(&query));
        }
        let (default_method, body) = match self.data {
            _ if self.data_is_in_a_file => (Method::POST, Body::InAnotherFile),
            Some(data) => (Method::POST, Body::Exact(data)),
            None => (Method::GET, Body::Exact(Vec::new())),
        };
        let mut capture = Capture::new(self.headers, body);
        capture.method = self.method.or(Some(default_method));
        capture.set_url(&self.url);
        Ok(capture)
    }
}
