//! The description language, and the names of presets.

use crate::{
    schemes::{KEY, hex_of, now},
    support::*,
};
use http::StatusCode;
use std::time::Duration;
use tower_webhook::{
    Outcome, Signer, Verifier, WebhookLayer,
    scheme::{
        Algorithm, Encoding, Handshake, Part, ReplayIdentity, Scheme, SchemeBuilder, SecretFormat,
        Source, TimeFormat,
    },
};

fn builder() -> SchemeBuilder {
    Scheme::builder("x-sig", Encoding::Hex)
}

#[test]
fn an_unsafe_or_impossible_description_is_refused_with_its_cause() {
    let timed = |source| builder().timestamp(TimeFormat::Seconds, [source]);
    let header = || Source::header("x-time");
    let listed = |separator, item| {
        timed(Source::item(item))
            .list(separator)
            .prefix("v1=")
            .signs([Part::Time, Part::Body])
    };
    let token = || builder().algorithm(Algorithm::UnsignedToken);
    for (builder, cause) in [
        (builder().signs([]), "leave out the body"),
        (timed(header()).signs([Part::Time]), "leave out the body"),
        (timed(header()), "time that it does not sign"),
        (
            timed(Source::field("at"))
                .name("unsigned")
                .signs([Part::Url]),
            "time that it does not sign",
        ),
        (
            timed(Source::field("at")).signs([Part::Time, Part::Body]),
            "leave out `Part::Time`",
        ),
        (
            builder().signs([Part::Time, Part::Body]),
            "with `timestamp`",
        ),
        (builder().window(Some(Duration::ZERO)), "with `timestamp`"),
        (
            builder().timestamp(TimeFormat::Seconds, []),
            "`timestamp` takes",
        ),
        (builder().signs([Part::Id, Part::Body]), "with `id`"),
        (builder().signs([Part::Body, Part::Body]), "only once"),
        (builder().signs([Part::SortedForm]), "needs a signed URL"),
        (
            timed(Source::item("t=")).signs([Part::Time, Part::Body]),
            "to `list`",
        ),
        (listed("", "t="), "separator"),
        (listed("=", "t="), "separator"),
        (listed("a", "t="), "separator"),
        (listed(",", "v"), "cannot be told apart"),
        (token().signs([Part::Body]), "a token signs nothing"),
        (token().list(","), "cannot be a list"),
        (token().secret_format(SecretFormat::Hex), "only for an HMAC"),
        (token().handshake(Handshake::Zoom), "Zoom's handshake"),
        (builder().numbered_headers(), "ends in `1`"),
        (builder().other_headers(["a", "b", "c"]), "at most three"),
        (builder().event([Source::field("a..b")]), "empty key"),
        (
            builder().event([Source::field("a"), header(), Source::field("b")]),
            "before all its fields",
        ),
        (builder().repeated("a"), "separator"),
        (
            Scheme::builder("x-sig", Encoding::Base64).list("+"),
            "separator",
        ),
        (
            Scheme::builder("x-sig", Encoding::Base64Url).list("-"),
            "separator",
        ),
        (token().repeated(","), "cannot be a list"),
        (token().refuse_bodies(["*"]), "a token signs nothing"),
        (
            builder()
                .signs([Part::BodyOrFormPayload])
                .refuse_bodies(["*"]),
            "needs `Part::Body`",
        ),
        (
            builder().handshake(Handshake::Twitter),
            "add `.refuse_bodies([\"*\"])`",
        ),
        (
            Scheme::twitter().to_builder().refuse_bodies(["a*"]),
            "signs a stranger's text",
        ),
        (builder().notice("a", [header()], ["b"]), "has an `event`"),
        (
            builder().event_header("x-e").notice("é", [], ["b"]),
            "printable",
        ),
        (
            builder().replay_identity(ReplayIdentity::signed_bytes_and_id_for(["a"])),
            "with `id`",
        ),
        (
            builder().replay_identity(ReplayIdentity::field("a.")),
            "empty key",
        ),
        (
            Scheme::orb()
                .to_builder()
                .signs([Part::Time, Part::text("."), Part::Body]),
            "a time with no zone",
        ),
        (builder().action([header()]), "only fields"),
        (builder().id([Source::field("id")]), "`replay_identity`"),
        (
            builder().replay_identity(ReplayIdentity::SignedId),
            "no `Part::Id`",
        ),
        (
            builder().replay_identity(ReplayIdentity::SignedBytesAndId),
            "with `id`",
        ),
        (builder().mismatch_status(StatusCode::OK), "4xx"),
        (builder().retry_status(StatusCode::OK), "4xx or a 5xx"),
        (builder().success_status(StatusCode::FOUND), "2xx"),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}, not {cause}");
    }
}

#[test]
fn a_body_may_be_left_unsigned_if_the_method_or_the_name_says_so() {
    let scheme = builder().signed_timestamp("x-time", "").signs([Part::Time]);
    let error = scheme.clone().build().unwrap_err().to_string();
    assert!(error.contains("`allow_unsigned_body`"), "{error}");
    for scheme in [
        scheme.clone().allow_unsigned_body(),
        scheme.name("acme-unsigned-body"),
    ] {
        let verifier = Verifier::new(scheme.build().unwrap(), KEY).clock(now);
        let sent = headers(&[("x-sig", &hex_of("1700000000")), ("x-time", "1700000000")]);
        assert!(verifier.verify(&sent, "anything").is_ok());
    }
}

#[test]
fn an_id_in_the_list_is_read_even_if_the_body_alone_is_signed() {
    let scheme = builder().list(",").prefix("v1=").id([Source::item("id=")]);
    let sent = headers(&[("x-sig", &format!("id=d-1,v1={}", hex_of("body")))]);
    let delivery = Verifier::new(scheme.build().unwrap(), KEY)
        .verify(&sent, "body")
        .unwrap();
    assert_eq!((delivery.id(), delivery.signed_id()), (Some("d-1"), None));
}

#[test]
fn a_notice_in_the_body_replaces_an_event_from_a_header() {
    let scheme =
        builder()
            .event_header("x-event")
            .notice("revoked", [Source::field("status")], ["ok"]);
    let body = r#"{"status":"gone"}"#;
    let sent = headers(&[("x-sig", &hex_of(body)), ("x-event", "paid")]);
    let delivery = Verifier::new(scheme.build().unwrap(), KEY).verify(&sent, body);
    assert_eq!(delivery.unwrap().event(), Some("revoked"));
}

#[test]
fn an_unreadable_signature_is_refused_with_the_form_that_it_should_have() {
    for (encoding, form) in [
        (Encoding::Hex, "64 hex digits"),
        (Encoding::Base64, "32 bytes in padded base64"),
        (Encoding::Base64Url, "32 bytes in unpadded base64url"),
    ] {
        let verifier = Verifier::new(Scheme::builder("x-sig", encoding).build().unwrap(), KEY);
        let refusal = verifier
            .verify(&headers(&[("x-sig", "?")]), "")
            .unwrap_err();
        assert_eq!(
            refusal.to_string(),
            format!("malformed_signature: the digest is not {form}")
        );
    }
}

#[test]
fn a_list_may_have_any_separator_and_its_items_any_order_in_the_signed_bytes() {
    let scheme = builder()
        .list(" || ")
        .prefix("s:")
        .secret_format(SecretFormat::Hex)
        .id([Source::item("id:")])
        .timestamp(TimeFormat::Rfc3339, [Source::item("at:")])
        .signs([
            Part::Method,
            Part::text("\n"),
            Part::Body,
            Part::text("\n"),
            Part::Id,
            Part::text("\n"),
            Part::Time,
        ])
        .build()
        .unwrap();
    let signature = hex::encode(hmac([0xab, 1], "PUT\nbody\n7\n2023-11-14T22:13:20Z"));
    let list = format!("s:{signature}||new:1 || at:2023-11-14T22:13:20Z||id:7");
    let verifier = Verifier::new(scheme.clone(), "AB01").clock(now);
    let verify =
        |method, list: &str| verifier.verify_request(method, "", [("X-Sig", list)], "body");
    assert_eq!(verify("PUT", &list).unwrap().signed_id(), Some("7"));
    assert!(verify("POST", &list).is_err() && verify("PUT", &format!("{list}||id:8")).is_err());

    let mut request = http::Request::put("/").body("body").unwrap();
    Signer::new(scheme.clone(), "ab01")
        .clock(now)
        .sign_request(&mut request)
        .unwrap();
    let written = request.headers()["x-sig"].to_str().unwrap();
    assert!(
        written.starts_with("at:2023-11-14T22:13:20Z || id:msg_") && verify("PUT", written).is_ok()
    );
    assert!(
        Verifier::try_new(scheme, "not hex")
            .unwrap_err()
            .to_string()
            .contains("not a key in hex")
    );
}

#[test]
fn a_token_may_have_a_prefix() {
    let bearer = Scheme::builder("authorization", Encoding::Hex)
        .algorithm(Algorithm::UnsignedToken)
        .prefix("Bearer ");
    let scheme = bearer.build().unwrap();
    let sent = Signer::new(scheme.clone(), "t").sign("");
    assert_eq!(sent["authorization"], "Bearer t");
    assert!(Verifier::new(scheme, "t").verify(&sent, "").is_ok());
}

#[test]
fn names_parse_in_any_case_and_aliases_give_their_preset() {
    for (name, preset) in [
        ("GitHub", "github"),
        ("LEMON-SQUEEZY", "lemon-squeezy"),
        ("Svix", "standard-webhooks"),
        ("clerk", "standard-webhooks"),
        ("OpenAI", "standard-webhooks"),
        ("resend", "standard-webhooks"),
        ("dodo-payments", "standard-webhooks"),
        ("liveblocks", "standard-webhooks"),
        ("replicate", "standard-webhooks"),
        ("forgejo", "gitea"),
    ] {
        assert_eq!(name.parse::<Scheme>().unwrap().name(), preset);
    }
}

#[test]
fn an_unknown_name_gets_the_nearest_and_no_list() {
    for (name, nearest) in [
        ("githbu", Some("github")),
        ("Strip", Some("stripe")),
        ("lemon_squeezy", Some("lemon-squeezy")),
        ("cal.com", Some("cal-com")),
        ("teams", Some("microsoft-teams")),
        ("github-app", Some("github")),
        (" slack\n", Some("slack")),
        ("svx", Some("svix")),
        ("paypal", None),
        ("", None),
    ] {
        let error = name.parse::<Scheme>().unwrap_err().to_string();
        let suggestion = error
            .split_once("did you mean `")
            .and_then(|(_, rest)| rest.split('`').next());
        assert_eq!(suggestion, nearest, "{error}");
        assert!(error.len() < 150, "{error}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_scheme_deserializes_from_its_name() {
    let read = |json| serde_json::from_str::<Scheme>(json).map_err(|error| error.to_string());
    assert_eq!(read(r#""Stripe""#).unwrap().name(), "stripe");
    assert!(
        read(r#""strip""#)
            .unwrap_err()
            .contains("no scheme is called \"strip\"")
    );
    assert!(
        read("7")
            .unwrap_err()
            .contains("the name of a webhook scheme")
    );
}

#[test]
fn pairs_are_judged_as_headers_are_and_other_headers_play_no_part() {
    let verifier = Verifier::new(Scheme::github(), SECRET);
    let right = signature(SECRET, "a");
    let outcome = |more: (&str, &str)| {
        let pairs = [("X-Hub-Signature-256", right.as_str()), more];
        verifier
            .verify_pairs(pairs, "a")
            .err()
            .map(|refusal| refusal.outcome())
    };
    assert_eq!(
        [
            outcome((":path", "\n")),
            outcome(("", "")),
            outcome((SIGNATURE, &right))
        ],
        [None; 3]
    );
    for bad in [(SIGNATURE, "sha256=00"), ("x-github-event", "a\0b")] {
        assert_eq!(outcome(bad), Some(Outcome::MalformedSignature));
    }
}

#[test]
fn an_event_in_the_body_is_the_first_field_that_is_there() {
    let verifier = Verifier::new(Scheme::slack(), SECRET);
    for (body, event) in [
        (
            r#"{"type":"event_callback","event":{"type":"message"},"text":"private"}"#,
            Some("message"),
        ),
        (r#"{"type":"app_rate_limited"}"#, Some("app_rate_limited")),
        (
            "payload=%7B%22type%22%3A%22block_actions%22%7D",
            Some("block_actions"),
        ),
        ("command=%2Fdeploy&type=a", None),
        (r#"{"type":"two\nlines"}"#, None),
    ] {
        let sent = Signer::new(Scheme::slack(), SECRET).sign(body);
        let delivery = verifier.verify(&sent, body).unwrap();
        assert_eq!([delivery.event(), delivery.clone().event()], [event; 2]);
        assert!(!format!("{delivery:?}").contains("private"));
    }
}

#[tokio::test]
async fn a_delivery_keeps_the_body_only_if_its_scheme_reads_from_it() {
    for (scheme, is_kept) in [(Scheme::github(), false), (Scheme::stripe(), true)] {
        let body = pattern(KIB);
        let request = post(
            Signer::new(scheme.clone(), SECRET).sign(&body),
            TestBody::from(body.clone()),
        );
        let (parts, _) = through(&WebhookLayer::new(scheme, SECRET), request)
            .await
            .into_parts();
        assert_eq!(body.is_unique(), !is_kept);
        drop(parts);
        assert!(body.is_unique());
    }
}

#[test]
fn one_secret_serves_schemes_that_read_it_differently() {
    let secret = tower_webhook::Secret::try_new(KEY).unwrap();
    for scheme in [
        Scheme::github(),
        Scheme::gitlab(),
        Scheme::paystack(),
        Scheme::okta_unsigned(),
        Scheme::github(),
    ] {
        let sent = Signer::new(scheme.clone(), KEY).sign("a");
        assert!(Verifier::new(scheme, &secret).verify(&sent, "a").is_ok());
    }
}
