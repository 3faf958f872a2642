//! Reads a delivery as it is pasted from the page of GitHub, Gitea or Forgejo: headers, then a body.

use super::{Body, Capture, PastedHeaders, compact_json, is_blank, json, paste, without_preface};
use crate::cli::reshape::is_form;

/// Parts of the names of a delivery's headers. A line of a log can look like a header too.
const TELLING_NAMES: [&str; 5] = ["signature", "hmac", "-event", "content-type", "user-agent"];

/// `None` unless the text is headers and then a body.
pub(super) fn read(text: &str) -> Option<Result<Capture, String>> {
    if text.starts_with('{') {
        return None;
    }
    let (headers, body) = split_at_heading(text).or_else(|| split_at_body(text))?;
    let body = without_preface(body).trim_end_matches(is_blank);
    if is_form(body.as_bytes()) {
        return Some(Ok(Capture::new(headers, Body::Exact(body.into()))));
    }
    // A closing fence or the response may follow, but more JSON means that a part is missing.
    let shown = json::split_value(body).filter(|(_, rest)| {
        !rest
            .trim_start()
            .starts_with(['{', '[', '"', ',', ':', ']', '}'])
    });
    let capture = shown.and_then(|(shown, _)| {
        let mut capture = Capture::new(headers, Body::ParsedJson(compact_json(shown.as_bytes())?));
        capture.shown_json = Some(shown.into());
        Some(capture)
    });
    Some(capture.ok_or_else(|| "has no complete JSON after its headers; copy all of it".into()))
}

fn split_at_heading(text: &str) -> Option<(PastedHeaders, &str)> {
    let (start, heading) = lines(text).find_map(|(start, line)| {
        let mut headings = paste::BODY_HEADINGS.into_iter();
        let heading = headings.find(|heading| line.starts_with(heading))?;
        let rest = line[heading.len()..].trim_start_matches(is_blank);
        (rest.is_empty() || rest.starts_with(['{', '['])).then_some((start, heading))
    })?;
    let headers = paste::from_text(&text[..start]).ok()?;
    Some((headers, &text[start + heading.len()..]))
}

/// For a page whose heading was left out, or is in another language or in Markdown.
fn split_at_body(text: &str) -> Option<(PastedHeaders, &str)> {
    let (start, _) = lines(text).find(|(_, line)| {
        line.starts_with(['{', '[']) || (is_form(line.as_bytes()) && paste::header(line).is_none())
    })?;
    let pasted = paste::from_text(&text[..start]).ok()?;
    let mut names = pasted.headers.iter().map(|(name, _)| name.as_str());
    let is_delivery = names.any(|name| TELLING_NAMES.iter().any(|part| name.contains(part)));
    is_delivery.then_some((pasted, &text[start..]))
}

/// Each line without its indentation, and where that starts in the text.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive(['\n', '\r']).scan(0, |end, line| {
        *end += line.len();
        let line = line.trim_start_matches(is_blank);
        Some((*end - line.len(), line))
    })
}
