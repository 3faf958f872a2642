//! What `verify` says about a delivery that fails.

use super::*;

#[test]
fn verify_names_what_happened_to_the_body() {
    let json = r#"{"z":"a b \" \\","a":[1.0,"é"]}"#;
    let pretty = "{\n  \"z\": \"a b \\\" \\\\\",\n  \"a\": [ 1.0, \"é\" ]\n}\n";
    for (signed, saved, mistakes) in [
        ("a", b"a\n".to_vec(), &["final newline was added"][..]),
        ("a", b"a\r\n".to_vec(), &["final newline (CRLF) was added"]),
        ("", b"a".to_vec(), &["signed an empty body"]),
        ("a\n", b"a".to_vec(), &["lost its final newline"]),
        ("a\nb\n", b"a\r\nb\r\n".to_vec(), &["end in CRLF"]),
        ("a\r\nb", b"a\nb".to_vec(), &["signed with CRLF"]),
        (json, format!("\u{feff}{json}").into(), &["byte-order mark"]),
        (json, utf16(json), &["UTF-16"]),
        (json, utf16(json)[2..].to_vec(), &["UTF-16"]),
        (json, pretty.into(), &["pretty-printed"]),
        (
            r#"["\u003cb\u003e"]"#,
            br#"[ "<b>" ]"#.to_vec(),
            &["escaped"],
        ),
        (
            "payload=%5B%22a+b%2A~%22%5D",
            br#"["a b*~"]"#.to_vec(),
            &["decoded JSON of a form hook"],
        ),
        (
            "payload=%5B%22a%20b*~%22%5D",
            br#"["a b*~"]"#.to_vec(),
            &["decoded JSON of a form hook"],
        ),
        ("[1]", b"payload=%5B1%5D".to_vec(), &["Gitea"]),
        (
            "payload=%5B1%5D",
            utf16("[\r\n  1\r\n]\r\n"),
            &["UTF-16", "pretty-printed", "form hook"],
        ),
        (json, b"something else".to_vec(), &[]),
    ] {
        assert_names(
            run(
                Some(SECRET),
                &["verify", "-H", &github_header(SECRET, signed)],
                saved,
            ),
            mistakes,
        );
    }
}

#[test]
fn verify_names_mistakes_in_the_secret_the_encoding_and_the_scheme() {
    let verify = |secret: &str, scheme, header: &str| {
        run(
            Some(secret),
            &["verify", "--scheme", scheme, "--now", "1000", "-H", header],
            "a",
        )
    };
    let (right, digest) = (github_header(SECRET, "a"), hmac(SECRET, "a"));
    assert_names(
        verify(&format!(" {SECRET}\n"), "github", &right),
        &["your secret has whitespace"],
    );
    assert_names(
        verify(&format!("\"{SECRET}\""), "github", &right),
        &["your secret has quotes"],
    );
    assert_names(
        verify(
            SECRET,
            "github",
            &github_header(&format!("{SECRET}\n"), "a"),
        ),
        &["the sender's secret has whitespace"],
    );
    assert_names(
        verify(
            SECRET,
            "github",
            &github_header(&format!("'{SECRET}'"), "a"),
        ),
        &["the sender's secret has quotes"],
    );
    assert_names(verify("another", "github", &right), &[]);

    let (hex, base64) = (hex::encode(digest), STANDARD.encode(digest));
    assert_names(
        verify(SECRET, "github", &format!("{SIGNATURE}: sha256={base64}")),
        &["in base64, and the scheme needs hex"],
    );
    assert_names(
        verify(SECRET, "shopify", &format!("x-shopify-hmac-sha256: {hex}")),
        &["in hex, and the scheme needs base64"],
    );
    assert_names(
        verify(SECRET, "github", &format!("{SIGNATURE}: {hex}")),
        &["lacks its prefix"],
    );
    assert_names(
        verify(
            SECRET,
            "github",
            &format!("x-shopify-hmac-sha256: {base64}"),
        ),
        &["--scheme shopify"],
    );
    assert_names(
        verify(SECRET, "standard-webhooks", &right),
        &["--scheme github"],
    );
    assert_names(
        verify(
            SECRET,
            "stripe",
            &format!(
                "stripe-signature: t=1,v1={}",
                hex::encode(hmac(SECRET, "1.a"))
            ),
        ),
        &["outside the window"],
    );
}

#[test]
fn verify_names_what_a_tool_did_to_the_secret() {
    let (plain, escaped) = ("a&b<'c", "a&amp;b&lt;&#39;c");
    let base64 = "the base64 of yours";
    for (mine, senders, mistake) in [
        (plain, "********", "the sender's secret is `********`"),
        (plain, "[REDACTED]", "the sender's secret is `[REDACTED]`"),
        (plain, &STANDARD.encode(plain), base64),
        (plain, &STANDARD.encode(format!("{plain}\n")), base64),
        (
            plain,
            "a&amp;b<'c",
            "the sender's secret is escaped as HTML",
        ),
        (plain, escaped, "the sender's secret is escaped as HTML"),
        (escaped, plain, "your secret is escaped as HTML"),
    ] {
        let run = run(
            Some(mine),
            &["verify", "-H", &github_header(senders, "a")],
            "a",
        );
        // A signature under a placeholder says nothing about the user's secret.
        let is_mask = mistake.contains(senders);
        assert_eq!(run.out.contains("almost correct"), !is_mask, "{run:?}");
        assert_eq!(run.out.contains("cannot be checked"), is_mask, "{run:?}");
        assert_names(run, &[mistake]);
    }
    let masked = run(
        Some("********"),
        &["verify", "-H", &github_header(plain, "a")],
        "a",
    );
    assert!(masked.out.contains("it is a placeholder"), "{masked:?}");
}

#[test]
fn verify_names_grafanas_timestamp_and_what_to_configure() {
    let digest = hex::encode(hmac(SECRET, "1700000000:{}"));
    let signature = format!("X-Grafana-Alerting-Signature: {digest}");
    let verify = |scheme, now, time| {
        let capture = format!("POST / HTTP/1.1\nX-Id: 1234567890\n{signature}\n{time}\n{{}}");
        captures::verify(&["--scheme", scheme, "--now", now], capture)
    };
    let (time, cure) = ("X-Sent: 1700000000\n", r#"signed_timestamp("x-sent", ":")"#);
    let run = verify("grafana", "1700000000", time);
    assert!(
        run.out.starts_with("invalid: the secret is correct"),
        "{run:?}"
    );
    assert_names(run, &[cure]);
    assert_names(
        verify("github", "1800000000", time),
        &["--scheme grafana", cure, "--now 1700000000"],
    );
    let without = verify("grafana", "1700000000", "");
    assert!(
        without.out.contains("has a timestamp header"),
        "{without:?}"
    );
}

#[test]
fn the_first_line_says_whether_the_secret_is_right() {
    let header = github_header(SECRET, r#"{"a":1}"#);
    let padded = format!("{SECRET} ");
    let paystack = format!("x-paystack-signature: {}", "0".repeat(128));
    let twilio = format!("x-twilio-signature: {}", STANDARD.encode([0; 20]));
    let with_digest = format!("https://example.com/?bodySHA256={}", "0".repeat(64));
    let with_variable = format!("curl -H '{header}' -d \"$BODY\"");
    for (secret, options, body, verdict) in [
        (
            SECRET,
            &["-H", &header][..],
            "{\n  \"a\": 1\n}\n",
            "is correct, but this copy of the body differs",
        ),
        (&padded, &["-H", &header], r#"{"a":1}"#, "is almost correct"),
        (
            "another",
            &["-H", &header],
            r#"{"a":1}"#,
            "may be right; the command cannot tell",
        ),
        (
            "ghp_abc",
            &["-H", &header],
            r#"{"a":1}"#,
            "is probably wrong; it looks like an API key",
        ),
        (
            SECRET,
            &["-H", &header, "-H", "content-length: 7"],
            "{",
            "cannot be checked, because this is not the body",
        ),
        (
            "another",
            &["-H", &header, "-H", "content-length: 7"],
            "{ \"a\": 1 }",
            "may be right; the command cannot tell",
        ),
        (
            "another",
            &["-H", &header, "-H", "content-length: 1"],
            "a\n",
            "may be right; the command cannot tell",
        ),
        (
            "sk_test_abc",
            &["--scheme", "paystack", "-H", &paystack],
            "a",
            "may be right; the command cannot tell",
        ),
        (
            SECRET,
            &["-H", &header],
            "",
            "is wrong, or the body is missing",
        ),
        (
            SECRET,
            &["--request", "-"],
            &with_variable,
            "cannot be checked, because a shell",
        ),
        (
            SECRET,
            &["--scheme", "twilio", "--url", &with_digest, "-H", &twilio],
            "{}",
            "cannot be checked, because this is not the body",
        ),
        (
            SECRET,
            &["-H", &header[..60]],
            "a",
            "cannot be checked, because the request has no usable `github` signature\nA server",
        ),
        (
            SECRET,
            &["-H", "stripe-signature: t=1,v1=00"],
            "",
            "cannot be checked, because the request has no usable `github` signature\nIt has another scheme's header. Try --scheme stripe.",
        ),
        (
            SECRET,
            &["--scheme", "okta", "-H", "authorization: other"],
            "",
            "is wrong;",
        ),
    ] {
        let run = run(Some(secret), &[&["verify"], options].concat(), body);
        assert!(
            run.code == 1
                && run
                    .out
                    .starts_with(&format!("invalid: the secret {verdict}")),
            "{run:?}"
        );
    }
}

#[test]
fn githubs_sha_1_header_is_not_taken_for_another_senders() {
    let signed = run(Some(SECRET), &["sign", "--scheme", "intercom"], "a");
    let verify = ["verify", "-H", signed.out.trim()];
    assert_names(run(Some(SECRET), &verify, "a"), &["--scheme intercom"]);
    let from_github = [&verify[..], &["-H", "x-github-event: push"]].concat();
    let out = run(Some(SECRET), &from_github, "a").out;
    assert!(
        out.contains("legacy_signature") && !out.contains("intercom"),
        "{out}"
    );
}

#[test]
fn a_wrapped_or_rewritten_body_is_named() {
    let json = r#"{"a":"é/","b":[],"c":[{}]}"#;
    let quoted = serde_json::to_string(json).unwrap();
    let indented =
        serde_json::to_string_pretty(&json.parse::<serde_json::Value>().unwrap()).unwrap();
    let escaped = json.replace("é/", r"\u00e9\/");
    for (signed, saved, mistake) in [
        (json, &*format!("{}\n", STANDARD.encode(json)), "in base64"),
        (json, &quoted, "quoted as a JSON string"),
        (json, quoted.trim_matches('"'), "backslashes"),
        (json, &escaped, "fewer escapes"),
        (&escaped, json, "non-ASCII text escaped"),
        (&indented, json, "indent of two"),
        (json, &format!("{json}\n"), "a final newline was added"),
        (&indented, &indented.replace('\n', "\r\n"), "end in CRLF"),
        ("a", "a \n\n", "blank lines or spaces"),
    ] {
        assert_names(
            run(
                Some(SECRET),
                &["verify", "-H", &github_header(SECRET, signed)],
                saved,
            ),
            &[mistake],
        );
    }
}

#[test]
fn a_secret_in_the_wrong_form_is_named() {
    for (ours, key, mistake) in [
        ("WEBHOOK_SECRET=abc", "abc", "`NAME=value` line"),
        ("PORT=80\nexport HOOK=\"abc\"", "abc", "`NAME=value` line"),
        ("old\nabc", "abc", "several lines"),
        ("YWJj", "abc", "decoded from base64"),
        ("YWJjCg==", "abc", "decoded from base64"),
        ("whsec_YWJj", "abc", "decodes the secret from base64"),
        ("616263", "abc", "decodes the secret from hex"),
        ("abc", "whsec_abc", "lacks the `whsec_`"),
    ] {
        assert_names(
            run(Some(ours), &["verify", "-H", &github_header(key, "a")], "a"),
            &[mistake],
        );
    }
    // The sender keys with the base64 text itself.
    let signature = format!(
        "webhook-signature: v1,{}",
        STANDARD.encode(hmac("YWJj", "m.1700000000.a"))
    );
    let verify = [
        "verify",
        "--scheme",
        "svix",
        "--now",
        "1700000000",
        "-H",
        &signature,
        "-H",
        "webhook-id: m",
        "-H",
        "webhook-timestamp: 1700000000",
    ];
    assert_names(
        run(Some("whsec_YWJj"), &verify, "a"),
        &[
            "as text, and does not decode it; pass --scheme polar",
            "starts with `whsec_`",
        ],
    );
}

#[test]
fn a_time_in_the_wrong_unit_is_named() {
    let (seconds, milliseconds) = ("1700000000", "1700000000000");
    for (signed, now, mistake) in [
        (
            milliseconds,
            seconds,
            "timestamp is in milliseconds, but the scheme needs seconds",
        ),
        (
            seconds,
            milliseconds,
            "--now is in milliseconds, but takes seconds; pass --now 1700000000",
        ),
        (seconds, "1800000000", "pass --now 1700000000"),
    ] {
        let digest = hex::encode(hmac(SECRET, format!("{signed}.a")));
        let header = format!("stripe-signature: t={signed},v1={digest}");
        assert_names(
            run(
                Some(SECRET),
                &["verify", "--scheme", "stripe", "--now", now, "-H", &header],
                "a",
            ),
            &[mistake],
        );
    }

    let url = "https://example.com/";
    let digest = STANDARD.encode(hmac(SECRET, format!("POST{url}a{seconds}")));
    let headers = file(format!(
        "x-hubspot-signature-v3: {digest}\nx-hubspot-request-timestamp: {seconds}"
    ));
    let verify = [
        "verify",
        "--scheme",
        "hubspot",
        "--now",
        seconds,
        "--url",
        url,
        "--headers",
        path(&headers),
    ];
    assert_names(
        run(Some(SECRET), &verify, "a"),
        &["in seconds, but the scheme needs milliseconds"],
    );
}

#[test]
fn another_url_is_named_without_its_query() {
    let signed = "https://example.com/hook?token=private";
    let headers = run(
        Some(SECRET),
        &["sign", "--scheme", "square", "--url", signed],
        "a",
    )
    .out;
    let headers = file(format!("{headers}x-forwarded-host: example.com"));
    for given in [
        "http://example.com/hook",
        "https://www.example.com/hook/",
        "http://localhost:3000/hook",
    ] {
        let url = format!("{given}?token=private");
        let run = run(
            Some(SECRET),
            &[
                "verify",
                "--scheme",
                "square",
                "--url",
                &url,
                "--headers",
                path(&headers),
            ],
            "a",
        );
        assert!(!run.out.contains("private"), "{run:?}");
        assert_names(
            run,
            &["another URL, https://example.com/hook (with its query)"],
        );
    }
}

#[test]
fn a_large_body_is_diagnosed_with_a_bounded_number_of_combinations() {
    let body = "x".repeat(2048 * KIB);
    let verify = |secret: &str| {
        run(
            Some(secret),
            &["verify", "-H", &github_header(SECRET, &body)],
            format!("{body}\n"),
        )
    };
    assert_names(
        verify(&format!("{SECRET} ")),
        &["whitespace", "final newline"],
    );
    assert!(verify("another").out.contains("was cut short"));
    let unsigned = run(Some(SECRET), &["verify", "-H", "a: b"], &body);
    assert!(
        unsigned.out.contains("no usable") && !unsigned.out.contains("cut short"),
        "{unsigned:?}"
    );
}

#[test]
fn only_a_scheme_that_fits_the_request_is_suggested() {
    let header = github_header("another", "a");
    let (github, gitea) = ("x-github-event: push", "x-gitea-event: push");
    let from_gitea = header.replace("X-Hub-Signature-256: sha256=", "x-gitea-signature: ");
    let hex = format!("x-signature: {}", "0".repeat(64));
    let svix = format!("webhook-signature: v1,{}", STANDARD.encode([0; 32]));
    let svix = [&*svix, "webhook-id: m", "webhook-timestamp: 1"];
    for (scheme, headers, body, suggested) in [
        ("github", &[&*header, github][..], "a", &[][..]),
        ("github", &["x-hub-signature-256: sha256="], "a", &[]),
        (
            "github",
            &["x-signature: junk", "authorization: Bearer a"],
            "a",
            &[],
        ),
        ("stripe", &[&header], "a", &["github"]),
        (
            "stripe",
            &[&header, github],
            r#"{"object":"page"}"#,
            &["github"],
        ),
        ("stripe", &[&header], r#"{"object":"page"}"#, &["meta"]),
        (
            "stripe",
            &[&header, github, &from_gitea, gitea, "x-gitea-delivery: 1"],
            "a",
            &["gitea"],
        ),
        (
            "github",
            &[&hex, "x-timestamp: 1700000000000"],
            "a",
            &["airwallex"],
        ),
        (
            "github",
            &[&hex],
            "a",
            &["lemon-squeezy", "modern-treasury"],
        ),
        (
            "github",
            &[&format!(
                "x-signature: {}",
                hex::encode(hmac("whsec_YWJj", "a"))
            )],
            "a",
            &["lemon-squeezy", "modern-treasury"],
        ),
        (
            "github",
            &svix,
            r#"{"event_type":"a"}"#,
            &["standard-webhooks"],
        ),
        ("github", &svix, r#"{"type":"a"}"#, &["standard-webhooks"]),
    ] {
        let mut verify = vec!["verify", "--scheme", scheme];
        verify.extend(headers.iter().flat_map(|header| ["-H", header]));
        let run = run(Some("whsec_YWJj"), &verify, body);
        let named = run.out.split("--scheme ").skip(1);
        let named: Vec<_> = named
            .filter_map(|rest| rest.split([' ', '.', '\n']).next())
            .collect();
        assert_eq!((run.code, &named[..]), (1, suggested), "{run:?}");
    }
}

#[test]
fn a_relays_signature_is_found_beside_the_senders_headers() {
    let signed = run(Some(SECRET), &["sign", "--scheme", "hookdeck"], "a").out;
    let headers = file(format!(
        "{signed}x-github-event: push\n{}",
        github_header("another", "a")
    ));
    let run = run(Some(SECRET), &["verify", "--headers", path(&headers)], "a");
    assert_names(run, &["--scheme hookdeck"]);
}

#[test]
fn polar_is_not_named_for_a_secret_that_is_wrong_or_unusable() {
    for scheme in ["standard-webhooks", "gitlab", "microsoft-teams"] {
        let headers = file(run(Some("YWJj"), &["sign", "--scheme", scheme], "a").out);
        let verify = ["verify", "--scheme", scheme, "--headers", path(&headers)];
        for (secret, body, code) in [("eHl6", "a", 1), ("YWJj", "a\n", 1), ("!", "a", 2)] {
            let run = run(Some(secret), &verify, body);
            let printed = format!("{run:?}").to_lowercase();
            assert!(run.code == code && !printed.contains("polar"), "{run:?}");
        }
    }
}

#[test]
fn a_signed_message_that_is_not_a_webhook_is_explained_and_never_valid() {
    const SHAPE: &str = "refuses a body of this shape";
    let session_token = "eyJhbGciOiJIUzI1NiJ9.eyJpc3MiOiJhIn0";
    for (scheme, body) in [
        ("shopify", session_token),
        ("pusher", "1.2:private-a"),
        ("twitter", "[1]"),
    ] {
        let signed = run(Some(SECRET), &["sign", "--scheme", scheme], body);
        assert!(signed.code == 0 && signed.err.contains(SHAPE), "{signed:?}");
        let headers = file(&signed.out);
        let verify = |secret, body: &str| {
            run(
                Some(secret),
                &["verify", "--scheme", scheme, "--headers", path(&headers)],
                body,
            )
        };
        let right = verify(SECRET, body);
        assert!(
            right
                .out
                .contains("is correct, but this body is not a webhook"),
            "{right:?}"
        );
        assert_names(right, &[SHAPE]);
        assert_names(
            verify(SECRET, &format!("{body}\n")),
            &["final newline", SHAPE],
        );
        assert_names(verify("another", body), &[]);
    }
    let (name, value) = ("x-pusher-signature", hex::encode(hmac(SECRET, "[1]")));
    let parsed = format!(r#"{{"{name}":"{value}","body":[ 1 ],"timestamp":1}}"#);
    let verify = ["verify", "--scheme", "pusher", "--request", "-"];
    assert_names(run(Some(SECRET), &verify, parsed), &[SHAPE]);
}

#[test]
fn repeated_signatures_base64url_and_a_time_with_no_zone_are_diagnosed() {
    let hex = |key, message| hex::encode(hmac(key, message));
    let (old, time) = (hex("old", "a"), "2023-11-14T22:13:20.5");
    let mollie = format!(
        "x-mollie-signature: sha256={old}\nx-mollie-signature: sha256={}",
        hex(SECRET, "a")
    );
    let persona = format!(
        "persona-signature: t=1700000000,v1={old} t=1700000000,v1={}",
        hex(SECRET, "1700000000.a")
    );
    let padded = STANDARD.encode(hmac(SECRET, "1700000000000.a"));
    let sanity = format!("sanity-webhook-signature: t=1700000000000,v1={padded}");
    let orb = format!(
        "x-orb-timestamp: {time}\nx-orb-signature: v1={}",
        hex(SECRET, &format!("v1:{time}:a"))
    );
    for (scheme, headers, now, body, mistake) in [
        ("mollie", mollie, "1", "a\n", "final newline"),
        ("persona", persona, "1700000000", "a\n", "final newline"),
        (
            "sanity",
            sanity,
            "1700000000",
            "a",
            "in base64, and the scheme needs base64url",
        ),
        ("orb", orb, "1800000000", "a", "pass --now 1700000000"),
    ] {
        let headers = file(headers);
        let verify = [
            "verify",
            "--scheme",
            scheme,
            "--now",
            now,
            "--headers",
            path(&headers),
        ];
        assert_names(run(Some(SECRET), &verify, body), &[mistake]);
    }
}

#[test]
fn a_websockets_url_is_signed_and_is_found_from_its_capture() {
    let twilio = ["--scheme", "twilio", "--url", "wss://example.com/media"];
    let signed = run(Some(SECRET), &[&["sign"][..], &twilio].concat(), "").out;
    let capture = format!("GET /media HTTP/1.1\nHost: example.com\nUpgrade: websocket\n{signed}\n");
    assert_eq!(captures::verify(&twilio, &capture).out, "valid\n");
    assert_names(
        captures::verify(&twilio[..2], &capture),
        &["another URL, wss://example.com/media"],
    );
}
