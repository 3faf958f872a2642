//! A `StoredDelivery` in JSON, as the file of `--request`.

use super::{captures::verify, support::wire::serve, *};
use axum::{Json, Router};
use tower_webhook::{Scheme, StoredDelivery, WebhookLayer};

/// A server that answers with what it would store. `options` send it a delivery.
async fn store(scheme: Scheme, secret: &str, options: &[&str], body: &[u8]) -> String {
    let app = Router::new().fallback(async |stored: StoredDelivery| Json(stored));
    let server = serve(app.layer(WebhookLayer::new(scheme, secret))).await;
    let url = format!("http://{server}/hook");
    let run = run(Some(secret), &[&["send", &url], options].concat(), body);
    let row = run.out.strip_prefix("200 OK\n");
    row.unwrap_or_else(|| panic!("{run:?}")).into()
}

#[tokio::test(flavor = "multi_thread")]
async fn send_signs_a_stored_delivery_afresh_and_keeps_its_bytes_event_and_id() {
    let options = [
        "--event", "push", "--id", "d1", "--method", "PUT", "-H", "x-a: é",
    ];
    for body in [&b"{ \"a\": 1.0 }\n"[..], b"\xff\0", b"base64:", b""] {
        let first = store(Scheme::github(), "production", &options, body).await;
        let first: serde_json::Value = serde_json::from_str(&first).unwrap();
        let shown = format!("{first:#}\n");
        let again = store(
            Scheme::github(),
            SECRET,
            &["--request", "-"],
            shown.as_bytes(),
        )
        .await;
        let again: serde_json::Value = serde_json::from_str(&again).unwrap();
        for field in ["body", "event", "id", "method"] {
            assert_eq!(again[field], first[field]);
        }
        assert!(again["headers"].to_string().contains(r#"["x-a","é"]"#));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn send_warns_if_another_scheme_verified_the_stored_delivery() {
    let own = Scheme::github().to_builder().name("acme").build().unwrap();
    let row = store(own, SECRET, &[], b"{}").await;
    let url = send::mirror("github", SECRET).await;
    let run = run(Some(SECRET), &["send", &url, "--request", "-"], row);
    assert!(
        run.code == 0 && run.err.contains("the scheme \"acme\""),
        "{run:?}"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn verify_says_that_a_stored_delivery_holds_no_signature_or_is_damaged() {
    let row = store(Scheme::github(), SECRET, &[], b"hello").await;
    for (row, cause) in [
        (row.clone(), "holds no signature"),
        (row.replace("hello", "hullo"), "checksum does not match"),
        (row.replace("\"version\":1", "\"version\":2"), "upgrade"),
    ] {
        let run = verify(&[], row);
        assert!(run.code == 2 && run.err.contains(cause), "{run:?}");
    }
    let given = verify(&["-H", &github_header(SECRET, "hello")], row);
    assert_eq!(given.out, "valid\n");
}
