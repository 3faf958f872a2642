//! `Payload`: what it accepts, and how it explains the rest.

#[path = "../support/mod.rs"]
mod support;

mod github;

use axum::{Router, extract::DefaultBodyLimit, routing};
use bytes::Bytes;
use proptest::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};
use support::*;
use tower_webhook::{GithubSignature, Payload, PayloadError};

#[derive(Deserialize)]
struct Push {
    r#ref: String,
    #[serde(default)]
    commits: Vec<Commit>,
}

#[derive(Deserialize)]
struct Commit {
    id: u8,
}

async fn extracted(push: Payload<Push>) -> String {
    let sum: u8 = push.commits.iter().map(|commit| commit.id).sum();
    format!("{} {sum}", push.r#ref)
}

async fn parsed_by_hand(body: Bytes) -> Result<String, PayloadError> {
    Ok(extracted(Payload::from_bytes(&body)?).await)
}

fn routes() -> Router {
    Router::new()
        .route("/webhook", routing::post(extracted))
        .route("/question-mark", routing::post(parsed_by_hand))
}

fn app() -> Router {
    routes().layer(GithubSignature::new(SECRET))
}

fn as_form(json: &[u8]) -> Vec<u8> {
    let encoded: String = json.iter().map(|byte| format!("%{byte:02X}")).collect();
    format!("payload={encoded}").into()
}

fn parse(body: &[u8]) -> Value {
    Payload::from_bytes(body).unwrap().0
}

#[tokio::test]
async fn json_and_forms_give_the_same_payload_under_any_content_type() {
    let json = r#" {"ref":"a b+c&payload=é","commits":[{"id":3}]}"#;
    let form = "payload=%7B%22ref%22%3A%22a+b%2Bc%26payload%3D%C3%A9%22%2C%22commits%22%3A%5B%7B%22id%22%3A3%7D%5D%7D";
    for body in [json.into(), form.into(), format!("a=b&{form}&c=d")] {
        for kind in ["application/json", "application/x-www-form-urlencoded", ""] {
            for charset in ["", "; charset=utf-8"] {
                let request = signed(body.clone()).with("content-type", format!("{kind}{charset}"));
                assert_eq!(call(app(), request).await.text(), "a b+c&payload=é 3");
            }
        }
    }
}

#[tokio::test]
async fn a_bad_payload_is_explained() {
    for (body, status, cause) in [
        (
            r#"{"ref":"a","commits":[{"id":1},{"id":"x"}]}"#,
            422,
            "commits[1].id",
        ),
        ("payload=%7B%22ref%22%3A1%7D", 422, r#"at "ref""#),
        ("{}", 422, "missing field `ref`"),
        (r#"{"ref":"a"} x"#, 400, "trailing characters"),
        (
            r#"{"ref":"a","commits":[{"id":1e999}]}"#,
            400,
            "commits[0].id",
        ),
        (
            r#"{"ref":"\q"}"#,
            400,
            r#"invalid at "ref": "invalid escape"#,
        ),
        (
            "{\"ref\":\"a\nb\"}",
            400,
            r#"invalid at "ref": "control character"#,
        ),
        (r#"{"ref":"cut"#, 400, r#"invalid at "ref": "EOF"#),
        (r#"{"ref":"\ud83"}"#, 400, r#"invalid at "ref""#),
        (
            r#"{"ref":"\ud83d","commits":[{"id":"x"}]}"#,
            422,
            "commits[0].id",
        ),
        ("{,", 400, "a form with JSON in `payload`"),
        ("other=1", 400, "a form with JSON in `payload`"),
        ("", 400, "EOF"),
        (
            "\u{1}[\"&payload=%7B%22ref%22:%22a%22%7D&\"]",
            400,
            "expected value",
        ),
    ] {
        let response = call(app(), signed(body)).await;
        assert_eq!(
            wire::summary(&response),
            format!("{status} invalid_payload")
        );
        assert!(response.text().contains(cause), "{}", response.text());

        let returned = call(app(), signed(body).at("/question-mark")).await;
        assert_eq!(
            (returned.status(), returned.headers(), returned.text()),
            (response.status(), response.headers(), response.text()),
            "`?` gives the extractor's response"
        );
    }
    let long = call(
        app(),
        signed(format!(
            r#"{{"ref":"a","commits":"\n{}"}}"#,
            "<b>".repeat(999)
        )),
    )
    .await;
    assert!(long.text().len() < 500 && !long.text().contains('\n'));
    assert_eq!(long.headers()["content-type"], "text/plain; charset=utf-8");

    let limited = routes()
        .layer(DefaultBodyLimit::max(1))
        .layer(GithubSignature::new(SECRET));
    assert_eq!(
        wire::summary(&call(limited, signed("{}")).await),
        "413 payload_unreadable"
    );
}

#[tokio::test]
async fn a_byte_order_mark_is_skipped_only_at_the_start() {
    let json = "\u{feff}{\"ref\":\"\u{feff}a\"}".as_bytes();
    let marked_form = ["\u{feff}".as_bytes(), &as_form(&json[3..])].concat();
    for body in [json.to_vec(), as_form(json), marked_form] {
        assert_eq!(call(app(), signed(body)).await.text(), "\u{feff}a 0");
    }
}

#[tokio::test]
async fn invalid_unicode_becomes_the_replacement_character() {
    for (written, read) in [
        (&br"cut \ud83d"[..], "cut \u{fffd}"),
        (br"\uDE00 cut", "\u{fffd} cut"),
        (br"\ud83d\ud83d\ude00\ude00", "\u{fffd}😀\u{fffd}"),
        (
            br"\ude00\ud83d\n\ud83d\u0041",
            "\u{fffd}\u{fffd}\n\u{fffd}A",
        ),
        (br"\\ud83d \\\ud83d", "\\ud83d \\\u{fffd}"),
        (b"caf\xe9", "caf\u{fffd}"),
        (
            b"\xf0\x9f\x98 \xf0\x9f\x98\x80\\ud83d",
            "\u{fffd} 😀\u{fffd}",
        ),
    ] {
        let json = [br#"{"ref":""#, written, br#""}"#].concat();
        for body in [as_form(&json), json] {
            assert_eq!(call(app(), signed(body)).await.text(), format!("{read} 0"));
        }
    }
    assert_eq!(
        parse(b"{\"\xff\\ud83d\":1}"),
        json!({"\u{fffd}\u{fffd}": 1})
    );
}

#[test]
fn a_stray_byte_outside_a_string_is_still_an_error() {
    for body in [
        &b"\xff{}"[..],
        b"{}\xff",
        b"[1\xff]",
        b"\"\\\xff\"",
        b"\"\\",
    ] {
        assert!(Payload::<Value>::from_bytes(body).is_err(), "{body:?}");
    }
}

proptest! {
    #[test]
    fn escapes_are_read_as_the_standard_library_reads_utf16(
        units in prop::collection::vec(prop_oneof![0xD7FEu16..0xE002, any::<u16>()], 0..12)
    ) {
        let escapes: String = units.iter().map(|unit| format!("\\u{unit:04x}")).collect();
        let json = format!("\"{escapes}\"");
        prop_assert_eq!(parse(json.as_bytes()), String::from_utf16_lossy(&units));
    }
}
