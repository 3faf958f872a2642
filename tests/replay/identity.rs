//! Which requests are copies of one event.

use crate::{HOUR, guard, scripted, sender::Sender, spy::Spy, support::*};
use futures_util::{FutureExt, future::join_all};
use std::time::Duration;
use tower::{Layer, ServiceExt};
use tower_webhook::{
    Scheme,
    replay::{DeliveryKeys, Identity, MemoryStore, ReplayGuard},
    scheme::ReplayIdentity,
};

const ORDER: &str = r#"{"id":1001}"#;

#[tokio::test]
async fn a_retry_that_is_signed_afresh_runs_once() {
    for (scheme, field) in [("stripe", "id"), ("slack", "event_id")] {
        let event =
            |id, tries| format!(r#"{{"data":{{"{field}":0}},"{field}":"{id}","n":{tries}}}"#);
        Sender::new(scheme, guard())
            .expect(&[
                (60, "-", &event("evt_1", 1), PASSED),
                (0, "-", &event("evt_1", 1), DUPLICATE),
                (0, "-", &event("evt_1", 2), DUPLICATE),
                (0, "-", &event("evt_2", 1), PASSED),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_retry_is_in_progress_while_the_event_runs_and_runs_if_that_fails() {
    let (stripe, body) = (Sender::new("stripe", guard()), r#"{"id":"evt_1"}"#);
    let first = stripe.request(60, "-", body).at("/hang");
    let mut running = Box::pin(stripe.layer.layer(scripted()).oneshot(first));
    assert!(running.as_mut().now_or_never().is_none());
    stripe.expect(&[(0, "-", body, IN_PROGRESS)]).await;
    drop(running);
    stripe.expect(&[(0, "-", body, PASSED)]).await;
}

#[tokio::test]
async fn a_body_without_a_usable_id_is_known_by_its_signed_bytes() {
    let stripe = Sender::new("stripe", guard());
    for body in [
        "{}",
        "text",
        r#"{"id":""}"#,
        r#"{"id":null}"#,
        r#"{"id":"\ud83d"}"#,
    ] {
        stripe
            .expect(&[
                (1, "-", body, PASSED),
                (1, "-", body, DUPLICATE),
                (0, "-", body, PASSED),
            ])
            .await;
    }
}

#[tokio::test]
async fn large_numeric_ids_stay_apart() {
    Sender::new("stripe", guard())
        .expect(&[
            (0, "-", r#"{"id":18446744073709551616}"#, PASSED),
            (0, "-", r#"{"id":18446744073709551617}"#, PASSED),
            (1, "-", r#"{"id":18446744073709551617}"#, DUPLICATE),
        ])
        .await;
}

#[tokio::test(start_paused = true)]
async fn shopify_topics_with_one_body_all_run_even_if_they_arrive_together() {
    let store = Spy::with_delay(Duration::from_millis(10));
    let shopify = Sender::new("shopify", ReplayGuard::new(store, "app", HOUR));
    for verdict in [PASSED, DUPLICATE] {
        let topics = [
            ("1", "orders/create"),
            ("2", "orders/paid"),
            ("3", "orders/updated"),
        ];
        let deliveries = topics.map(|(id, topic)| {
            shopify.deliver(shopify.request(0, id, ORDER).with("x-shopify-topic", topic))
        });
        assert_eq!(join_all(deliveries).await, [verdict; 3]);
    }
}

#[tokio::test]
async fn events_with_the_same_bytes_and_different_ids_each_run_once() {
    for (scheme, body) in [("shopify", ORDER), ("zendesk", ""), ("gitlab-token", "{}")] {
        Sender::new(scheme, guard())
            .expect(&[
                (0, "1", body, PASSED),
                (0, "2", body, PASSED),
                (0, "1", body, DUPLICATE),
                (0, "2", body, DUPLICATE),
                // A captured request cannot use up the id of an event with another body.
                (0, "1", "another body", PASSED),
            ])
            .await;
    }
}

#[tokio::test]
async fn a_request_without_its_delivery_id_does_not_stop_those_that_have_one() {
    let shopify = Sender::new("shopify", guard());
    for verdict in [PASSED, DUPLICATE] {
        let mut stripped = shopify.request(0, "1", ORDER);
        stripped
            .headers_mut()
            .remove("x-shopify-webhook-id")
            .unwrap();
        assert_eq!(shopify.deliver(stripped).await, verdict);
    }
    shopify.expect(&[(0, "1", ORDER, PASSED)]).await;
}

#[tokio::test]
async fn another_spelling_of_a_signed_form_is_not_a_new_event() {
    let gitea = Sender::new("gitea", guard());
    for (spelling, verdict) in [
        ("payload=%7B%7D", PASSED),
        ("payload=%7b%7d", DUPLICATE),
        ("payload={}", DUPLICATE),
        ("{}", DUPLICATE),
    ] {
        let replay = gitea.request(0, "1", "{}").map(|_| spelling.into());
        assert_eq!(gitea.deliver(replay).await, verdict, "{spelling}");
    }
}

#[tokio::test]
async fn bodiless_token_requests_always_run() {
    for scheme in ["okta", "gitlab-token"] {
        for guard in [
            guard(),
            guard().identity(Identity::SignedOnly),
            guard().identity(Identity::WithDeliveryId),
            guard().identify_with(|_, _, body| String::from_utf8(body.into()).ok()),
        ] {
            let sender = Sender::new(scheme, guard);
            sender.expect(&[(0, "1", "", PASSED); 2]).await;
        }
    }
}

#[tokio::test]
async fn a_sender_whose_events_cannot_be_told_apart_is_guarded_only_on_request() {
    for (guard, second) in [
        (guard(), PASSED),
        (guard().identity(Identity::WithDeliveryId), PASSED),
        (guard().identity(Identity::SignedOnly), DUPLICATE),
        (guard().identify_with(|_, _, _| Some("1".into())), DUPLICATE),
    ] {
        Sender::new("dropbox", guard)
            .expect(&[(0, "-", "{}", PASSED), (0, "-", "{}", second)])
            .await;
    }
}

#[tokio::test]
async fn the_option_adds_or_removes_the_delivery_id() {
    use Identity::{SignedOnly, WithDeliveryId};
    let incident = r#"{"event":{"id":"e1"}}"#;
    for (scheme, identity, with_another_id) in [
        ("github", None, PASSED),
        ("github", Some(SignedOnly), DUPLICATE),
        ("github", Some(WithDeliveryId), PASSED),
        ("shopify", Some(SignedOnly), DUPLICATE),
        ("shopify", Some(WithDeliveryId), PASSED),
        ("pagerduty", None, DUPLICATE),
        ("pagerduty", Some(WithDeliveryId), PASSED),
        ("stripe", Some(WithDeliveryId), DUPLICATE),
        ("standard-webhooks", Some(SignedOnly), PASSED),
    ] {
        let guard = identity.into_iter().fold(guard(), ReplayGuard::identity);
        Sender::new(scheme, guard)
            .expect(&[
                (0, "1", incident, PASSED),
                (0, "1", incident, DUPLICATE),
                (0, "2", incident, with_another_id),
            ])
            .await;
    }
}

#[tokio::test]
async fn the_users_function_decides_and_may_leave_a_request_to_the_default() {
    let guard = guard().identify_with(|delivery, parts, body| {
        assert!(delivery.id().is_some() && body != b"forged");
        Some(parts.headers.get("key")?.to_str().unwrap().into())
    });
    let github = Sender::new("github", guard);
    for (key, body, verdict) in [
        (Some("1"), "a", PASSED),
        (Some("1"), "b", DUPLICATE),
        (Some("2"), "a", PASSED),
        (None, "a", PASSED),
        (None, "a", DUPLICATE),
        (Some(""), "a", DUPLICATE),
        (Some(""), "b", PASSED),
        (Some("3"), "a", PASSED),
    ] {
        let request = github.request(0, "-", body);
        let request = key
            .iter()
            .fold(request, |request, key| request.with("key", key));
        assert_eq!(github.deliver(request).await, verdict, "{key:?} {body}");
    }
    assert_eq!(github.deliver(forged("forged")).await, MISMATCH);
}

#[tokio::test]
async fn one_id_is_a_different_event_in_another_application_or_scheme() {
    let store = MemoryStore::new(100);
    for verdict in [PASSED, DUPLICATE] {
        for (application, scheme) in [("a", "stripe"), ("b", "stripe"), ("a", "circleci")] {
            let guard = ReplayGuard::new(store.clone(), application, HOUR);
            let custom = guard.clone().identify_with(|_, _, _| Some("1001".into()));
            for guard in [guard, custom] {
                let sender = Sender::new(scheme, guard);
                sender.expect(&[(0, "-", ORDER, verdict)]).await;
            }
        }
    }
}

#[tokio::test]
async fn an_event_takes_one_place_in_the_memory_store() {
    for scheme in ["stripe", "shopify"] {
        Sender::new(scheme, ReplayGuard::new(MemoryStore::new(1), "app", HOUR))
            .expect(&[(0, "1", ORDER, PASSED), (0, "1", ORDER, DUPLICATE)])
            .await;
    }
}

/// Sends each event and delivery id with one body, and checks its verdict.
async fn expect_events(sender: &Sender, header: &str, rows: &[(&str, &str, &str)]) {
    for row @ (event, id, verdict) in rows {
        let request = sender.request(0, id, ORDER).with(header, event);
        assert_eq!(sender.deliver(request).await, *verdict, "{row:?}");
    }
}

#[tokio::test]
async fn events_that_may_look_alike_run_again_under_a_new_id() {
    let github = "workflow_dispatch repository_dispatch label member membership organization team \
                  org_block github_app_authorization create delete installation public \
                  installation_repositories repository repository_import star team_add watch \
                  marketplace_purchase custom_property branch_protection_configuration check_run \
                  check_suite an_event_of_next_year";
    let github = github.split(' ').map(|event| ("github", event));
    let gitea = ["wiki", "create", "delete", "repository", "unheard_of"];
    for (scheme, event) in github.chain(gitea.map(|event| ("gitea", event))) {
        let header = format!("x-{scheme}-event");
        let rows = [
            (event, "1", PASSED),
            (event, "2", PASSED),
            (event, "1", DUPLICATE),
        ];
        for guard in [guard(), guard().identify_with(|_, _, _| None)] {
            expect_events(&Sender::new(scheme, guard), &header, &rows).await;
        }
        let strict = Sender::new(scheme, guard().identity(Identity::SignedOnly));
        expect_events(
            &strict,
            &header,
            &[(event, "1", PASSED), (event, "2", DUPLICATE)],
        )
        .await;
    }
}

#[tokio::test]
async fn a_handled_push_or_pull_request_stays_a_duplicate_under_any_name_and_id() {
    for scheme in ["github", "gitea"] {
        for event in ["push", "pull_request"] {
            for guard in [guard(), guard().identify_with(|_, _, _| None)] {
                let rows = [
                    (event, "1", PASSED),
                    (event, "2", DUPLICATE),
                    ("issues", "2", DUPLICATE),
                    ("workflow_dispatch", "1", DUPLICATE),
                    ("unheard_of", "3", DUPLICATE),
                ];
                let sender = Sender::new(scheme, guard);
                expect_events(&sender, &format!("x-{scheme}-event"), &rows).await;
                // With no event header.
                sender.expect(&[(0, "4", ORDER, DUPLICATE)]).await;
            }
        }
    }
}

#[tokio::test]
async fn a_list_of_the_events_that_look_alike_adds_the_id_to_those_alone() {
    let identity = ReplayIdentity::signed_bytes_and_id_for(["label"]);
    let scheme = Scheme::github().to_builder().replay_identity(identity);
    let rows = [
        ("label", "1", PASSED),
        ("label", "2", PASSED),
        ("label", "2", DUPLICATE),
        ("unheard_of", "3", PASSED),
        ("unheard_of", "4", DUPLICATE),
    ];
    let sender = Sender::of(scheme.build().unwrap(), guard());
    expect_events(&sender, "x-github-event", &rows).await;
}

#[tokio::test]
async fn xs_newer_bodies_are_known_by_their_id_and_its_older_ones_by_their_bytes() {
    let newer = |id, text| format!(r#"{{"data":{{"event_uuid":"{id}","text":"{text}"}}}}"#);
    Sender::new("twitter", guard())
        .expect(&[
            (0, "-", &newer("1", "a"), PASSED),
            (0, "-", &newer("1", "b"), DUPLICATE),
            (0, "-", &newer("2", "a"), PASSED),
            (0, "-", r#"{"for_user_id":"1"}"#, PASSED),
            (0, "-", r#"{"for_user_id":"1"}"#, DUPLICATE),
        ])
        .await;
}

#[tokio::test]
async fn a_handler_can_ask_for_the_keys_that_the_guard_uses() {
    for (scheme, body) in [
        ("github", ORDER),
        ("stripe", ORDER),
        ("slack", "signed=with+its+time"),
        ("gitea", "payload=%7B%7D"),
        ("standard-webhooks", ORDER),
        ("dropbox", ORDER),
    ] {
        let store = Spy::new();
        let sender = Sender::new(scheme, ReplayGuard::new(store.clone(), "app", HOUR));
        let response = through(&sender.layer, sender.request(0, "1", body)).await;
        let delivery = response.extensions().get().unwrap();
        let keys = DeliveryKeys::of("app", delivery, response.body()).await;
        let keys = (keys.iter()).flat_map(|keys| keys.others().iter().chain([keys.record()]));
        let mut claims = store.take_calls();
        claims.retain(|(call, _)| *call == "claim");
        let expected = Vec::from_iter(keys.map(|key| ("claim", key.to_string())));
        assert_eq!(claims, expected, "{scheme}");
        assert_eq!(claims.is_empty(), scheme == "dropbox");
    }
}
