//! Whatever is read as an RFC 3339 time, `jiff` reads as the same second.
#![no_main]

use http::HeaderValue;
use libfuzzer_sys::fuzz_target;
use std::time::{Duration, UNIX_EPOCH};
use tower_webhook::{Outcome, Scheme, Signer, Verifier};

fuzz_target!(|text: &str| {
    let Ok(value) = HeaderValue::from_bytes(text.as_bytes()) else {
        return;
    };
    let mut headers = Signer::new(Scheme::zendesk(), "other").sign("");
    headers.insert("x-zendesk-webhook-signature-timestamp", value);

    // `jiff` stops at nanoseconds, and a day short of the year 10000.
    let text = text.trim_ascii();
    if text.len() > 30 || text.starts_with("9999-12-3") {
        assert!(
            Verifier::new(Scheme::zendesk(), "key")
                .verify(&headers, "")
                .is_err()
        );
        return;
    }
    let expected = text
        .parse::<jiff::Timestamp>()
        .ok()
        .and_then(|time| u64::try_from(time.as_second()).ok());
    let now = UNIX_EPOCH + Duration::from_secs(expected.unwrap_or(0));
    let verifier = Verifier::new(Scheme::zendesk(), "key")
        .clock(move || now)
        .timestamp_window(Duration::ZERO);
    match verifier.verify(&headers, "").unwrap_err().outcome() {
        Outcome::MalformedTimestamp => {}
        Outcome::SignatureMismatch => assert!(expected.is_some()),
        other => panic!("{text:?} is {other:?}, and {expected:?} to jiff"),
    }
});
