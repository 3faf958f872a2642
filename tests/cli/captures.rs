//! The forms that `verify --request` takes.

use super::*;
use serde_json::json;

/// Keys out of order, a number and escapes that a parser would respell, and a shell's special
/// characters.
const BODY: &str = r#"{"z":"it's <é> \"$x\"!","a":[1.0]}"#;

pub fn verify(options: &[&str], capture: impl AsRef<[u8]>) -> Run {
    run(
        Some(SECRET),
        &[&["verify", "--request", "-"], options].concat(),
        capture,
    )
}

/// Puts the signature of `body` in place of `SIG`. The capture must pass, and fail with any other.
#[track_caller]
pub fn assert_holds(capture: &str, body: &str) {
    let signed = capture.replace("SIG", &signature(SECRET, body));
    for contents in [
        utf16(&signed),
        format!("\u{feff}\n{signed}").into(),
        format!("# From the log\n```text\n{signed}\n```\n").into(),
        signed.into(),
    ] {
        let run = verify(&[], contents);
        assert!(
            run.code == 0 && run.out.starts_with("valid"),
            "{capture}\n{run:?}"
        );
    }
    let forged = verify(&[], capture.replace("SIG", &signature("another", body)));
    assert_eq!(forged.code, 1, "{capture}\n{forged:?}");
}

fn raw(headers: &str, body: &str) -> String {
    format!("POST /hook HTTP/1.1\r\nHost: a\r\nX-Hub-Signature-256: SIG\r\n{headers}\r\n{body}")
}

fn ngrok(message: &str) -> serde_json::Value {
    json!({"uri": "/api/requests/http/1", "request": {"headers": {}, "raw": STANDARD.encode(message)}})
}

#[test]
fn raw_http_is_read_in_any_framing() {
    let length = format!("Content-Length: {}\r\n", BODY.len());
    let (start, end) = BODY.split_at(10);
    let chunks = format!(
        "A;x=y\r\n{start}\r\n{:x}\r\n{end}\r\n0\r\nTrailer: a\r\n\r\n",
        end.len()
    );
    for capture in [
        raw("", BODY).replace("HTTP/1.1", "HTTP/2"),
        raw(&length, &format!("{BODY}\r\n")),
        raw(&length, &format!("{BODY}HTTP/1.1 200 OK\r\n\r\n")),
        raw("Transfer-Encoding: chunked\r\n", &chunks),
        raw("Transfer-Encoding: chunked\r\n", BODY),
    ] {
        assert_holds(&capture, BODY);
        assert_holds(&capture.replace("\r\n", "\n"), BODY);
    }
}

#[test]
fn a_raw_body_is_exact_bytes() {
    let body = b"\r\n\xff\0\n";
    let head = raw("", "").replace("SIG", &signature(SECRET, body));
    assert_eq!(verify(&[], [head.as_bytes(), body].concat()).out, "valid\n");

    let pretty =
        raw("Content-Length: 3\r\n", "[\n  1\n]").replace("SIG", &signature(SECRET, "[1]"));
    assert_names(verify(&[], pretty), &["pretty-printed"]);

    let head = raw("", "").replace("SIG", &signature(SECRET, "é"));
    assert_names(
        verify(&[], [head.as_bytes(), b"\xe9"].concat()),
        &["Latin-1"],
    );
}

#[test]
fn parsed_json_is_valid_if_the_senders_form_of_it_matches() {
    let pretty = BODY.replace(",\"a\":", ",\n  \"a\": ");
    let github = |content_type: &str, payload: &str| {
        format!(
            r#"{{"id": 1, "guid": "g", "url": "https://example.com/",
            "request": {{"headers": {{"X-Hub-Signature-256": "SIG", "content-type": "{content_type}"}},
            "payload": {payload}}}, "response": {{"headers": {{}}, "payload": "ok"}}}}"#
        )
    };
    let smee =
        format!(r#"{{"x-hub-signature-256":"SIG","body":{BODY},"query":{{}},"timestamp":1}}"#);
    let (json, form) = ("application/json", "application/x-www-form-urlencoded");
    for (capture, body) in [
        (github(json, &pretty), BODY),
        (github(json, &BODY.replace('<', r"\u003c")), BODY),
        (github(json, r#"["<"]"#), r#"["\u003c"]"#),
        (github(form, r#"[ "a b" ]"#), "payload=%5B%22a+b%22%5D"),
        (github(form, r#"{"payload": "[1]"}"#), "payload=%5B1%5D"),
        (
            format!(r#"{{"headers":{{"{SIGNATURE}":"SIG"}},"payload":{pretty}}}"#),
            BODY,
        ),
        (smee.clone(), BODY),
        (smee.replace(BODY, r#"{"a":1}"#), "{\n  \"a\": 1\n}"),
        (
            format!("id: 0\nevent: ready\ndata: {{}}\n\nid: 1\ndata: {smee}\n\n"),
            BODY,
        ),
        (
            format!("Headers\nRequest method: POST\nX-Hub-Signature-256: SIG\nPayload\n{pretty}\n"),
            BODY,
        ),
    ] {
        assert_holds(&capture, body);
    }
    let changed = smee
        .replace("SIG", &signature(SECRET, BODY))
        .replace("1.0", "2.0");
    assert_eq!(verify(&[], changed).code, 1);
}

#[test]
fn lambda_events_and_ngrok_hold_the_exact_body() {
    let headers = json!({"X-Hub-Signature-256": "SIG"});
    for event in [
        json!({"httpMethod": "POST", "headers": headers, "multiValueHeaders": null, "body": BODY}),
        json!({"multiValueHeaders": {SIGNATURE: ["SIG"]}, "body": BODY, "isBase64Encoded": false}),
        json!({"multiValueHeaders": {}, "headers": headers, "body": BODY}),
        json!({"version": "2.0", "headers": headers, "body": STANDARD.encode(BODY), "isBase64Encoded": true}),
    ] {
        assert_holds(&format!("{event:#}"), BODY);
    }
    assert_holds(
        &json!({"headers": headers, "body": null, "isBase64Encoded": true}).to_string(),
        "",
    );

    let request = ngrok(&raw("", BODY).replace("SIG", &signature(SECRET, BODY)));
    assert_eq!(verify(&[], request.to_string()).out, "valid\n");
    let list = verify(&[], json!({"requests": [request, ngrok("")]}).to_string());
    assert!(
        list.code == 0 && list.err.contains("2 requests, and only the first"),
        "{list:?}"
    );
}

#[test]
fn a_gosmee_event_holds_the_exact_body_alone_or_in_its_stream() {
    let body = format!("\t{BODY} \n");
    // The time is a number in older versions.
    for time in [json!(1), json!("1")] {
        let event = json!({SIGNATURE: "SIG", "bodyB": STANDARD.encode(&body), "timestamp": time});
        assert_holds(&format!("{event:#}"), &body);
        let greeting = "data: {\"message\":\"connected\"}\n\ndata: ready\n\n: keepalive\n\n";
        assert_holds(&format!("{greeting}id: 1-0\ndata: {event}\n\n"), &body);
    }
    let cut = verify(&[], r#"{"a":"b","bodyB":"e"}"#);
    assert!(
        cut.code == 2 && cut.err.contains("base64 in `bodyB`"),
        "{cut:?}"
    );
}

#[test]
fn curl_is_read_as_each_tool_copies_it() {
    let header = "'X-Hub-Signature-256: SIG'";
    let quoted = BODY.replace('\'', r"'\''");
    for (command, body) in [
        (format!("curl 'https://a/' \\\n  -H {header} \\\n  --data-raw $'it\\'s\\u0021\\n\\\\é\\041\\x41\\ud83e\\udd80'"), "it's!\n\\é!A🦀"),
        (format!("curl --location --request POST 'https://a/' \\\r\n--header {header} \\ \r\n--data '{quoted}'\r\n"), BODY),
        (format!("$ curl -sSXPOST -H{header} -H 'x-empty;' -d a=1 --data-raw @b https://a/ | jq -d"), "a=1&@b"),
        (format!("curl https://a/ --header={header} --data='a=1;|';"), "a=1;|"),
        (format!("curl https://a/ -H {header} -d '[1]'|jq ."), "[1]"),
        (format!("curl https://a/ -H {header} --data-urlencode 'payload=[\"a b\"]'"), "payload=%5B%22a+b%22%5D"),
        (format!("curl.exe https://a/ `\n-H {header} `\n--json \"[\\\"$'\\\"]\""), "[\"$'\"]"),
        ("curl ^\"https://a/^\" ^\r\n  -H ^\"x-hub-signature-256: SIG^\" ^\r\n  --data-raw ^\"^{^\\^\"a^\\^\":^\r\n\r\n1^}^\"".into(), "{\"a\":\n1}"),
    ] {
        assert_holds(&command, body);
    }
}

#[test]
fn nothing_that_a_capture_names_is_run_read_or_fetched() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let (body, folder) = (file("a"), tempfile::tempdir().unwrap());
    let marker = folder.path().join("ran");
    let command = format!(
        "curl http://{}/ -H '{}' -H \"x: $(touch {})\" --data-binary '@{}'",
        listener.local_addr().unwrap(),
        github_header(SECRET, "a"),
        marker.display(),
        path(&body)
    );
    let refused = verify(&[], &command);
    assert!(
        refused.code == 2 && refused.err.contains("pass that file as BODY"),
        "{refused:?}"
    );
    let given = verify(&[path(&body)], &command);
    assert!(
        given.code == 0 && given.err.contains("read as plain text"),
        "{given:?}"
    );
    assert!(!marker.exists() && listener.accept().is_err());
}

#[test]
fn the_captures_method_and_url_serve_a_scheme_that_signs_them() {
    let url = "https://example.com/prod/hook?b=1%202&a=3";
    let signature = STANDARD.encode(hmac(SECRET, format!("PUT{url}[]1700000000000")));
    let headers = json!({
        "host": "example.com",
        "x-hubspot-signature-v3": signature,
        "x-hubspot-request-timestamp": "1700000000000",
    });
    let lines =
        format!("x-hubspot-signature-v3: {signature}\nx-hubspot-request-timestamp: 1700000000000");
    let message = format!(
        "PUT /prod/hook?b=1%202&a=3 HTTP/1.1\nHost: localhost\nX-Forwarded-Host: example.com\n{lines}\n\n[]"
    );
    let hubspot = ["--scheme", "hubspot", "--now", "1700000000"];
    for capture in [
        ngrok(&message).to_string(),
        message,
        format!("curl -e https://other/ -X PUT '{url}' -H '{}' -d []", lines.replace('\n', "' -H '")),
        json!({"rawPath": "/prod/hook", "rawQueryString": "b=1%202&a=3", "headers": headers, "body": "[]",
            "requestContext": {"http": {"method": "PUT"}}}).to_string(),
        format!(r#"{{"httpMethod": "PUT", "path": "/hook", "requestContext": {{"path": "/prod/hook"}},
            "queryStringParameters": {{"b": "1 2", "a": "3"}}, "headers": {headers}, "body": "[]"}}"#),
    ] {
        assert_eq!(verify(&hubspot, &capture).out, "valid\n", "{capture}");
        for (option, mistake) in [
            (["--method", "POST"], "--method PUT"),
            (["--url", "https://other/"], "example.com/prod/hook"),
        ] {
            assert_names(verify(&[&hubspot[..], &option].concat(), &capture), &[mistake]);
        }
    }
}

#[test]
fn a_header_argument_replaces_the_captures() {
    let header = github_header(SECRET, BODY);
    assert_eq!(verify(&["-H", &header], raw("", BODY)).out, "valid\n");
}

#[test]
fn an_unknown_broken_or_oversized_file_is_refused_with_its_cause() {
    let deep = format!("{{\"a\":{}", "[".repeat(200_000));
    for (capture, cause) in [
        ("\n", "is empty"),
        ("\0\x01", "is not UTF-8 text"),
        ("POST / HTTP/1.1\ra: b\r\r", "CR alone"),
        ("hello", "not in a known format"),
        (BODY, "For a body alone"),
        (&BODY[..8], "not valid JSON"),
        (&deep, "not valid JSON"),
        (r#"[{"guid":"g"}]"#, "fetch one delivery"),
        (r#"{"event":"push","payload":{}}"#, "no headers"),
        (r#"{"headers":{"a":"b"},"content":"c"}"#, "has no body"),
        (r#"{"requests":[]}"#, "empty list"),
        (
            r#"{"headers":{},"body":"!","isBase64Encoded":true}"#,
            "no valid base64",
        ),
        (r#"{"headers":{"a":"b\nc"}}"#, "HTTP does not allow"),
        (&raw("no colon\r\n", ""), "not valid HTTP"),
        (
            &raw("Transfer-Encoding: chunked\r\n", "ffffffffffffffff\r\nab"),
            "cut short",
        ),
        (
            &raw("Transfer-Encoding: chunked\r\n", "1\r\na\r\n"),
            "cut short",
        ),
        ("curl -H 'a: b", "unclosed quote"),
        ("curl -H", "lacks its value"),
        ("curl -H @headers", "--headers"),
        ("curl -H a:b -F a=b", "multipart"),
    ] {
        let run = verify(&[], capture);
        assert!(run.code == 2 && run.err.contains(cause), "{cause}: {run:?}");
    }
    let piped = verify(&[], vec![b' '; 64 * MIB + 1]);
    assert!(piped.code == 2 && piped.err.contains("over 64 MiB"));
    let huge = file("");
    huge.as_file().set_len(64 * 1024 * 1024 + 1).unwrap();
    for option in ["--request", "--headers"] {
        let run = run(Some(SECRET), &["verify", option, path(&huge)], "");
        assert!(run.code == 2 && run.err.contains("over 64 MiB"), "{run:?}");
    }
}
