//! `Signer::request`.

use super::{URL, USUAL, rows};
use crate::{schemes::now, support::*};
use tower_webhook::{Delivery, GithubSignature, Scheme, Signer, WebhookLayer};

const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";

fn github() -> Signer {
    Signer::new(Scheme::github(), SECRET)
}

#[tokio::test]
async fn it_passes_in_every_preset_with_its_event_and_a_new_id() {
    for row in rows() {
        let [_, private] = row.1.secrets(1);
        let signer = Signer::new(row.0.parse().unwrap(), private).clock(now);
        let (_, body) = row.headers_and_body(USUAL);
        let name = if body.contains("\"A\"") { "E.A" } else { "E" };
        let mut ids = Vec::new();
        for _ in 0..2 {
            let request = signer.request(URL, name, &body).unwrap();
            let response = through(&row.layer(&[1]), request).await;
            assert_eq!(
                (&*response.verdict(), response.text()),
                (PASSED, &*body),
                "{}",
                row.0
            );
            let delivery = response.extensions().get::<Delivery>().unwrap();
            assert_eq!(
                delivery.event(),
                row.has_event().then_some("E"),
                "{}",
                row.0
            );
            ids.push(delivery.id().map(str::to_owned));
        }
        assert_eq!(ids[0] != ids[1], row.2.contains("{id}"), "{}", row.0);
    }
}

#[tokio::test]
async fn only_a_scheme_with_actions_splits_the_name() {
    let layer = GithubSignature::new(SECRET);
    for (name, event) in [
        ("issues.opened", Some("issues")),
        ("repository_dispatch.v1.2", Some("repository_dispatch")),
        ("push", Some("push")),
        ("", None),
    ] {
        let response = through(&layer, github().request("/", name, "{}").unwrap()).await;
        assert_eq!(
            response.extensions().get::<Delivery>().unwrap().event(),
            event
        );
    }
    let request = Signer::new(Scheme::shopify(), SECRET).request("/", "a.b", "{}");
    assert_eq!(request.unwrap().headers()["x-shopify-topic"], "a.b");
}

#[test]
fn the_content_type_follows_the_body() {
    for (body, content_type) in [
        (r#"{"a":"b=c"}"#, JSON),
        ("[]", JSON),
        ("payload=%7B%7D", FORM),
    ] {
        let request = github().request("/webhook", "ping", body).unwrap();
        assert_eq!(request.method(), "POST");
        assert_eq!(request.headers()["content-type"], content_type);
    }
}

#[tokio::test]
async fn bad_arguments_are_errors_that_name_the_cause() {
    let hubspot = Signer::new(Scheme::hubspot(), SECRET);
    for (request, cause) in [
        (
            github().request("not a uri", "ping", ""),
            "the URI is neither",
        ),
        (github().request("/", "a\nb", ""), "printable ASCII"),
        (github().request("/", "é", ""), "printable ASCII"),
        (hubspot.request("/webhook", "", ""), "absolute URI"),
    ] {
        let error = request.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let layer = WebhookLayer::new(Scheme::hubspot(), SECRET).public_url("https://example.com");
    assert_verdict!(layer, hubspot.request(URL, "", "[]").unwrap(), PASSED);
}
