//! The command, as a process.

mod captures;
mod diagnosis;
mod headers;
mod limits;
mod logs;
mod pages;
mod redeliver;
mod rewritten;
mod send;
mod stored;
#[path = "../support/mod.rs"]
mod support;

use base64::{Engine, engine::general_purpose::STANDARD};
use std::{
    io::{Seek, Write},
    process::Command,
};
use support::*;
use tempfile::NamedTempFile;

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
    run_with(&[("NO_PROXY", "*")], secret, arguments, input)
}

fn run_with(
    variables: &[(&str, &str)],
    secret: Option<&str>,
    arguments: &[&str],
    input: impl AsRef<[u8]>,
) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tower-webhook"));
    command
        .env_remove("WEBHOOK_SECRET")
        .envs(secret.map(|secret| ("WEBHOOK_SECRET", secret)))
        .envs(variables.iter().copied());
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

fn openssl(arguments: &str, input: &str) -> String {
    let mut command = Command::new("openssl");
    command
        .args(arguments.split(' '))
        .stdin(file(input).into_file());
    let output = command.output().expect("this test needs openssl");
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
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
    assert!(run.out.starts_with("invalid: the secret "), "{run:?}");
    assert!(!format!("{run:?}").contains("Everybody"));
}

#[test]
fn a_new_secret_signs_and_verifies_in_every_scheme() {
    let table = run(None, &["schemes"], "").out;
    let names: Vec<_> = (table
        .lines()
        .skip(1)
        .filter_map(|row| row.split(' ').next()))
    .collect();
    assert!(names.contains(&"github") && names.contains(&"twilio"));
    // Linear has its time in the body.
    let body = b"{\"webhookTimestamp\":1700000300000,\"a\":\"\xff\"}\r\n";
    let digest = hex::encode(<sha2::Sha256 as sha2::Digest>::digest(body));
    let url = format!("https://example.com/hook?bodySHA256={digest}");
    for name in names {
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
                &[
                    "sign",
                    "--scheme",
                    name,
                    "--now",
                    "1700000200",
                    "--url",
                    &url,
                ],
                body,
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
                    "--url",
                    &url,
                    "verify",
                    "--headers",
                    path(&block),
                ],
                body,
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
        (
            None,
            &["secret", "--scheme", "strpe"],
            "did you mean `stripe`?",
        ),
        (Some("x"), &["verify"], "--header"),
        (Some("x"), &["sign", "--scheme", "square"], "pass --url"),
        (
            Some("x"),
            &["verify", "--scheme", "twilio", "-H", "a: b"],
            "pass --url",
        ),
        (Some("x"), &["sign", "--url", "/hook"], "http://"),
        (Some("x"), &["sign", "--method", "a b"], "expected a method"),
        (
            Some("x"),
            &["sign", "--scheme", "discord"],
            "not an Ed25519 key",
        ),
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
        (Some("x"), &["send", "ws://127.0.0.1:1/"], "http://"),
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
        assert!(!run.err.contains("zendesk"), "{run:?}");
    }
}

#[test]
fn a_new_private_key_signs_and_its_public_key_only_verifies() {
    for name in ["discord", "sendgrid"] {
        let made = run(None, &["secret", "--scheme", name], "");
        let public = made.err.split_whitespace().last();
        let signed = run(Some(made.out.trim()), &["sign", "--scheme", name], "a");
        let headers = file(signed.out);
        let verify = ["verify", "--scheme", name, "--headers", path(&headers)];
        assert_eq!(
            ["a", "b"].map(|body| run(public, &verify, body).code),
            [0, 1]
        );
        let refused = run(public, &["sign", "--scheme", name], "a");
        assert!(
            refused.code == 2 && refused.err.contains("is a public key"),
            "{refused:?}"
        );
    }
}

#[test]
fn the_method_and_the_url_are_signed_where_the_scheme_says() {
    let url = "https://example.com/a?b=c";
    let hubspot = ["--scheme", "HubSpot", "--now", "1700000000"];
    let sign = [&hubspot[..], &["sign", "--method", "put", "--url", url]].concat();
    let signed = run(Some(SECRET), &sign, "[]").out;
    let expected = hmac(SECRET, format!("PUT{url}[]1700000000000"));
    assert!(signed.contains(&STANDARD.encode(expected)), "{signed}");

    let headers = file(signed);
    for (method, url, code) in [
        ("PUT", url, 0),
        ("POST", url, 1),
        ("PUT", "https://example.com/a", 1),
    ] {
        let verify = [
            "verify",
            "--headers",
            path(&headers),
            "--method",
            method,
            "--url",
            url,
        ];
        assert_eq!(
            run(Some(SECRET), &[&hubspot[..], &verify].concat(), "[]").code,
            code
        );
    }
}

#[test]
fn an_alias_is_a_scheme_and_the_command_names_a_secret_that_is_another_senders() {
    let secret = "whsec_c2VjcmV0IQ==";
    let id = ["--id", "m", "--now", "1700000000"];
    let signed = STANDARD.encode(hmac(secret, "m.1700000000.a"));
    let headers = file(format!(
        "webhook-id: m\nwebhook-timestamp: 1700000000\nwebhook-signature: v1,{signed}"
    ));
    let verify = [
        "verify",
        "--scheme",
        "SVIX",
        "--now",
        "1700000000",
        "--headers",
        path(&headers),
    ];
    assert_names(run(Some(secret), &verify, "a"), &["--scheme polar"]);

    let sign = [&["sign", "--scheme", "clerk"][..], &id].concat();
    assert!(
        run(Some(&format!("v1,{secret}")), &sign, "a")
            .err
            .contains("`supabase`")
    );
    let stripe = run(Some("sk_test_1"), &["sign", "--scheme", "stripe"], "a");
    assert!(
        stripe.code == 0 && stripe.err.contains("looks like an API key"),
        "{stripe:?}"
    );
}

#[test]
fn schemes_lists_every_name_that_is_accepted_and_needs_no_secret() {
    let listed = run(None, &["schemes"], "");
    let rows: Vec<Vec<_>> = listed
        .out
        .lines()
        .skip(1)
        .map(|row| row.split_whitespace().collect())
        .collect();
    let names: Vec<_> = rows.iter().map(|row| row[0]).collect();
    assert_eq!((listed.code, names.len()), (0, 87), "{listed:?}");
    for name in names {
        assert_eq!(name.parse::<tower_webhook::Scheme>().unwrap().name(), name);
    }
    for row in [
        &[
            "gitea",
            "HMAC-SHA256",
            "body",
            "x-gitea-signature",
            "forgejo",
        ][..],
        &[
            "hubspot",
            "HMAC-SHA256",
            "body,time,method,URL",
            "x-hubspot-signature-v3",
        ],
        &["okta", "token", "nothing", "authorization"],
    ] {
        assert!(
            rows.iter().any(|listed| listed == row),
            "{row:?} in {}",
            listed.out
        );
    }
}

#[test]
fn a_pem_key_that_an_environment_file_flattened_still_loads() {
    for (scheme, algorithm) in [
        ("discord", "ED25519"),
        ("sendgrid", "EC -pkeyopt ec_paramgen_curve:P-256"),
    ] {
        let private = openssl(&format!("genpkey -algorithm {algorithm}"), "");
        let public = openssl("pkey -pubout", &private);
        for line_end in [r"\n", r"\r\n", " ", ""] {
            let [private, public] = [&private, &public].map(|key| key.replace('\n', line_end));
            let headers = file(run(Some(&private), &["sign", "--scheme", scheme], "a").out);
            let verify = ["verify", "--scheme", scheme, "--headers", path(&headers)];
            let run = run(Some(&public), &verify, "a");
            assert_eq!((&*run.out, &*run.err), ("valid\n", ""), "{public}");
        }
    }
}
