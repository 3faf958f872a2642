//! The requests with which senders test an endpoint.

use crate::support::{wire::*, *};
use axum::{Router, routing};
use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use serde_json::{Value, json};
use tower_webhook::{Scheme, Signer, WebhookLayer};

const ANSWERED: &str = "200 handshake";
const BAD: &str = "400 malformed_handshake";
const FORM: &str = "application/x-www-form-urlencoded";
const SLACK: &str = r#"{"token":"t","challenge":"3eZbrw1a","type":"url_verification"}"#;
const ZOOM: &str = r#"{"payload":{"plainToken":"a\"b"},"event":"endpoint.url_validation"}"#;
const META: &str = "/?hub.mode=subscribe&hub.challenge=1158201444&hub.verify_token=a+token%21";

/// A layer that fails the test if a request gets past the handshake.
fn answering(scheme: Scheme) -> WebhookLayer {
    WebhookLayer::new(scheme, SECRET)
        .answer_handshakes()
        .filter(|_, _, _| panic!("the request went on"))
}

fn signed_with(scheme: Scheme, secret: &str, body: &str) -> Request<TestBody> {
    post(
        Signer::new(scheme, secret).sign(body),
        body.to_owned().into(),
    )
}

fn unsigned(method: &str, target: &str) -> Request<TestBody> {
    Request::builder()
        .method(method)
        .uri(target)
        .body(TestBody::empty())
        .unwrap()
}

fn ssl_check(body: &'static str) -> Request<TestBody> {
    post(headers(&[("content-type", FORM)]), body.into())
}

#[track_caller]
fn assert_answer(response: &Response<Bytes>, content_type: &str, body: &str) {
    assert_eq!((&*response.verdict(), response.text()), (ANSWERED, body));
    assert_eq!(response.headers()["content-type"], content_type);
    assert_eq!(response.headers()["x-content-type-options"], "nosniff");
}

#[tokio::test]
async fn a_signed_handshake_is_answered_only_after_verification_and_only_if_asked() {
    let twitch = r#"{"challenge":"pogchamp-kappa","subscription":{}}"#;
    let zoom = json!({ "plainToken": "a\"b", "encryptedToken": hex::encode(hmac(SECRET, "a\"b")) });
    for (scheme, body, content_type, answer) in [
        (Scheme::slack(), SLACK, "text/plain", "3eZbrw1a"),
        (Scheme::slack(), "token=t&ssl_check=1", "text/plain", ""),
        (Scheme::twitch(), twitch, "text/plain", "pogchamp-kappa"),
        (Scheme::zoom(), ZOOM, "application/json", &zoom.to_string()),
    ] {
        let typed = |request: Request<TestBody>| {
            request.with(
                "twitch-eventsub-message-type",
                "webhook_callback_verification",
            )
        };
        let by = |secret| typed(signed_with(scheme.clone(), secret, body));
        let layer = answering(scheme.clone());
        assert_answer(&through(&layer, by(SECRET)).await, content_type, answer);
        assert_verdict!(layer, by("a guess"), MISMATCH);
        assert_verdict!(layer, typed(post(HeaderMap::new(), body.into())), MISSING);
        assert_verdict!(
            WebhookLayer::new(scheme.clone(), SECRET),
            by(SECRET),
            PASSED
        );
    }
}

#[tokio::test]
async fn zooms_answer_is_made_with_the_secret_that_matched() {
    let keyring = tower_webhook::Keyring::try_new(["new", "old"]).unwrap();
    let layer = WebhookLayer::new(Scheme::zoom(), keyring).answer_handshakes();
    let response = through(&layer, signed_with(Scheme::zoom(), "old", ZOOM)).await;
    let answer: Value = serde_json::from_slice(response.body()).unwrap();
    assert_eq!(answer["encryptedToken"], hex::encode(hmac("old", "a\"b")));
}

#[tokio::test]
async fn a_delivery_that_only_resembles_a_handshake_reaches_the_handler() {
    for (scheme, body) in [
        (
            Scheme::slack(),
            r#"{"type":"event_callback","event":{"type":"url_verification","text":"&ssl_check=1&"}}"#,
        ),
        (Scheme::slack(), "command=%2Fa&text=%26ssl_check%3D1"),
        (Scheme::twitch(), r#"{"event":{"challenge":"a"}}"#),
        (
            Scheme::zoom(),
            r#"{"event":"meeting.started","payload":{"plainToken":"a"}}"#,
        ),
        (Scheme::okta_unsigned(), "{}"),
        (Scheme::dropbox(), "{}"),
        (Scheme::github(), SLACK),
    ] {
        let request = signed_with(scheme.clone(), SECRET, body)
            .at("/?challenge=a")
            .with(
                "twitch-eventsub-message-type",
                "webhook_callback_verification",
            )
            .with("x-okta-verification-challenge", "a");
        assert_verdict!(
            WebhookLayer::new(scheme, SECRET).answer_handshakes(),
            request,
            PASSED,
            "{body}"
        );
    }
}

#[cfg(feature = "ed25519")]
#[tokio::test]
async fn discords_two_kinds_of_ping_are_told_from_events() {
    let [public, private] = crate::public_keys::ed25519_pair(1);
    let [_, other] = crate::public_keys::ed25519_pair(2);
    for (scheme, ping, event, verdict, answer) in [
        (
            Scheme::discord(),
            r#"{"type":1}"#,
            r#"{"type":2}"#,
            ANSWERED,
            r#"{"type":1}"#,
        ),
        (
            Scheme::discord_events(),
            r#"{"type":0}"#,
            r#"{"type":1}"#,
            "204 handshake",
            "",
        ),
    ] {
        let layer = WebhookLayer::new(scheme.clone(), &public).answer_handshakes();
        let response = through(&layer, signed_with(scheme.clone(), &private, ping)).await;
        assert_eq!((&*response.verdict(), response.text()), (verdict, answer));
        assert!(response.headers().contains_key("content-type"));
        assert_verdict!(
            layer,
            signed_with(scheme.clone(), &other, ping),
            "401 signature_mismatch"
        );
        assert_verdict!(layer, signed_with(scheme, &private, event), PASSED);
    }
}

#[tokio::test]
async fn oktas_challenge_needs_the_token() {
    let layer = answering(Scheme::okta_unsigned());
    let challenge = || unsigned("GET", "/").with("x-okta-verification-challenge", "a\"b");
    let response = through(&layer, challenge().with("authorization", SECRET)).await;
    assert_answer(&response, "application/json", r#"{"verification":"a\"b"}"#);
    assert_verdict!(
        layer,
        challenge().with("authorization", "a guess"),
        MISMATCH
    );
    assert_verdict!(layer, challenge(), MISSING);
}

#[tokio::test]
async fn an_unsigned_handshake_is_answered_or_refused_and_never_goes_on() {
    let dropbox = answering(Scheme::dropbox());
    let response = through(&dropbox, unsigned("GET", "/?a=1&challenge=%3Cb%3E")).await;
    assert_answer(&response, "text/plain", "<b>");
    for (method, target, verdict) in [
        ("GET", format!("/?challenge={}", "a".repeat(1024)), ANSWERED),
        ("GET", format!("/?challenge={}", "a".repeat(1025)), BAD),
        ("GET", "/?challenge=a%0Ab".into(), BAD),
        ("GET", "/?challenge=".into(), BAD),
        ("GET", "/".into(), MISSING),
        ("POST", "/?challenge=a".into(), MISSING),
    ] {
        assert_verdict!(dropbox, unsigned(method, &target), verdict, "{target}");
    }

    let slack = answering(Scheme::slack());
    assert_answer(
        &through(&slack, ssl_check("ssl_check=1&token=t")).await,
        "text/plain",
        "",
    );
    assert_verdict!(slack, ssl_check("command=%2Fdeploy"), MISSING);
    assert_verdict!(
        WebhookLayer::new(Scheme::slack(), SECRET),
        ssl_check("ssl_check=1"),
        MISSING
    );

    let intercom = Scheme::intercom()
        .to_builder()
        .algorithm(tower_webhook::scheme::Algorithm::HmacSha256);
    let intercom = answering(intercom.build().unwrap());
    assert_answer(
        &through(&intercom, unsigned("HEAD", "/")).await,
        "text/plain",
        "",
    );
    assert_verdict!(intercom, unsigned("GET", "/"), MISSING);
}

#[tokio::test]
async fn twitchs_signed_status_marks_a_handshake_whatever_the_header_says() {
    let body =
        r#"{"challenge":"a","subscription":{"status":"webhook_callback_verification_pending"}}"#;
    let request = signed_with(Scheme::twitch(), SECRET, body);
    let request = request.with("twitch-eventsub-message-type", "notification");
    assert_answer(
        &through(&answering(Scheme::twitch()), request).await,
        "text/plain",
        "a",
    );
}

#[tokio::test]
async fn asanas_handshake_is_echoed_and_never_sets_the_key() {
    let layer = WebhookLayer::new(Scheme::asana(), SECRET).answer_handshakes();
    let handshake = |method, secret: &str| unsigned(method, "/").with("x-hook-secret", secret);
    let response = through(&layer, handshake("POST", "a stranger's")).await;
    assert_answer(&response, "text/plain", "");
    assert_eq!(response.headers()["x-hook-secret"], "a stranger's");
    assert_verdict!(layer, handshake("POST", &"a".repeat(1025)), BAD);
    assert_verdict!(layer, handshake("GET", "a"), MISSING);

    for (secret, verdict) in [("a stranger's", MISMATCH), (SECRET, PASSED)] {
        let delivery = signed_with(Scheme::asana(), secret, r#"{"events":[]}"#);
        assert_verdict!(layer, delivery.with("x-hook-secret", secret), verdict);
    }
}

#[tokio::test]
async fn xs_handshake_is_signed_with_the_first_secret_or_the_tenants() {
    const ANSWER: &str =
        r#"{"response_token":"sha256=O27NawqOFHEqUzFhH8S9D/Wr5u5XgHvKhzNQY4PAAUk="}"#;
    let keyring = tower_webhook::Keyring::try_new(["a secret", "an old one"]).unwrap();
    let tenants = WebhookLayer::for_tenants(
        Scheme::twitter(),
        |parts: http::request::Parts| async move {
            let tenant = tower_webhook::Tenant::new("a", ["a secret"]);
            Ok::<_, std::io::Error>(Some(tenant).filter(|_| parts.uri.path() == "/a"))
        },
    );
    let get = || unsigned("GET", "/a?crc_token=abc123&nonce=1");
    for layer in [
        WebhookLayer::new(Scheme::twitter(), keyring),
        tenants.clone(),
    ] {
        assert_verdict!(layer, get(), MISSING);
        let layer = layer.answer_handshakes();
        assert_answer(&through(&layer, get()).await, "application/json", ANSWER);
        // X may sign the query of this request, in the header of a delivery's signature.
        let mut signed = get();
        *signed.headers_mut() =
            Signer::new(Scheme::twitter(), "a secret").sign("crc_token=abc123&nonce=1");
        assert_answer(&through(&layer, signed).await, "application/json", ANSWER);
    }
    assert_verdict!(
        tenants.answer_handshakes(),
        get().at("/b?crc_token=a"),
        MISMATCH
    );
}

#[tokio::test]
async fn xs_handshake_runs_the_tenant_lookup_once() {
    use std::sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    };

    let lookups = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&lookups);
    let layer = WebhookLayer::for_tenants(Scheme::twitter(), move |_| {
        counter.fetch_add(1, Relaxed);
        async { Ok::<_, std::io::Error>(Some(tower_webhook::Tenant::new("a", [SECRET]))) }
    })
    .answer_handshakes();
    let signer = Signer::new(Scheme::twitter(), SECRET);
    let malformed = headers(&[("x-twitter-webhooks-signature", "sha256=?")]);
    for sent in [
        headers(&[]),
        malformed,
        signer.sign("the query"),
        signer.sign(""),
    ] {
        let mut request = unsigned("GET", "/?crc_token=abc123");
        *request.headers_mut() = sent;
        assert_verdict!(layer, request, "200 handshake");
        assert_eq!(lookups.swap(0, Relaxed), 1);
    }
}

#[tokio::test]
async fn no_answer_to_xs_handshake_passes_as_a_deliverys_signature() {
    let layer = WebhookLayer::new(Scheme::twitter(), SECRET).answer_handshakes();
    let ask = |token: &str| through(&layer, unsigned("GET", &format!("/?crc_token={token}")));
    for token in [
        "%7B%7D",
        "%7b%22a%22:1%7d",
        "+%7B%7D",
        "%EF%BB%BF%7B%7D",
        "%0A",
        "",
    ] {
        assert_eq!(ask(token).await.verdict(), BAD, "{token}");
    }
    for (token, body) in [
        ("123", "123"),
        ("%5B%5D", "[]"),
        ("%22a%22", "\"a\""),
        ("payload=%257B%257D", "payload=%7B%7D"),
    ] {
        let answer: Value = serde_json::from_slice(ask(token).await.body()).unwrap();
        let sent = headers(&[(
            "x-twitter-webhooks-signature",
            answer["response_token"].as_str().unwrap(),
        )]);
        assert_eq!(sent, Signer::new(Scheme::twitter(), SECRET).sign(body));
        assert_verdict!(layer, post(sent, TestBody::from(body)), MISMATCH, "{body}");
    }
}

#[tokio::test]
async fn woocommerces_ping_is_answered_and_no_other_unsigned_body_is() {
    let layer = answering(Scheme::woocommerce());
    for request in [
        ssl_check("webhook_id=12"),
        post(HeaderMap::new(), "webhook_id=12".into()),
    ] {
        assert_answer(&through(&layer, request).await, "text/plain", "");
    }
    for body in [
        "webhook_id=",
        "webhook_id=1&a=b",
        "webhook_id=a",
        r#"{"id":1}"#,
    ] {
        assert_verdict!(layer, ssl_check(body), MISSING, "{body}");
    }
    let without_option = WebhookLayer::new(Scheme::woocommerce(), SECRET);
    assert_verdict!(without_option, ssl_check("webhook_id=12"), MISSING);
}

#[tokio::test]
async fn metas_handshake_needs_the_verify_token() {
    let layer = answering(Scheme::meta()).verify_token("a token!");
    assert_answer(
        &through(&layer, unsigned("GET", META)).await,
        "text/plain",
        "1158201444",
    );
    for (from, to, verdict) in [
        ("%21", "", MISMATCH),
        ("hub.verify_token", "other", MISMATCH),
        ("subscribe", "unsubscribe", MISSING),
        ("hub.challenge", "other", BAD),
    ] {
        assert_verdict!(
            layer,
            unsigned("GET", &META.replace(from, to)),
            verdict,
            "{from}"
        );
    }
    assert_verdict!(
        answering(Scheme::meta()),
        unsigned("GET", META),
        UNAVAILABLE
    );
    // The token signs nothing.
    assert_verdict!(layer, signed_by("a token!", "{}"), MISMATCH);
}

#[test]
#[should_panic(expected = "the verify token is empty")]
fn an_empty_verify_token_panics() {
    let _ = WebhookLayer::new(Scheme::meta(), SECRET).verify_token("");
}

#[test]
#[should_panic(expected = "the scheme `slack` has no verify token")]
fn a_verify_token_for_another_sender_panics() {
    let _ = WebhookLayer::new(Scheme::slack(), SECRET).verify_token("a");
}

#[tokio::test]
async fn a_route_with_only_a_post_handler_admits_the_get_over_a_socket() {
    let layer = WebhookLayer::new(Scheme::meta(), SECRET)
        .verify_token("a token!")
        .respond_with(|_, response| response.map(|_| "changed".into()));
    let route = routing::post(|| async { "handled" }).layer(layer);
    let server = serve(Router::new().route("/", route)).await;
    assert_eq!(get(server, META).await.text(), "1158201444");
    assert_eq!(get(server, "/").await.text(), "changed");
    assert_eq!(send(server, signed("{}").at("/")).await.text(), "handled");
}

#[cfg(feature = "replay")]
#[tokio::test]
async fn a_repeated_handshake_is_answered_again_behind_a_guard_and_an_acknowledgement() {
    let layer = crate::signed_urls::guarded(answering(Scheme::slack()))
        .acknowledge_after(std::time::Duration::from_secs(2));
    let sent = Signer::new(Scheme::slack(), SECRET).sign(SLACK);
    for _ in 0..2 {
        assert_verdict!(layer, post(sent.clone(), TestBody::from(SLACK)), ANSWERED);
        assert_verdict!(layer, ssl_check("ssl_check=1"), ANSWERED);
    }
}

#[cfg(feature = "tracing")]
#[test]
fn the_log_names_the_option_that_is_missing() {
    use std::{cell::RefCell, io};

    thread_local!(static LOG: RefCell<Option<Vec<u8>>> = const { RefCell::new(None) });
    struct ThreadLog;
    impl io::Write for ThreadLog {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            LOG.with_borrow_mut(|log| log.as_mut().map_or(Ok(bytes.len()), |log| log.write(bytes)))
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    // A subscriber for this thread alone could miss events that another thread logs first.
    tracing_subscriber::fmt().with_writer(|| ThreadLog).init();

    let plain = |scheme| WebhookLayer::new(scheme, SECRET);
    let filtered = || plain(Scheme::slack()).only_events(["message"]);
    let slack = |body| signed_with(Scheme::slack(), SECRET, body);
    let square = unsigned("POST", "/").with(
        "x-square-hmacsha256-signature",
        format!("{}=", "A".repeat(43)),
    );
    for (layer, request, expected) in [
        (
            plain(Scheme::meta()),
            unsigned("GET", META),
            "`.answer_handshakes()`",
        ),
        (
            plain(Scheme::dropbox()),
            unsigned("GET", "/?challenge=a"),
            "`.answer_handshakes()`",
        ),
        (
            plain(Scheme::slack()),
            ssl_check("ssl_check=1"),
            "`.answer_handshakes()`",
        ),
        (filtered(), slack(SLACK), "`.answer_handshakes()`"),
        (filtered(), slack(r#"{"type":"other"}"#), r#"event="other""#),
        (
            answering(Scheme::meta()),
            unsigned("GET", META),
            "`.verify_token(...)`",
        ),
        (
            answering(Scheme::slack()),
            slack(SLACK),
            r#"handshake answered code="handshake""#,
        ),
        (plain(Scheme::square()), square, ".public_url("),
    ] {
        LOG.set(Some(Vec::new()));
        futures_executor::block_on(through(&layer, request));
        let log = String::from_utf8(LOG.take().unwrap()).unwrap();
        assert!(
            log.lines().count() == 1 && log.contains(expected) && !log.contains("token%21"),
            "{log}"
        );
    }
}
