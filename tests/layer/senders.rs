//! The habits of particular senders.

use crate::{
    schemes::{KEY, base64_of, hex_of, judge, now},
    support::*,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use http::HeaderMap;
use tower_webhook::{Keyring, Outcome, Scheme, Signer, Verifier, WebhookLayer};

#[test]
fn linears_time_comes_only_from_the_verified_body() {
    let verifier = Verifier::new(Scheme::linear(), KEY).clock(now);
    for (signed, body, outcome) in [
        ("{}", "{}", Outcome::MalformedTimestamp),
        (
            r#"{"webhookTimestamp":1}"#,
            r#"{"webhookTimestamp":1}"#,
            Outcome::StaleTimestamp,
        ),
        (
            "{}",
            r#"{"webhookTimestamp":1}"#,
            Outcome::SignatureMismatch,
        ),
    ] {
        let sent = headers(&[
            ("linear-signature", &hex_of(signed)),
            ("linear-timestamp", "1700000000000"),
        ]);
        assert_eq!(verifier.verify(&sent, body).unwrap_err().outcome(), outcome);
    }
}

#[test]
fn docusign_has_a_numbered_header_for_each_key() {
    let (right, wrong) = (base64_of("body"), base64_of("other"));
    let names = Vec::from_iter((1..=101).map(|number| format!("x-docusign-signature-{number}")));
    for (count, verdict) in [(2, "passed"), (100, "passed"), (101, "malformed_signature")] {
        let mut pairs = Vec::from_iter(names[..count].iter().map(|name| (&**name, &*wrong)));
        pairs[count - 1].1 = &right;
        assert_eq!(judge("docusign", &pairs), verdict);
    }
    assert_eq!(
        judge("docusign", &[("x-docusign-signature-x", &right)]),
        "missing_signature"
    );

    let sent = Signer::new(
        Scheme::docusign(),
        Keyring::try_new(["other", KEY]).unwrap(),
    )
    .sign("body");
    assert_eq!(sent["x-docusign-signature-2"], right);
    assert!(
        Verifier::new(Scheme::docusign(), KEY)
            .verify_pairs(&sent, "body")
            .is_ok()
    );
}

#[test]
fn no_part_of_a_twitch_body_can_move_into_its_id() {
    let time = "2023-11-14T22:13:20.123456789Z";
    let twitch = |id: &str, signed: &str| {
        judge(
            "twitch",
            &[
                (
                    "twitch-eventsub-message-signature",
                    &format!("sha256={}", hex_of(signed)),
                ),
                ("twitch-eventsub-message-id", id),
                ("twitch-eventsub-message-timestamp", time),
            ],
        )
    };
    assert_eq!(twitch("m-2023", &format!("m-2023{time}body")), "passed");
    assert_eq!(
        twitch(&format!("m{time}cut"), &format!("m{time}cut{time}body")),
        "malformed_signature"
    );
}

fn standard(scheme: Scheme, secret: &str, list: &str) -> Result<(), String> {
    let verifier = Verifier::try_new(scheme, secret).map_err(|error| error.to_string())?;
    let sent = [
        ("webhook-id", "m"),
        ("webhook-timestamp", "1700000000"),
        ("webhook-signature", list),
    ];
    let result = verifier.clock(now).verify_pairs(sent, "body");
    result.map(drop).map_err(|refusal| refusal.to_string())
}

#[test]
fn the_variants_of_standard_webhooks_have_presets_that_its_errors_name() {
    let by = |key: &str| format!("v1,{}", STANDARD.encode(hmac(key, "m.1700000000.body")));
    let plain = Scheme::standard_webhooks;
    assert_eq!(
        standard(plain(), KEY, &format!("{}, {}", by("secret!"), by("other"))),
        Ok(())
    );

    let versioned = format!("v1,{KEY}");
    assert_eq!(
        standard(Scheme::supabase(), &versioned, &by("secret!")),
        Ok(())
    );
    assert!(
        standard(plain(), &versioned, &by("secret!"))
            .unwrap_err()
            .contains("`supabase`")
    );

    for text in [KEY, "polar_whs_not-base64"] {
        assert_eq!(standard(Scheme::polar(), text, &by(text)), Ok(()));
        assert!(
            standard(plain(), text, &by(text))
                .unwrap_err()
                .contains("`polar`")
        );
    }
    assert!(Verifier::try_new(Scheme::polar(), "whsec_").is_err());
    for (scheme, secret) in [
        (Scheme::gitlab(), KEY),
        (Scheme::anthropic(), KEY),
        (plain(), "!"),
    ] {
        let error = standard(scheme, secret, &by("other")).unwrap_err();
        assert!(!error.to_lowercase().contains("polar"), "{error}");
    }
}

#[test]
fn gitlabs_token_hooks_prefer_an_id_that_chained_hooks_do_not_share() {
    let ids = ["idempotency-key", "webhook-id", "x-gitlab-event-uuid"].map(|name| (name, name));
    for first in 0..ids.len() {
        let pairs = ids[first..]
            .iter()
            .copied()
            .chain([("x-gitlab-token", KEY)]);
        let delivery = Verifier::new(Scheme::gitlab_token_unsigned(), KEY).verify_pairs(pairs, "");
        assert_eq!(delivery.unwrap().id(), Some(ids[first].0));
    }
}

#[tokio::test]
async fn xero_gets_no_body_slack_no_text_for_its_user_and_hookdeck_no_retry_after() {
    let sent = |scheme, secret, body: &'static str| {
        post(Signer::new(scheme, secret).sign(body), TestBody::from(body))
    };
    let xero = WebhookLayer::new(Scheme::xero(), SECRET);
    for request in [
        sent(Scheme::xero(), "a guess", "{}"),
        post(HeaderMap::new(), TestBody::empty()),
    ] {
        let response = through(&xero, request).await;
        assert_eq!((response.status().as_u16(), response.text()), (401, ""));
    }

    let slack = WebhookLayer::new(Scheme::slack(), SECRET).only_events(["message"]);
    let response = through(&slack, sent(Scheme::slack(), SECRET, "command=%2Fa")).await;
    assert_eq!((&*response.verdict(), response.text()), ("200 ignored", ""));
    let response = through(&slack, sent(Scheme::slack(), "a guess", "command=%2Fa")).await;
    assert!(response.text().starts_with("signature_mismatch: "));

    for (scheme, has_header) in [(Scheme::hookdeck(), false), (Scheme::github(), true)] {
        let failing = WebhookLayer::for_tenants(scheme.clone(), |_| async { Err("down") });
        let response = through(&failing, sent(scheme, SECRET, "{}")).await;
        assert_eq!(response.verdict(), UNAVAILABLE);
        assert_eq!(response.headers().contains_key("retry-after"), has_header);
    }
}

#[cfg(feature = "replay")]
#[tokio::test(start_paused = true)]
async fn pagerduty_is_asked_to_retry_with_the_only_4xx_that_it_retries() {
    use tower::{Layer, ServiceExt, service_fn};

    let layer = crate::signed_urls::guarded(WebhookLayer::new(Scheme::pagerduty(), SECRET));
    let sent = |body| post(Signer::new(Scheme::pagerduty(), SECRET).sign("{}"), body);
    assert_verdict!(layer, sent(stalled(1).into_body()), "429 body_timeout");

    let never = service_fn(|_| std::future::pending::<std::io::Result<http::Response<String>>>());
    let mut running = Box::pin(layer.layer(never).oneshot(sent("{}".into())));
    let second = std::time::Duration::from_secs(1);
    assert!(tokio::time::timeout(second, &mut running).await.is_err());
    assert_verdict!(layer, sent("{}".into()), "429 in_progress");
}

#[test]
fn mollie_repeats_its_header_while_it_has_two_secrets() {
    const NAME: &str = "x-mollie-signature";
    let [right, wrong] = ["body", "other"].map(|signed| format!("sha256={}", hex_of(signed)));
    let joined = format!("{wrong}, {right}");
    for (values, verdict) in [
        (vec![&right, &wrong], "passed"),
        (vec![&wrong, &right], "passed"),
        (vec![&joined], "passed"),
        (vec![&wrong, &wrong], "signature_mismatch"),
        (vec![&right; 17], "malformed_signature"),
    ] {
        let pairs = Vec::from_iter(values.into_iter().map(|value| (NAME, value.as_str())));
        assert_eq!(judge("mollie", &pairs), verdict, "{pairs:?}");
    }
}

#[test]
fn either_of_personas_pairs_may_match_with_its_own_time() {
    let pair = |time: u64, body: &str| format!("t={time},v1={}", hex_of(&format!("{time}.{body}")));
    let (time, minute) = (1_700_000_000, std::time::Duration::from_secs(60));
    let verifier = Verifier::new(Scheme::persona(), KEY)
        .clock(now)
        .timestamp_window(minute);
    let (right, wrong) = (|time| pair(time, "body"), |time| pair(time, "other"));
    for (pairs, outcome) in [
        (vec![right(time), wrong(time)], None),
        (vec![wrong(time), right(time)], None),
        (vec![wrong(time), right(time + 1)], None),
        (vec![wrong(time - 99), right(time)], None),
        // A current time does not vouch for the signature of an old one.
        (
            vec![wrong(time), right(time - 99)],
            Some(Outcome::SignatureMismatch),
        ),
        (vec![right(time - 99)], Some(Outcome::StaleTimestamp)),
        (
            vec![right(time), right(time + 1), right(time + 2)],
            Some(Outcome::MalformedTimestamp),
        ),
    ] {
        let result = verifier.verify_pairs([("persona-signature", pairs.join(" "))], "body");
        assert_eq!(
            result.err().map(|refusal| refusal.outcome()),
            outcome,
            "{pairs:?}"
        );
    }

    let signer = Signer::new(Scheme::persona(), Keyring::try_new([KEY, KEY]).unwrap());
    let written = signer.clock(now).sign("body");
    assert_eq!(
        written["persona-signature"],
        [right(time), right(time)].join(" ")
    );
}

#[test]
fn orbs_time_is_in_utc_unless_it_has_a_zone() {
    for (time, verdict) in [
        ("2023-11-14T22:13:20.551", "passed"),
        ("2023-11-14T22:13:20Z", "passed"),
        ("2023-11-14T23:13:20+01:00", "passed"),
        ("2023-11-14T23:13:20", "stale_timestamp"),
        ("2023-11-14T22:13:20.", "malformed_timestamp"),
        ("2023-11-14T22:13", "malformed_timestamp"),
    ] {
        let signature = format!("v1={}", hex_of(&format!("v1:{time}:body")));
        let sent = [("x-orb-signature", &*signature), ("x-orb-timestamp", time)];
        assert_eq!(judge("orb", &sent), verdict, "{time}");
    }
}

#[test]
fn sanitys_base64url_has_only_one_spelling() {
    let padded = base64_of("1700000000000.body");
    let right = padded.replace('+', "-").replace('/', "_").replace('=', "");
    // The next character differs only in bits that the digest does not use.
    let (start, last) = right.split_at(right.len() - 1);
    let lax = format!("{start}{}", char::from(last.as_bytes()[0] + 1));
    for (text, verdict) in [
        (right.clone(), "passed"),
        (format!("{right}="), "malformed_signature"),
        (lax, "malformed_signature"),
    ] {
        let value = format!("t=1700000000000,v1={text}");
        assert_eq!(
            judge("sanity", &[("sanity-webhook-signature", &value)]),
            verdict
        );
    }
}

#[tokio::test]
async fn a_twitch_revocation_is_an_event_of_its_own() {
    for (status, message_type, event) in [
        (Some("authorization_revoked"), "revocation", "revocation"),
        (Some("enabled"), "notification", "channel.follow"),
        // The status is signed, and the message type is not.
        (Some("user_removed"), "notification", "revocation"),
        (Some("enabled"), "revocation", "channel.follow"),
        (None, "revocation", "revocation"),
        (None, "notification", "channel.follow"),
    ] {
        let body =
            serde_json::json!({ "subscription": { "status": status, "type": "channel.follow" } });
        let request = || {
            let sent = Signer::new(Scheme::twitch(), SECRET).sign(body.to_string());
            post(sent, TestBody::from(body.to_string()))
                .with("twitch-eventsub-subscription-type", "channel.follow")
                .with("twitch-eventsub-message-type", message_type)
        };
        let layer = || WebhookLayer::new(Scheme::twitch(), SECRET);
        for wanted in ["revocation", "channel.follow"] {
            let verdict = if wanted == event {
                PASSED
            } else {
                "200 ignored"
            };
            assert_verdict!(layer().only_events([wanted]), request(), verdict, "{body}");
        }
        #[cfg(feature = "router")]
        {
            let events = tower_webhook::EventRouter::new()
                .on("revocation", || async { "revocation" })
                .on("channel", || async { "channel.follow" });
            let app = axum::Router::new().route("/webhook", axum::routing::post(events));
            assert_eq!(call(app.layer(layer()), request()).await.text(), event);
        }
    }
}

#[tokio::test]
async fn either_of_xs_headers_is_enough_under_its_own_secret() {
    const OLDER: &str = "x-twitter-webhooks-signature";
    const OAUTH2: &str = "x-twitter-webhooks-signature-oauth2";
    let body = r#"{"data":{"event_type":"profile.update.bio"}}"#;
    let by = |secret| format!("sha256={}", STANDARD.encode(hmac(secret, body)));
    let (ours, other) = (by(SECRET), by("the other secret"));
    let layer = WebhookLayer::new(Scheme::twitter(), SECRET).only_events(["profile.update.bio"]);
    for (sent, verdict) in [
        (&[(OAUTH2, &*ours)][..], PASSED),
        (&[(OLDER, &*other), (OAUTH2, &*ours)], PASSED),
        (&[(OLDER, &*ours), (OAUTH2, &*other)], PASSED),
        (&[(OAUTH2, &*other)], MISMATCH),
    ] {
        assert_verdict!(layer, post(headers(sent), TestBody::from(body)), verdict);
    }
}

/// Nylas adds `.truncated` to the name of a large message's event.
#[cfg(feature = "router")]
#[tokio::test]
async fn a_truncated_nylas_event_fits_the_routers_name_but_not_a_filters() {
    use tower_webhook::{EventRouter, Scheme, WebhookLayer};

    let body = r#"{"type":"message.created.truncated"}"#;
    let request = || {
        let request = http::Request::post("/webhook")
            .body(TestBody::from(body))
            .unwrap();
        request.with("x-nylas-signature", hex::encode(hmac(SECRET, body)))
    };
    let layer = || WebhookLayer::new(Scheme::nylas(), SECRET);

    let filter = layer().only_events(["message.created"]);
    assert_verdict!(filter, request(), "200 ignored");

    let events = EventRouter::new().on("message.created", || async { "handled" });
    let app = axum::Router::new().route("/webhook", axum::routing::post(events));
    assert_eq!(call(app.layer(layer()), request()).await.text(), "handled");
}
