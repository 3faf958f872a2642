//! Work that was cut short, or that failed when the sender was no longer there to see it.

use crate::{support::*, *};
use futures_util::FutureExt;
use http::Response;
use std::time::Duration;
use tower::{Layer, ServiceExt, service_fn};
use tower_webhook::service::BufferedBody;
use tracing::Instrument;

/// Takes a minute, and then does what the body says.
async fn slow(request: Request<BufferedBody>) -> io::Result<Response<String>> {
    tokio::time::sleep(Duration::from_secs(60)).await;
    match &request.into_body().into_bytes()[..] {
        b"error" => Err(io::Error::other("asked for")),
        b"panic" => panic!("asked\nfor"),
        status => Ok(Response::builder()
            .status(status)
            .body(String::new())
            .unwrap()),
    }
}

fn hang_up_on(request: Request<TestBody>) {
    let service = GithubSignature::new(SECRET).layer(service_fn(slow));
    let answer = on_tokio(async {
        service
            .oneshot(request.with("x-github-delivery", "d-1"))
            .now_or_never()
    });
    assert!(answer.is_none());
}

fn acknowledge(body: &'static str) {
    let layer = GithubSignature::new(SECRET).acknowledge_after(Duration::ZERO);
    let request = signed(body).with("x-github-delivery", "d-1");
    on_tokio(async {
        let response =
            call(layer.layer(service_fn(slow)), request).instrument(tracing::info_span!("request"));
        assert_eq!(response.await.verdict(), "202 accepted");
        layer.running_handlers().wait().await;
    });
}

#[test]
fn a_sender_that_leaves_before_the_answer_is_logged() {
    let about = r#"tower_webhook: webhook abandoned code="abandoned" scheme="github" delivery_id="d-1" size=3"#;
    let [verified, left] = &logged(|| hang_up_on(signed("200")))[..] else {
        panic!("not two lines")
    };
    assert!(verified.contains("webhook verified"));
    assert!(
        left.starts_with(&format!(
            "ERROR {about} secret_index=0 cause=\"the handler had not answered"
        )),
        "{left}"
    );

    let [left] = &logged(|| hang_up_on(stalled(3)))[..] else {
        panic!("not one line")
    };
    assert!(
        left.starts_with(&format!("WARN {about}")) && left.ends_with("before it was verified\""),
        "{left}"
    );
}

#[test]
fn a_late_result_is_logged_with_the_deliverys_id_in_the_requests_span() {
    let failed = r#"ERROR request: tower_webhook: webhook handler failed in the background code="failed_late""#;
    for (body, start, end) in [
        (
            "200",
            r#"INFO request: tower_webhook: webhook handler finished in the background code="finished_late""#,
            "secret_index=0",
        ),
        (
            "500",
            failed,
            r#"cause="the handler answered 500 Internal Server Error""#,
        ),
        (
            "error",
            failed,
            r#"cause="the inner service returned an error""#,
        ),
        (
            "panic",
            failed,
            r#"cause="the handler panicked: asked\nfor""#,
        ),
    ] {
        let [_verified, late] = &logged(|| acknowledge(body))[..] else {
            panic!("not two lines")
        };
        assert!(
            late.starts_with(start)
                && late.contains(r#" delivery_id="d-1" "#)
                && late.ends_with(end),
            "{late}"
        );
    }
}

/// X's handshake gives anyone the signature of a text without `{`.
#[test]
fn a_signature_from_xs_handshake_never_counts_as_a_real_delivery() {
    use tower_webhook::{Scheme, Signer, WebhookLayer};

    let layer = WebhookLayer::new(Scheme::twitter(), SECRET).acknowledge_after(Duration::ZERO);
    let service = layer
        .max_running(1)
        .max_running_bytes(1)
        .layer(service_fn(slow));
    let signer = Signer::new(Scheme::twitter(), SECRET);
    let send = |body: &'static str| {
        call(
            service.clone(),
            post(signer.sign(body), TestBody::from(body)),
        )
    };
    let lines = logged(|| {
        on_tokio(async {
            assert_eq!(send("{}").await.verdict(), "200 accepted");
            assert_eq!(send("a stranger's text").await.verdict(), MISMATCH);
            assert_eq!(send("{ }").await.verdict(), UNAVAILABLE);
        });
    });
    assert!(
        lines[1].starts_with("WARN") && lines[1].contains("webhook refused"),
        "{lines:?}"
    );
    let lost = lines
        .iter()
        .filter(|line| line.contains("a real delivery was lost"));
    assert_eq!(Vec::from_iter(lost), [&lines[2]]);
}

#[cfg(feature = "metrics")]
#[test]
fn abandoned_requests_and_late_failures_are_counted() {
    let mut series = measured(|| {
        hang_up_on(signed("200"));
        hang_up_on(stalled(3));
        ["200", "500", "panic"].into_iter().for_each(acknowledge);
    });
    series.retain(|line| !line.contains("seconds"));
    assert_eq!(
        series,
        [
            "tower_webhook_abandoned_total scheme=github 1",
            "tower_webhook_late_failures_total scheme=github 2",
            "tower_webhook_requests_total scheme=github,code=abandoned 1",
            "tower_webhook_requests_total scheme=github,code=verified 4",
        ]
    );
}

#[cfg(feature = "payload")]
#[test]
fn a_late_failure_is_logged_with_an_id_that_is_only_in_the_body() {
    use tower_webhook::{Scheme, Signer, WebhookLayer};
    let layer = WebhookLayer::new(Scheme::stripe(), SECRET).acknowledge_after(Duration::ZERO);
    let body = r#"{"id":"evt_1"}"#;
    let request = post(
        Signer::new(Scheme::stripe(), SECRET).sign(body),
        TestBody::from(body),
    );
    let failing = service_fn(|request: Request<BufferedBody>| {
        slow(request.map(|_| bytes::Bytes::from("500").into()))
    });
    let lines = logged(|| {
        on_tokio(async {
            call(layer.layer(failing), request).await;
            layer.running_handlers().wait().await;
        })
    });
    assert!(
        lines[1].contains(r#"code="failed_late" scheme="stripe" delivery_id="evt_1""#),
        "{lines:?}"
    );
}
