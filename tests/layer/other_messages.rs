//! A signature that a sender made for something else than a webhook does not pass.

use crate::support::*;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use tower_webhook::{Encoding, Scheme, Signer, Verifier, WebhookLayer};

/// Whether a body passes with its right signature. The layer and the verifier must agree.
async fn passes(scheme: &Scheme, body: &str) -> bool {
    let sent = Signer::new(scheme.clone(), SECRET).sign(body);
    let result = Verifier::new(scheme.clone(), SECRET).verify(&sent, body);
    let layer = WebhookLayer::new(scheme.clone(), SECRET);
    let request = post(sent, streamed(frames(body.to_owned(), 1)));
    let verdict = through(&layer, request).await.verdict();
    let Err(refusal) = result else {
        assert_eq!(verdict, PASSED);
        return true;
    };
    let status = if scheme.name() == "shopify" { 401 } else { 403 };
    assert_eq!(verdict, format!("{status} signature_mismatch"));
    assert!(refusal.to_string().contains("for other uses"), "{refusal}");
    false
}

#[tokio::test]
async fn tokens_and_queries_that_the_same_secret_signs_are_refused() {
    let base64 = |json: &str| URL_SAFE_NO_PAD.encode(json);
    let token = [r#"{"alg":"HS256"}"#, r#"{"dest":"a.example"}"#]
        .map(base64)
        .join(".");
    let proxy = "logged_in_customer_id=path_prefix=/apps/ashop=a.exampletimestamp=1";
    for (scheme, body) in [
        (Scheme::shopify(), token.clone()),
        (
            Scheme::shopify(),
            "code=1&shop=a.example&timestamp=1".into(),
        ),
        (
            Scheme::shopify(),
            "shop=a.example&state=2&timestamp=1".into(),
        ),
        (Scheme::shopify(), proxy.into()),
        // Whoever calls an app proxy picks further names, which are signed in sorted order.
        (
            Scheme::shopify(),
            format!(r#" {{"id":1,"note":"={proxy}z"}}="#),
        ),
        (
            Scheme::shopify(),
            format!("<order><!--={proxy}z--></order>="),
        ),
        (Scheme::meta(), base64(r#"{"user_id":"1"}"#)),
        (Scheme::meta(), base64("{\n}")),
        (Scheme::meta(), base64("{}")),
        (Scheme::meta(), "EAAGm0PX4ZCps".into()),
        (Scheme::meta(), "123|abc".into()),
        (Scheme::meta(), "IGAAR1x9".into()),
        (
            Scheme::meta(),
            "a token of a kind that is still to come".into(),
        ),
        (Scheme::line(), "any text".into()),
        (Scheme::line(), token.clone()),
        (Scheme::pusher(), "1.2:private-a".into()),
        (Scheme::pusher(), r#"1.2:presence-a:{"user_id":"1"}"#.into()),
        (Scheme::twitter(), "123".into()),
    ] {
        assert!(!passes(&scheme, &body).await, "{scheme:?} {body}");
        let quoted = serde_json::json!({ "note": body }).to_string();
        assert!(passes(&scheme, &quoted).await, "{scheme:?} {quoted}");
        assert!(passes(&Scheme::github(), &body).await);
    }
}

#[tokio::test]
async fn shopifys_xml_and_the_bodies_that_people_test_with_still_pass() {
    let xml = "<?xml version=\"1.0\"?><order><site>/?shop=a&amp;timestamp=1</site></order>";
    for body in [
        "hello",
        "hello world",
        "example",
        xml,
        "",
        "[]",
        " {}",
        "a=b",
    ] {
        assert!(passes(&Scheme::shopify(), body).await, "{body}");
    }
}

#[tokio::test]
async fn a_pattern_must_fit_the_whole_body() {
    for (pattern, refused, passing) in [
        ("ab", &["ab"][..], &["", "a", "abc", "cab"][..]),
        ("a*", &["a", "ab"], &["", "ba"]),
        ("*a", &["a", "ba"], &["ab", "{a"]),
        ("ab*ba", &["abba", "ab-ba"], &["aba"]),
        ("*a**b*b", &["abb", "-a-b-b"], &["ab", "bab"]),
        ("*", &["", " {}", "[]"], &["{", "{}"]),
    ] {
        let builder = Scheme::builder("x-sig", Encoding::Hex).refuse_bodies([pattern]);
        let scheme = builder.build().unwrap();
        for body in refused.iter().chain(passing) {
            let is_passed = passes(&scheme, body).await;
            assert_eq!(is_passed, passing.contains(body), "{pattern} {body}");
        }
    }
}
