//! Edits a real request's headers, in every preset. If it still passes, they hold the real signature
//! of what was sent.
#![no_main]

use http::{HeaderMap, HeaderValue, Request};
use libfuzzer_sys::fuzz_target;
use std::{
    sync::LazyLock,
    time::{Duration, UNIX_EPOCH},
};
use tower_webhook::{Scheme, Signer, Verifier};

/// Keys made of repeated bytes. Each preset gets every one that it can use.
const KEYS: [&str; 4] = [
    "0101010101010101010101010101010101010101010101010101010101010101",
    "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB",
    "whsk_AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE=",
    "MDECAQEEIAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBoAoGCCqGSM49AwEH",
];

/// Linear needs this field. To Twilio it is a body that is not a form.
const START: &[u8] = br#"{"webhookTimestamp":1700000000000,"a":"#;

static PRESETS: LazyLock<Vec<(Signer, Verifier)>> = LazyLock::new(|| {
    let now = || UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    // The manual has an entry for each preset, which a test checks.
    let manual = include_str!("../../docs/presets.md");
    let (_, entries) = manual.split_once("## Entries").unwrap();
    let mut pairs = Vec::new();
    for name in entries.lines().filter_map(|line| line.strip_prefix("### ")) {
        let scheme: Scheme = name.parse().unwrap();
        let count = pairs.len();
        pairs.extend(KEYS.iter().filter_map(|key| {
            let signer = Signer::try_new(scheme.clone(), key).ok()?;
            Some((
                signer.clock(now),
                Verifier::new(scheme.clone(), key).clock(now),
            ))
        }));
        assert!(pairs.len() > count, "no key fits {name}");
    }
    pairs
});

/// Which header, where in it, how much to cut, what to put there, and whether to keep the original.
type Edit<'a> = (u8, u8, u8, &'a [u8], bool);

fn signed<'a>(signer: &Signer, body: &'a [u8]) -> Request<&'a [u8]> {
    // A signed id is kept, so that signing the same body again gives the same signature.
    let mut request = Request::post("https://example.com/hook")
        .header("webhook-id", "m")
        .header("twitch-eventsub-message-id", "m")
        .body(body)
        .unwrap();
    signer.sign_request(&mut request).unwrap();
    request
}

fuzz_target!(|input: (u8, Vec<Edit>, &[u8], u8)| {
    let (preset, edits, body, dropped) = input;
    let (signer, verifier) = &PRESETS[usize::from(preset) % PRESETS.len()];
    let body = [START, body].concat();
    let request = signed(signer, &body);
    let mut lines: Vec<_> = request
        .headers()
        .iter()
        .map(|(name, value)| (name.clone(), value.as_bytes().to_vec()))
        .collect();
    for (line, at, cut, text, repeat) in edits.into_iter().take(8) {
        let line = usize::from(line) % lines.len();
        if repeat {
            lines.push(lines[line].clone());
        }
        let value = &mut lines[line].1;
        let at = usize::from(at).min(value.len());
        value.splice(
            at..(at + usize::from(cut)).min(value.len()),
            text.iter().copied(),
        );
    }
    let headers: HeaderMap = lines
        .into_iter()
        .filter_map(|(name, value)| Some((name, HeaderValue::from_bytes(&value).ok()?)))
        .collect();
    let sent = &body[usize::from(dropped).min(body.len())..];

    let url = request.uri().to_string();
    if verifier.verify_request("POST", url, &headers, sent).is_ok() {
        // The fuzzer remembers signatures from other runs, so a cut body may have its real one.
        let real = signed(signer, sent);
        let mut real = real.headers().iter();
        let (name, signature) = real.find(|(_, value)| value.is_sensitive()).unwrap();
        // The shortest signature is SHA-1 in base64.
        let tail = &signature.as_bytes()[signature.len() - 28..];
        let has_tail = |value: &HeaderValue| {
            let mut parts = value.as_bytes().windows(tail.len());
            parts.any(|part| part.eq_ignore_ascii_case(tail))
        };
        assert!(headers.get_all(name).iter().any(has_tail));
    }
});
