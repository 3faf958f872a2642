//! Signed times.

use crate::{
    schemes::{KEY, NOW, base64_of, hex_of, judge, now},
    support::*,
};
use std::time::{Duration, UNIX_EPOCH};
use tower_webhook::{Outcome, Scheme, Signer, Verifier, WebhookLayer};

fn slack(time: &str) -> &'static str {
    judge(
        "slack",
        &[
            (
                "x-slack-signature",
                &format!("v0={}", hex_of(&format!("v0:{time}:body"))),
            ),
            ("x-slack-request-timestamp", time),
        ],
    )
}

fn zendesk(time: &str) -> &'static str {
    judge(
        "zendesk",
        &[
            (
                "x-zendesk-webhook-signature",
                &base64_of(&format!("{time}body")),
            ),
            ("x-zendesk-webhook-signature-timestamp", time),
        ],
    )
}

#[tokio::test]
async fn the_window_is_exact_both_ways_and_settable() {
    for name in [
        "stripe",
        "slack",
        "zendesk",
        "fasthook",
        "standard-webhooks",
    ] {
        let scheme: Scheme = name.parse().unwrap();
        let layer = WebhookLayer::new(scheme.clone(), KEY).clock(now);
        for (layer, window) in [
            (layer.clone(), 300),
            (layer.timestamp_window(Duration::from_secs(7)), 7),
        ] {
            let stale = "403 stale_timestamp";
            for (time, verdict) in [
                (NOW - window - 1, stale),
                (NOW - window, PASSED),
                (NOW + window, PASSED),
                (NOW + window + 1, stale),
            ] {
                let signer = Signer::new(scheme.clone(), KEY)
                    .clock(move || UNIX_EPOCH + Duration::from_secs(time));
                assert_verdict!(
                    layer,
                    post(signer.sign(""), TestBody::empty()),
                    verdict,
                    "{name} {time}"
                );
            }
        }
    }
}

#[test]
fn a_stale_time_says_how_far_off_it_is() {
    let sent = Signer::new(Scheme::stripe(), KEY).clock(now).sign("");
    let cause = |clock| {
        Verifier::new(Scheme::stripe(), KEY)
            .clock(move || clock)
            .verify(&sent, "")
            .unwrap_err()
            .to_string()
    };
    assert!(
        cause(now() + Duration::from_secs(400))
            .ends_with("400 s in the past, and the window is 300 s")
    );
    assert!(cause(now() - Duration::from_secs(400)).contains("400 s in the future"));
    assert!(cause(UNIX_EPOCH - Duration::from_secs(1)).contains("before 1970"));
}

#[test]
fn extreme_and_unreadable_times_never_pass() {
    for time in [
        "0",
        "1700000000000",
        "9223372036854775807",
        "9223372036854775808",
        "18446744073709551615",
    ] {
        assert_eq!(slack(time), "stale_timestamp", "{time}");
    }
    for time in [
        "",
        "-1",
        "+1700000000",
        "1700000000.0",
        "17e8",
        "0x1",
        "18446744075409551616",
        "-9223372036854775808",
        "é",
    ] {
        assert_eq!(slack(time), "malformed_timestamp", "{time}");
    }
    let far = Signer::new(Scheme::zendesk(), KEY)
        .clock(|| UNIX_EPOCH + Duration::from_secs(1 << 39))
        .sign("");
    assert_eq!(
        far["x-zendesk-webhook-signature-timestamp"],
        "9999-12-31T23:59:59Z"
    );
}

#[test]
fn the_time_must_be_present_once_and_is_signed_as_written() {
    let v1 = format!("v1={}", hex_of("1700000000.body"));
    let stripe = |times: &str| judge("stripe", &[("stripe-signature", &format!("{times}{v1}"))]);
    assert_eq!(stripe(""), "malformed_timestamp");
    assert_eq!(stripe("t=1700000000,t=1700000001,"), "malformed_timestamp");
    assert_eq!(stripe("t=1700000001,"), "signature_mismatch");
    assert_eq!(stripe("t=01700000000,"), "signature_mismatch");
    assert_eq!(
        judge("fasthook", &[("x-fasthook-signature", &v1)]),
        "malformed_timestamp"
    );
    let twice = [
        ("x-fasthook-signature", &*v1),
        ("x-fasthook-timestamp", "1700000000"),
        ("x-fasthook-timestamp", "1"),
    ];
    assert_eq!(judge("fasthook", &twice), "malformed_timestamp");
}

#[test]
fn rfc_3339_is_read_with_fractions_and_offsets() {
    for time in [
        "2023-11-14T22:13:20Z",
        "2023-11-14t22:13:20.123456789012z",
        "2023-11-15T03:43:20+05:30",
        "2023-11-14T14:13:20.5-08:00",
    ] {
        assert_eq!(zendesk(time), "passed", "{time}");
    }
    for time in ["2023-11-14T22:13:20+01:00", "9999-12-31T23:59:59-23:59"] {
        assert_eq!(zendesk(time), "stale_timestamp", "{time}");
    }
    for end in [
        "",
        ".Z",
        "xZ",
        ".1xZ",
        "ZZ",
        "Z00:00",
        "+0000",
        "+00:00:00",
        "+24:00",
        "é",
    ] {
        assert_eq!(
            zendesk(&format!("2023-11-14T22:13:20{end}")),
            "malformed_timestamp",
            "{end}"
        );
    }
    for time in [
        "1700000000",
        "2023-02-30T22:13:20Z",
        "1970-01-01T00:00:00+01:00",
        "2023-11-14T22:13:2éZ",
    ] {
        assert_eq!(zendesk(time), "malformed_timestamp", "{time}");
    }
}

#[test]
fn no_part_of_a_zendesk_body_can_move_into_its_time() {
    let body = "abcZ+00:00Z";
    let verifier = Verifier::new(Scheme::zendesk(), KEY).clock(now);
    let mut sent = Signer::new(Scheme::zendesk(), KEY).clock(now).sign(body);
    for cut in 1..=body.len() {
        sent.extend(headers(&[(
            "x-zendesk-webhook-signature-timestamp",
            &format!("2023-11-14T22:13:20Z{}", &body[..cut]),
        )]));
        assert_eq!(
            verifier.verify(&sent, &body[cut..]).unwrap_err().outcome(),
            Outcome::MalformedTimestamp
        );
    }
}
