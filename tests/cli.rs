//! The command, as a process.

mod support;

use axum::{Router, routing};
use base64::{Engine, engine::general_purpose::STANDARD};
use std::{
    io::{Seek, Write},
    process::Command,
};
use support::{wire::serve, *};
use tempfile::NamedTempFile;
use tower_webhook::{Delivery, GithubSignature, Payload};

#[derive(Debug)]
struct Run {
    code: i32,
    out: String,
    err: String,
}

fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    file.rewind().unwrap();
    file
}

fn path(file: &NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}

fn run(secret: Option<&str>, arguments: &[&str], input: impl AsRef<[u8]>) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tower-webhook"));
    command
        .env_remove("WEBHOOK_SECRET")
        .envs(secret.map(|secret| ("WEBHOOK_SECRET", secret)))
        .env("NO_PROXY", "*");
    let output = command
        .args(arguments)
        .stdin(file(input).into_file())
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run {
        code: output.status.code().unwrap(),
        out,
        err,
    }
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}

fn github_header(secret: &str, body: impl AsRef<[u8]>) -> String {
    format!("X-Hub-Signature-256: {}", signature(secret, body))
}

/// Checks that a run failed, and named exactly these mistakes.
#[track_caller]
fn assert_names(run: Run, mistakes: &[&str]) {
    let named: Vec<_> = run
        .out
        .lines()
        .filter(|line| line.starts_with("- "))
        .collect();
    assert_eq!((run.code, named.len()), (1, mistakes.len()), "{run:?}");
    assert!(
        named
            .iter()
            .zip(mistakes)
            .all(|(line, mistake)| line.contains(mistake)),
        "{run:?}"
    );
    assert!(!format!("{run:?}").contains("Everybody"));
}

#[test]
fn a_new_secret_signs_and_verifies_in_every_scheme() {
    let refusal = run(None, &["--scheme", "none", "secret"], "").err;
    let names = refusal
        .split_once("possible values: ")
        .unwrap()
        .1
        .split(']')
        .next()
        .unwrap();
    assert_eq!(names.split(", ").count(), 12);
    for name in names.split(", ") {
        let [secret, other] = [(); 2].map(|()| {
            run(None, &["secret", "--scheme", name], "")
                .out
                .trim()
                .to_owned()
        });
        assert!(secret.len() >= 44 && secret != other);
        let block = file(
            run(
                Some(&secret),
                &["sign", "--scheme", name, "--now", "1700000000"],
                b"\xff\r\n",
            )
            .out,
        );
        let verify = |secret| {
            run(
                Some(secret),
                &[
                    "--scheme",
                    name,
                    "--now",
                    "1700000300",
                    "verify",
                    "--headers",
                    path(&block),
                ],
                b"\xff\r\n",
            )
            .code
        };
        assert_eq!([verify(&secret), verify(&other)], [0, 1], "{name}");
    }
}

#[test]
fn sign_reads_the_body_byte_for_byte_from_a_file_or_standard_input() {
    let body = b"\xef\xbb\xbf\xff\r\n";
    let (body_file, secret_file) = (file(body), file(utf16(&format!("{SECRET}\r\n"))));
    for run in [
        run(Some(SECRET), &["sign"], body),
        run(Some(SECRET), &["sign", "-"], body),
        run(
            Some("overridden"),
            &[
                "sign",
                path(&body_file),
                "--secret-file",
                path(&secret_file),
            ],
            "",
        ),
    ] {
        assert_eq!(
            (run.code, run.out, &*run.err),
            (0, format!("{SIGNATURE}: {}\n", signature(SECRET, body)), "")
        );
    }
}

#[test]
fn verify_takes_headers_as_pasted() {
    let block = format!(
        "Headers\nRequest URL: https://example.com/hook\nRequest method: POST\nAccept: */*\n\n  {}\u{a0}\nPayload\n",
        github_header(SECRET, "{}")
    );
    for contents in [
        block.clone().into_bytes(),
        utf16(&block.replace('\n', "\r\n")),
        block.replace('\n', "\n> ").into_bytes(),
    ] {
        let run = run(
            Some(SECRET),
            &["verify", "--headers", path(&file(contents))],
            "{}",
        );
        assert_eq!((run.code, &*run.out), (0, "valid\n"));
    }
    let wrapped = file(block.replace("sha256=", "\nsha256="));
    assert!(
        run(Some(SECRET), &["verify", "--headers", path(&wrapped)], "{}")
            .out
            .contains("Line 7 of the headers was skipped")
    );
}

#[test]
fn verify_names_what_happened_to_the_body() {
    let json = r#"{"z":"a b \" \\","a":[1.0,"é"]}"#;
    let pretty = "{\n  \"z\": \"a b \\\" \\\\\",\n  \"a\": [ 1.0, \"é\" ]\n}\n";
    for (signed, saved, mistakes) in [
        ("a", b"a\n".to_vec(), &["final newline was added"][..]),
        ("a", b"a\r\n".to_vec(), &["final newline (CRLF) was added"]),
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
fn a_wrong_call_exits_with_2_and_names_its_cause() {
    let (empty, url) = (file(""), "http://127.0.0.1:1/");
    for (secret, arguments, cause) in [
        (None, &["sign"][..], "`WEBHOOK_SECRET` is not set"),
        (
            Some(""),
            &["verify", "-H", "a: b"],
            "`WEBHOOK_SECRET` is empty",
        ),
        (None, &["sign", "--secret", "x"], "unexpected argument"),
        (
            None,
            &["sign", "--secret-file", "no-such-file"],
            "`no-such-file` cannot be read",
        ),
        (
            Some("x"),
            &["sign", "no-such-body"],
            "`no-such-body` cannot be read",
        ),
        (
            Some("x"),
            &["sign", "--now", "18446744073709551615"],
            "seconds since 1970",
        ),
        (
            Some("x"),
            &["sign", "--scheme", "stripe", "--id", "1"],
            "no id header",
        ),
        (Some("x"), &["verify"], "--header"),
        (Some("x"), &["verify", "-H", "no colon"], "-H number 1"),
        (
            Some("x"),
            &["verify", "--headers", path(&empty)],
            "has no line like",
        ),
        (
            Some("!"),
            &["verify", "--scheme", "standard-webhooks", "-H", "a: b"],
            "base64",
        ),
        (Some("x"), &["send", "localhost:3000"], "http://"),
        (
            Some("x"),
            &["send", url, "--scheme", "stripe", "--event", "a"],
            "no event header",
        ),
        (
            Some("x"),
            &["send", url, "--event", "a\nb"],
            "control character",
        ),
    ] {
        let run = run(secret, arguments, "");
        assert!(
            run.code == 2 && run.out.is_empty() && run.err.contains(cause),
            "{arguments:?} {run:?}"
        );
    }
}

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
