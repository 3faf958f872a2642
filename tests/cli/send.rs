//! `send`, against servers on this machine.

use super::{support::wire::serve, *};
use axum::{Router, routing};
use tower_webhook::{Delivery, EventRouter, GithubSignature, Payload, Scheme, WebhookLayer};

#[tokio::test(flavor = "multi_thread")]
async fn send_posts_as_the_sender_would_and_prints_the_answer() {
    let describe = |delivery: Delivery,
                    headers: http::HeaderMap,
                    Payload(json): Payload<serde_json::Value>| async move {
        format!(
            "{} {} {:?} {json}\x1b",
            delivery.event().unwrap(),
            delivery.id().unwrap().len(),
            headers["content-type"]
        )
    };
    let app = Router::new()
        .route("/", routing::post(describe))
        .route(
            "/moved",
            routing::post(|| async { axum::response::Redirect::temporary("/") }),
        )
        .route("/hang", routing::post(std::future::pending::<()>));
    let server = serve(app.layer(GithubSignature::new(SECRET))).await;
    for (secret, path, options, code, out) in [
        (
            SECRET,
            "",
            &[][..],
            0,
            "200 OK\nping 36 \"application/json\" [\"a +%20&\"]\\u{1b}\n",
        ),
        (
            SECRET,
            "",
            &["--form", "--event", "push", "--id", "7"],
            0,
            "200 OK\npush 1 \"application/x-www-form-urlencoded\" [\"a +%20&\"]",
        ),
        ("a guess", "", &[], 1, "403 Forbidden\nsignature_mismatch: "),
        (SECRET, "moved", &[], 1, "307 Temporary Redirect\n"),
        (
            SECRET,
            "hang",
            &["--timeout", "1"],
            1,
            "no answer: timed out after 1 s\n",
        ),
    ] {
        let run = run(
            Some(secret),
            &[&["send", &format!("http://{server}/{path}")], options].concat(),
            r#"["a +%20&"]"#,
        );
        assert!(run.code == code && run.out.starts_with(out), "{run:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_event_with_an_action_reaches_the_route_of_that_name() {
    let (opened, closed) = (r#"{"action":"opened"}"#, r#"{"action":"closed\u001b"}"#);
    let merge = r#"{"object_attributes":{"action":"open"}}"#;
    for (scheme, event, body, form, warning) in [
        ("github", "issues.opened", opened, false, ""),
        ("github", "issues.opened", opened, true, ""),
        (
            "github",
            "repository_dispatch.v1.Go",
            r#"{"action":"v1.Go"}"#,
            false,
            "",
        ),
        ("gitlab-token", "Merge Request Hook.open", merge, false, ""),
        // This sender has no actions, so the dot is a part of the event's name.
        ("bitbucket", "repo.push", opened, false, ""),
        (
            "github",
            "issues.opened",
            closed,
            false,
            r#"the body has "closed\u{1b}""#,
        ),
        ("github", "issues.opened", "{}", false, "the body has none"),
    ] {
        let events = EventRouter::new().on(event, async || "routed");
        let layer = WebhookLayer::new(scheme.parse().unwrap(), SECRET);
        let app = Router::new().route("/", routing::post(events)).layer(layer);
        let url = format!("http://{}/", serve(app).await);
        let mut send = vec!["send", &url, "--scheme", scheme, "--event", event];
        send.extend(form.then_some("--form"));
        let run = run(Some(SECRET), &send, body);
        assert_eq!(run.out == "200 OK\nrouted\n", warning.is_empty(), "{run:?}");
        assert_eq!(run.err.is_empty(), warning.is_empty(), "{run:?}");
        assert!(run.err.contains(warning), "{run:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn send_signs_the_public_url_and_covers_twilios_json_with_its_digest() {
    let verify = |request: http::request::Parts, body: bytes::Bytes| async move {
        let url = format!("https://example.com{}", request.uri);
        let verifier = tower_webhook::Verifier::new(tower_webhook::Scheme::twilio(), SECRET);
        let verified = verifier.verify_request(&request.method, url, &request.headers, body);
        format!(
            "{} {} {:?}",
            verified.is_ok(),
            request.method,
            request.headers["content-type"]
        )
    };
    let server = serve(Router::new().route("/sms", routing::any(verify))).await;
    let address = format!("http://{server}/sms?a=1");
    let url = "https://example.com/sms?a=1";
    for (method, body, answer) in [
        (
            "POST",
            "To=1&Body=hi",
            "true POST \"application/x-www-form-urlencoded\"",
        ),
        ("PUT", "{}", "true PUT \"application/json\""),
        ("GET", "", "true GET"),
    ] {
        let send = [
            "send", &address, "--scheme", "twilio", "--url", url, "--method", method,
        ];
        let run = run(Some(SECRET), &send, body);
        assert!(run.code == 0 && run.out.contains(answer), "{run:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn send_takes_headers_and_labels_a_form_as_a_form() {
    let describe = |headers: http::HeaderMap| async move {
        let values = ["content-type", "x-a", "webhook-id"]
            .iter()
            .flat_map(|&name| headers.get_all(name));
        format!("{:?}", values.collect::<Vec<_>>())
    };
    let secret = "whsec_c2VjcmV0";
    let layer = WebhookLayer::new(Scheme::standard_webhooks(), secret);
    let server = serve(
        Router::new()
            .route("/", routing::post(describe))
            .layer(layer),
    )
    .await;
    let url = format!("http://{server}/");
    let (json, form) = (
        "[\"application/json\"",
        "[\"application/x-www-form-urlencoded\"",
    );
    for (body, options, expected) in [
        ("command=%2Fdeploy&text=a+b&empty=\n", &[][..], form),
        ("payload=%7B%7D", &[], form),
        ("a=b&flag", &[], form),
        ("flag&&a=b&", &[], form),
        ("two words=b", &[], json),
        (r#"{"a":"b=c&d=e"}"#, &[], json),
        ("", &[], json),
        (
            "a=b",
            &[
                "-H",
                "Content-Type: text/plain",
                "-H",
                "x-a: 1",
                "-H",
                "x-a: 2",
                "-H",
                "webhook-id: mine",
            ],
            r#"["text/plain", "1", "2", "mine"]"#,
        ),
    ] {
        let run = run(
            Some(secret),
            &[&["send", &url, "--scheme", "svix"], options].concat(),
            body,
        );
        assert!(
            run.code == 0 && run.out.contains(expected),
            "{body} {run:?}"
        );
    }
    for (header, cause) in [
        ("no colon", "-H number 1"),
        ("content-length: 1", "Content-Length"),
    ] {
        let run = run(Some(secret), &["send", &url, "-H", header], "");
        assert!(run.code == 2 && run.err.contains(cause), "{run:?}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn send_uses_a_proxy_except_for_a_loopback_url() {
    let server = serve(Router::new().fallback(async || "direct")).await;
    let proxy = serve(Router::new().fallback(async || http::StatusCode::IM_A_TEAPOT)).await;
    let proxy = format!("http://{proxy}");
    let variables = [
        ("ALL_PROXY", &*proxy),
        ("all_proxy", &proxy),
        ("NO_PROXY", ""),
        ("no_proxy", ""),
    ];
    for (host, expected) in [
        ("127.0.0.1", "direct"),
        ("localhost", "direct"),
        ("hook.invalid", "418"),
    ] {
        let url = format!("http://{host}:{}/", server.port());
        let run = run_with(&variables, Some(SECRET), &["send", &url], "{}");
        assert!(run.out.contains(expected), "{run:?}");
    }
}

/// Answers with the request's method, target, headers and body, if it is signed with `secret`.
pub async fn mirror(scheme: &str, secret: &str) -> String {
    let describe = async |request: http::request::Parts, body: String| {
        format!(
            "{} {} {:?} {body}",
            request.method, request.uri, request.headers
        )
    };
    let layer = WebhookLayer::new(scheme.parse().unwrap(), secret);
    let server = serve(Router::new().fallback(describe).layer(layer)).await;
    format!("http://{server}/local")
}

#[tokio::test(flavor = "multi_thread")]
async fn a_capture_is_signed_afresh_and_sent_only_to_the_given_url_without_its_credentials() {
    let production = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    production.set_nonblocking(true).unwrap();
    let host = production.local_addr().unwrap();
    let credentials = "Authorization Proxy-Authorization Cookie X-Api-Key X-Gitlab-Token \
        X-Amz-Security-Token Cf-Access-Client-Id X-Amzn-Oidc-Data X-Forwarded-Uri X-Hub-Signature \
        X-Hub-Signature-256 X-Gitea-Signature";
    let lines: String = (credentials
        .split(' ')
        .map(|name| format!("{name}: private\n")))
    .collect();
    let capture = format!(
        "PUT http://{host}/hook?token=private HTTP/1.1\nHost: {host}\n{lines}X-Gateway: Bearer private\n\
         X-GitHub-Event: issues\nX-GitHub-Delivery: d1\nX-GitHub-Hook-ID: 7\nContent-Type: text/json\n\
         Transfer-Encoding: chunked\n\n6\n[ 1.0]\n0\n\n"
    );
    let url = mirror("github", SECRET).await;
    let other_body = file("[2]");
    for (options, expected) in [
        (
            &[][..],
            [
                "PUT /local {",
                "\"issues\"",
                "\"d1\"",
                "\"text/json\"",
                "} [ 1.0]",
            ],
        ),
        (
            &[
                "--method",
                "POST",
                "--event",
                "push",
                "--id",
                "d2",
                "-H",
                "cookie: mine",
                path(&other_body),
            ],
            ["POST /local {", "\"push\"", "\"d2\"", "\"mine\"", "} [2]"],
        ),
    ] {
        let send = [&["send", &url, "--request", "-"], options].concat();
        let run = run(Some(SECRET), &send, &capture);
        assert!(
            run.code == 0 && expected.iter().all(|text| run.out.contains(text)),
            "{run:?}"
        );
        assert!(run.out.contains("\"x-github-hook-id\": \"7\"") && run.err.contains("x-api-key"));
        let printed = format!("{run:?}");
        assert!(
            !printed.contains("private") && !printed.contains(&format!("{host}\\\"")),
            "{run:?}"
        );
    }
    assert!(production.accept().is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_replayed_capture_gets_a_new_time_and_the_body_that_its_content_type_promises() {
    let secret = "whsec_c2VjcmV0";
    let smee = |body| {
        format!(
            r#"{{"content-type":"application/x-www-form-urlencoded","body":{body},"timestamp":1}}"#
        )
    };
    let raw = |headers| format!("POST / HTTP/1.1\n{headers}\n\n{{}}");
    for (scheme, capture, expected) in [
        (
            "svix",
            raw("svix-id: m1\nsvix-timestamp: 1\nsvix-signature: v1,old"),
            "\"webhook-id\": \"m1\"",
        ),
        (
            "stripe",
            raw("stripe-signature: t=1,v1=00\ncontent-encoding: gzip"),
            "} {}",
        ),
        (
            "bitbucket",
            raw("x-event-key: repo:push"),
            "\"x-event-key\": \"repo:push\"",
        ),
        (
            "github",
            smee(r#"{"a":["b c"]}"#),
            "} payload=%7B%22a%22%3A%5B%22b+c%22%5D%7D",
        ),
        ("github", smee(r#"{"payload":"[1]"}"#), "} payload=%5B1%5D"),
        (
            "slack",
            smee(r#"{"command":"/go","text":"a b"}"#),
            "} command=%2Fgo&text=a+b",
        ),
        (
            "github",
            raw("stripe-signature: t=1,v1=00"),
            "Try --scheme stripe.",
        ),
    ] {
        let url = mirror(scheme, secret).await;
        let send = ["send", &url, "--scheme", scheme, "--request", "-"];
        let run = run(Some(secret), &send, capture);
        let printed = format!("{}{}", run.out, run.err);
        assert!(run.code == 0 && printed.contains(expected), "{run:?}");
        assert!(
            !["v1,old", "content-encoding", "ping"]
                .iter()
                .any(|text| printed.contains(text)),
            "{run:?}"
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_scheme_takes_a_test_delivery_and_a_replay_of_an_old_capture() {
    let table = run(None, &["schemes"], "").out;
    for name in table
        .lines()
        .skip(1)
        .filter_map(|row| row.split(' ').next())
    {
        // Linear has its time in the body.
        let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis();
        let body = format!(r#"{{"webhookTimestamp":{now}}}"#);
        let secret = run(None, &["secret", "--scheme", name], "").out;
        let secret = secret.trim();
        let layer =
            WebhookLayer::new(name.parse().unwrap(), secret).public_url("https://example.com");
        let server = serve(Router::new().fallback(async || "handled").layer(layer)).await;
        let (url, options) = (
            format!("http://{server}/"),
            ["--scheme", name, "--url", "https://example.com/"],
        );
        let old = run(
            Some(secret),
            &[&["sign", "--now", "1700000000"][..], &options].concat(),
            "{}",
        );
        let capture = format!("POST / HTTP/1.1\n{}\n{body}", old.out);
        for (source, input) in [(&[][..], &body), (&["--request", "-"], &capture)] {
            let run = run(
                Some(secret),
                &[&["send", &url], &options[..], source].concat(),
                input,
            );
            assert_eq!(run.out, "200 OK\nhandled\n", "{name} {run:?}");
        }
    }
}
