//! Edits a real request's headers. If it still passes, they hold the real signature of what was sent.
#![no_main]

use http::{HeaderMap, HeaderValue};
use libfuzzer_sys::fuzz_target;
use std::time::{Duration, UNIX_EPOCH};
use tower_webhook::{Scheme, Signer, Verifier};

const SCHEMES: [fn() -> Scheme; 10] = [
    Scheme::github,
    Scheme::bitbucket,
    Scheme::circleci,
    Scheme::shopify,
    Scheme::hookdeck,
    Scheme::stripe,
    Scheme::slack,
    Scheme::zendesk,
    Scheme::fasthook,
    Scheme::standard_webhooks,
];

/// Which header, where in it, how much to cut, what to put there, and whether to keep the original.
type Edit<'a> = (u8, u8, u8, &'a [u8], bool);

fuzz_target!(|input: (u8, Vec<Edit>, &[u8], u8)| {
    let (scheme, edits, body, dropped) = input;
    let scheme = SCHEMES[usize::from(scheme) % SCHEMES.len()]();
    let now = || UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    let signer = Signer::new(scheme.clone(), "a2V5").clock(now);
    let signed = signer.sign_with_id("m", body).unwrap();
    let mut lines: Vec<_> = signed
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

    if Verifier::new(scheme, "a2V5")
        .clock(now)
        .verify(&headers, sent)
        .is_ok()
    {
        // The fuzzer remembers signatures from other runs, so a cut body may have its real one.
        let signed = signer.sign_with_id("m", sent).unwrap();
        let (name, signature) = signed
            .iter()
            .find(|(_, value)| value.is_sensitive())
            .unwrap();
        let tail = &signature.as_bytes()[signature.len() - 40..];
        assert!(
            headers[name]
                .as_bytes()
                .windows(40)
                .any(|part| part.eq_ignore_ascii_case(tail))
        );
    }
});
