//! One table takes every preset through the layer. Its rows restate the senders' documentation, and
//! its signatures come from the cryptographic libraries, not from the crate under test.

mod manual;
mod requests;
mod table;

use crate::{
    schemes::{NOW, now},
    support::*,
};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use hmac::{Hmac, KeyInit, Mac};
use http::{HeaderMap, Request};
use std::time::{Duration, UNIX_EPOCH};
use table::{ROWS, Row, Signature, Signature::*};
use tower_webhook::{Delivery, Keyring, Scheme, Signer, Verifier, WebhookLayer};

const URL: &str = "https://example.com/webhook?a=1";

/// What varies between the requests of one sender.
#[derive(Clone, Copy)]
struct Sent {
    /// The byte of which the key is made.
    key: u8,
    time: u64,
    id: &'static str,
    event: &'static str,
}

const USUAL: Sent = Sent {
    key: 1,
    time: NOW,
    id: "delivery-1",
    event: "event-1",
};

impl Signature {
    fn missing_feature(self) -> Option<&'static str> {
        match self {
            Sha1 if !cfg!(feature = "sha1") => Some("sha1"),
            Ed25519 if !cfg!(feature = "ed25519") => Some("ed25519"),
            P256 if !cfg!(feature = "p256") => Some("p256"),
            _ => None,
        }
    }

    /// What the sender's dashboard shows, and what signs.
    fn secrets(self, key: u8) -> [String; 2] {
        match self {
            Decoded(prefix) => [(); 2].map(|()| format!("{prefix}{}", STANDARD.encode([key; 32]))),
            #[cfg(feature = "ed25519")]
            Ed25519 => crate::public_keys::ed25519_pair(key),
            #[cfg(feature = "p256")]
            P256 => crate::public_keys::p256_pair(key),
            _ => [(); 2].map(|()| format!("secret-{key}")),
        }
    }

    fn sign(self, key: u8, message: &str) -> Vec<u8> {
        fn mac<M: Mac + KeyInit>(key: &str, message: &str) -> Vec<u8> {
            let mac = M::new_from_slice(key.as_bytes()).unwrap();
            mac.chain_update(message).finalize().into_bytes().to_vec()
        }
        let [secret, _] = self.secrets(key);
        match self {
            Decoded(_) => hmac([key; 32], message).into(),
            Sha512 => mac::<Hmac<sha2::Sha512>>(&secret, message),
            #[cfg(feature = "sha1")]
            Sha1 => mac::<Hmac<sha1::Sha1>>(&secret, message),
            #[cfg(feature = "ed25519")]
            Ed25519 => crate::public_keys::ed25519_signature(key, message).into(),
            #[cfg(feature = "p256")]
            P256 => crate::public_keys::p256_signature(key, message)
                .to_der()
                .as_bytes()
                .into(),
            _ => hmac(secret, message).into(),
        }
    }
}

impl Row {
    fn mismatch(&self) -> &'static str {
        format!("{} signature_mismatch", self.refusal_status()).leak()
    }

    fn layer(&self, keys: &[u8]) -> WebhookLayer {
        let secrets = keys.iter().map(|&key| self.1.secrets(key)[0].clone());
        self.layer_with(&Keyring::try_new(secrets).unwrap())
    }

    fn layer_with(&self, keyring: &Keyring) -> WebhookLayer {
        WebhookLayer::new(self.0.parse().unwrap(), keyring)
            .clock(now)
            .public_url("https://example.com")
    }

    fn headers_and_body(&self, sent: Sent) -> (HeaderMap, String) {
        let time = UNIX_EPOCH + Duration::from_secs(sent.time);
        let fill = |template: &str| {
            template
                .replace("{s}", &sent.time.to_string())
                .replace("{ms}", &format!("{}000", sent.time))
                .replace("{rfc}", &humantime::format_rfc3339(time).to_string())
                .replace("{utc}", &humantime::format_rfc3339(time).to_string()[..19])
                .replace("{id}", sent.id)
                .replace("{event}", sent.event)
                .replace("{url}", URL)
        };
        let body = fill(self.4);
        let signature = self
            .1
            .sign(sent.key, &fill(self.3).replace("{body}", &body));
        let lines = fill(self.2)
            .replace("{hex}", &hex::encode(&signature))
            .replace("{b64}", &STANDARD.encode(&signature))
            .replace("{b64url}", &URL_SAFE_NO_PAD.encode(&signature))
            .replace("{secret}", &self.1.secrets(sent.key)[0]);
        let pairs = Vec::from_iter(lines.split('|').map(|line| line.split_once(": ").unwrap()));
        (headers(&pairs), body)
    }

    /// The body comes a byte at a time.
    fn request(&self, sent: Sent) -> Request<TestBody> {
        let (headers, body) = self.headers_and_body(sent);
        post(headers, streamed(frames(body, 1))).at("/webhook?a=1")
    }
}

/// The rows whose features are on. The others are checked to say which feature they need.
fn rows() -> impl Iterator<Item = &'static Row> {
    ROWS.iter().filter(|row| {
        let Some(feature) = row.1.missing_feature() else {
            return true;
        };
        let error = row.0.parse::<Scheme>().unwrap_err().to_string();
        assert!(error.contains(&format!("feature `{feature}`")), "{error}");
        false
    })
}

#[test]
fn each_preset_has_the_handshake_of_its_row() {
    for row in rows() {
        let description = format!("{:?}", row.0.parse::<Scheme>().unwrap().to_builder());
        let handshake = row.value("handshake");
        let handshake = handshake.map_or("None".into(), |name| format!("Some({name})"));
        assert!(
            description.contains(&format!("handshake: {handshake}")),
            "{}",
            row.0
        );
    }
}

#[tokio::test]
async fn where_a_sender_names_the_event_twice_the_signed_name_counts() {
    let twice = |row: &&Row| row.2.contains(": E") && row.4.contains("\"E\"");
    assert_eq!(rows().filter(twice).count(), 5);
    for row in rows().filter(twice) {
        let relabelled = row.2.replace(": E", ": Other").leak();
        for (body, event) in [(row.4, "E"), ("{}", "Other")] {
            let request = Row(row.0, row.1, relabelled, row.3, body, row.5).request(USUAL);
            let response = through(&row.layer(&[1]).only_events([event]), request).await;
            let delivery = response.extensions().get::<Delivery>().expect(row.0);
            assert_eq!(delivery.event(), Some(event), "{}", row.0);
        }
    }
}

#[tokio::test]
async fn a_signed_delivery_passes_with_its_body_its_event_and_its_id() {
    for row in rows() {
        let response = through(&row.layer(&[1]), row.request(USUAL)).await;
        assert_eq!(response.verdict(), PASSED, "{}", row.0);
        assert_eq!(response.text(), row.headers_and_body(USUAL).1);
        let delivery = response.extensions().get::<Delivery>().unwrap();
        assert_eq!(
            [delivery.event(), delivery.id(), delivery.signed_id()],
            [
                row.has_event().then_some("E"),
                row.2.contains("{id}").then_some(USUAL.id),
                row.3.contains("{id}").then_some(USUAL.id),
            ],
            "{}",
            row.0
        );
    }
}

#[tokio::test]
async fn the_other_names_of_a_senders_headers_are_read_too() {
    for (name, usual, other) in [
        ("box", "-primary", "-secondary"),
        ("gitea", "x-gitea-", "x-forgejo-"),
        ("sentry", "sentry-hook-signature", "sentry-app-signature"),
        ("terraform", "x-tfe-notification-", "x-tfc-task-"),
    ] {
        let row = rows().find(|row| row.0 == name).unwrap();
        let renamed = row.2.replace(usual, other).leak();
        let request = Row(row.0, row.1, renamed, row.3, row.4, row.5).request(USUAL);
        let response = through(&row.layer(&[1]), request).await;
        let delivery = response.extensions().get::<Delivery>().expect(name);
        assert_eq!(delivery.event().is_some(), row.has_event(), "{name}");
        assert_eq!(delivery.id().is_some(), row.2.contains("{id}"), "{name}");
    }
}

#[cfg(feature = "router")]
#[tokio::test]
async fn the_router_finds_each_senders_action() {
    use axum::{Router, routing};
    use tower_webhook::EventRouter;

    for row in rows().filter(|row| row.4.contains("\"A\"")) {
        let events = EventRouter::new().on("E.A", || async { "routed" });
        let app = Router::new().route("/webhook", routing::post(events));
        let response = call(app.layer(row.layer(&[1])), row.request(USUAL)).await;
        assert_eq!(response.text(), "routed", "{}", row.0);
    }
}

#[tokio::test]
async fn a_change_to_anything_that_is_signed_is_refused() {
    for row in rows() {
        let (name, layer) = (row.0, row.layer(&[1]));
        let (headers, body) = row.headers_and_body(USUAL);
        let with_headers = |headers| post(headers, TestBody::from(body.clone())).at("/webhook?a=1");
        let refused_if = |is_signed| if is_signed { row.mismatch() } else { PASSED };

        assert_verdict!(layer, with_headers(HeaderMap::new()), MISSING, "{name}");
        for altered in [format!("{body}x"), body[1..].into(), String::new()] {
            let request = with_headers(headers.clone()).map(|_| TestBody::from(altered));
            assert_verdict!(layer, request, refused_if(row.1 != Token), "{name}");
        }
        let elsewhere = row.request(USUAL).at("/webhook?a=2");
        assert_verdict!(
            layer,
            elsewhere,
            refused_if(row.3.contains("{url}")),
            "{name}"
        );
        let mut put = row.request(USUAL);
        *put.method_mut() = http::Method::PUT;
        assert_verdict!(layer, put, refused_if(row.3.contains("POST")), "{name}");

        let signs_time = row.has_time() && !row.4.contains("{ms}");
        let time = [
            (NOW.to_string(), (NOW + 1).to_string()),
            ("T22:13:20".into(), "T22:13:21".into()),
        ];
        let id = [(USUAL.id.into(), "delivery-2".into())];
        for (changes, is_signed) in [(&time[..], signs_time), (&id, row.3.contains("{id}"))] {
            let mut altered = headers.clone();
            for value in altered.values_mut() {
                for (from, to) in changes {
                    *value = value
                        .to_str()
                        .unwrap()
                        .replace(from.as_str(), to)
                        .parse()
                        .unwrap();
                }
            }
            assert_verdict!(
                layer,
                with_headers(altered),
                refused_if(is_signed),
                "{name}"
            );
        }
    }
}

#[tokio::test]
async fn a_time_is_stale_just_outside_its_window() {
    const STALE: &str = "403 stale_timestamp";
    for row in rows().filter(|row| row.has_time()) {
        let layer = row.layer(&[1]);
        let at = |time| row.request(Sent { time, ..USUAL });
        let (layer, window) = match row.value("window") {
            Some("none") => {
                assert_verdict!(layer, at(NOW - 365 * 86_400), PASSED, "{}", row.0);
                (layer.timestamp_window(Duration::from_secs(7)), 7)
            }
            window => (layer, window.map_or(300, |text| text.parse().unwrap())),
        };
        for (gap, verdict) in [(window, PASSED), (window + 1, STALE)] {
            assert_verdict!(layer, at(NOW - gap), verdict, "{}", row.0);
            assert_verdict!(layer, at(NOW + gap), verdict, "{}", row.0);
        }
    }
}

#[tokio::test]
async fn secrets_and_public_keys_rotate() {
    for row in rows() {
        let [old, new] = [1, 2].map(|key| row.1.secrets(key)[0].clone());
        let keyring = Keyring::try_new([&old]).unwrap();
        let layer = row.layer_with(&keyring);
        for (secrets, verdicts) in [
            (vec![&old], [PASSED, row.mismatch()]),
            (vec![&new, &old], [PASSED, PASSED]),
            (vec![&new], [row.mismatch(), PASSED]),
        ] {
            keyring.replace(secrets).unwrap();
            for (key, verdict) in (1..).zip(verdicts) {
                assert_verdict!(
                    layer,
                    row.request(Sent { key, ..USUAL }),
                    verdict,
                    "{}",
                    row.0
                );
                // A small body of known length is hashed under one secret after another.
                let (headers, body) = row.headers_and_body(Sent { key, ..USUAL });
                let whole = post(headers, TestBody::from(body)).at("/webhook?a=1");
                assert_verdict!(layer, whole, verdict, "{}", row.0);
            }
        }
    }
}

#[test]
fn the_signer_writes_what_the_sender_does_and_the_verifier_takes_it_as_pairs() {
    for row in rows() {
        let scheme: Scheme = row.0.parse().unwrap();
        let [public, private] = row.1.secrets(1);
        let (expected, body) = row.headers_and_body(USUAL);
        let mut request = post(expected.clone(), &body).at(URL);
        // The first header of each row is its signature.
        let signature = request
            .headers_mut()
            .remove(row.2.split(':').next().unwrap());
        assert!(signature.is_some());
        Signer::new(scheme.clone(), private)
            .clock(now)
            .sign_request(&mut request)
            .unwrap();
        assert_eq!(request.headers(), &expected, "{}", row.0);

        let pairs = expected
            .iter()
            .map(|(name, value)| (name.as_str().to_uppercase(), value));
        let verified = Verifier::new(scheme, public)
            .clock(now)
            .verify_request("POST", URL, pairs, body);
        assert_eq!(
            verified.unwrap().event(),
            row.has_event().then_some("E"),
            "{}",
            row.0
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_layers_own_answers_are_those_that_the_sender_demands() {
    use tower::{Layer, service_fn};

    for row in rows() {
        let ignoring = if row.has_event() {
            assert_verdict!(
                row.layer(&[1]).only_events(["E"]),
                row.request(USUAL),
                PASSED,
                "{}",
                row.0
            );
            row.layer(&[1]).only_events(["another"])
        } else {
            row.layer(&[1]).filter(|_, _, _| false)
        };
        let ignored = through(&ignoring, row.request(USUAL)).await;
        let never = service_fn(|_| {
            std::future::pending::<Result<http::Response<String>, std::convert::Infallible>>()
        });
        let acknowledging = row.layer(&[1]).acknowledge_after(Duration::from_secs(1));
        let accepted = call(acknowledging.layer(never), row.request(USUAL)).await;

        for (response, usual, code) in [(ignored, "200", "ignored"), (accepted, "202", "accepted")]
        {
            let status = row.value("ok").unwrap_or(usual);
            assert_eq!(response.verdict(), format!("{status} {code}"), "{}", row.0);
            assert_eq!(response.body().is_empty(), row.has("empty"), "{}", row.0);
            let is_json = response.headers()["content-type"] == "application/json";
            assert_eq!(is_json, row.has("json"), "{}", row.0);
            let json = serde_json::from_slice::<serde_json::Value>(response.body());
            assert_eq!(
                json.is_ok_and(|json| json.is_object()),
                is_json,
                "{}",
                row.0
            );
        }

        let stalled = row.request(USUAL).map(|_| stalled(1).into_body());
        let timed_out = format!("{} body_timeout", row.value("retry").unwrap_or("408"));
        assert_verdict!(row.layer(&[1]), stalled, timed_out, "{}", row.0);
    }
}

#[cfg(feature = "replay")]
#[tokio::test]
async fn the_replay_guard_knows_each_senders_events() {
    use tower_webhook::replay::{MemoryStore, ReplayGuard};

    for row in rows() {
        let identity = row.value("same").unwrap_or("bytes");
        let is_guarded = identity != "none";
        let by_id = matches!(identity, "id" | "event");
        for (what, second, is_duplicate) in [
            ("a copy", USUAL, is_guarded),
            (
                "a retry that is signed afresh",
                Sent {
                    time: NOW + 1,
                    ..USUAL
                },
                by_id || (is_guarded && !row.has_time()),
            ),
            (
                "another delivery id",
                Sent {
                    id: "delivery-2",
                    ..USUAL
                },
                matches!(identity, "bytes" | "event") && !row.has("look-alikes"),
            ),
            (
                "another event id",
                Sent {
                    event: "event-2",
                    ..USUAL
                },
                is_guarded && identity != "event",
            ),
        ] {
            let guard = ReplayGuard::new(MemoryStore::new(10), "test", Duration::from_secs(3600));
            let layer = row.layer(&[1]).replay_guard(guard);
            assert_verdict!(layer, row.request(USUAL), PASSED, "{}", row.0);
            let verdict = through(&layer, row.request(second)).await.verdict();
            let expected = if is_duplicate { "duplicate" } else { "passed" };
            assert!(verdict.ends_with(expected), "{}, {what}: {verdict}", row.0);
        }
    }
}

/// These senders do not promise that the field is unique, so it must not make an event a duplicate.
#[cfg(feature = "replay")]
#[tokio::test]
async fn different_bodies_that_share_an_unconfirmed_id_both_run() {
    use tower_webhook::replay::{MemoryStore, ReplayGuard};

    let bodies = [
        r#"{"id":"1","eventId":"1","event_id":"1","webhookActionId":"1","data":"first"}"#,
        r#"{"id":"1","eventId":"1","event_id":"1","webhookActionId":"1","data":"second"}"#,
    ];
    for row in rows()
        .filter(|row| ["ashby", "expo", "mollie", "okta", "typeform", "vercel"].contains(&row.0))
    {
        let guard = ReplayGuard::new(MemoryStore::new(10), "test", Duration::from_secs(3600));
        let layer = row.layer(&[1]).replay_guard(guard);
        for body in bodies {
            let request = Row(row.0, row.1, row.2, row.3, body, row.5).request(USUAL);
            assert_verdict!(layer, request, PASSED, "{}", row.0);
        }
    }
}
