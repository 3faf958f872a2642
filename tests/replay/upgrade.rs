//! Records that version 0.1.0 wrote are still found, by a store with only three methods.

use crate::{HOUR, sender::Sender, spy::Spy, support::*};
use futures_util::FutureExt;
use std::time::Duration;
use tokio::time::sleep;
use tower_webhook::replay::{Claim, Holder, Identity, Key, ReplayGuard, Store};

/// A delivery with the id `1`, and the digests of its keys. Stored records depend on both.
struct Case {
    scheme: &'static str,
    body: &'static str,
    /// Printed by version 0.1.0 itself.
    released: &'static str,
    /// Computed from the description in the docs, with Python.
    current: &'static str,
}

const CASES: [Case; 7] = [
    Case {
        scheme: "stripe",
        body: r#"{"id":"evt_1"}"#,
        released: "37b01577f11a0b0658767277f1b868c09e2d34316b60d701294edf95d4820887",
        current: "155b15ca4efbf27ae55062be529c67c1f9525b7a184211c37ba6f38c9ef65949",
    },
    Case {
        scheme: "slack",
        body: r#"{"event_id":"Ev1"}"#,
        released: "74d362230fff5686385ebf185d59e8fa10d7e404601c1d2b879c013b4bef8023",
        current: "6b715169b45278942b1792086a78371a697a43ab083254545fd152803311cd33",
    },
    Case {
        scheme: "shopify",
        body: r#"{"id":1001}"#,
        released: "66f829b6b5a6c5da8bcfa60ec8539c36d43d55501198f234423d31d744b93318",
        current: "9ecaa4e1551a7c4abae9223fcb4222586c921e7241cd26862b806a457fbdea59",
    },
    Case {
        scheme: "zendesk",
        body: "",
        released: "8e151f964e24d379744437d46a8d60fe07cee1c45b48360984ed00fb4ce44603",
        current: "ebfb49d7ce5a5c5e54ef2075961456eb94673b346aea33205b3037955e34bf6a",
    },
    Case {
        scheme: "gitlab-token",
        body: "{}",
        released: "a3b8847cfe132f0b4087d63a060556b7dfa3ae25e0e740f64daf9a49217446a9",
        current: "ddb3002cea6b0457334b1d1d126b254679e65d3bc442de9df7a3a4d0568e7edd",
    },
    Case {
        scheme: "github",
        body: "{}",
        released: "bc51fc4b3c6e098f5059954911d74bf3d38f7e34f8b1c30ad7501a1c7556adda",
        current: "41f7575306a84cbeabe620d4c88f16c777e17fff78d7ec1b508c74ac5a80d5c4",
    },
    Case {
        scheme: "standard-webhooks",
        body: "{}",
        released: "90226e4f4c56b0bdae145c06b20117c1a08d2a9f21624d8c2175674b68bac223",
        current: "90226e4f4c56b0bdae145c06b20117c1a08d2a9f21624d8c2175674b68bac223",
    },
];

fn key(digest: &str) -> Key {
    Key::from_digest(hex::decode(digest).unwrap().try_into().unwrap())
}

fn guard_on(store: &Spy) -> ReplayGuard {
    ReplayGuard::new(store.clone(), "app", HOUR)
}

/// A guard with each kind of identity.
fn guards_on(store: &Spy) -> [ReplayGuard; 4] {
    [
        guard_on(store),
        guard_on(store).identity(Identity::SignedOnly),
        guard_on(store).identity(Identity::WithDeliveryId),
        guard_on(store).identify_with(|_, _, _| Some("mine".into())),
    ]
}

#[tokio::test]
async fn what_the_released_version_runs_or_has_handled_does_not_run_again() {
    for case in CASES {
        let (store, key, old_replica) = (Spy::new(), key(case.released), Holder::unique());
        let expect = async |verdict| {
            for guard in guards_on(&store) {
                let sender = Sender::new(case.scheme, guard);
                sender.expect(&[(0, "1", case.body, verdict); 2]).await;
            }
        };
        store.claim(&key, old_replica, HOUR).await.unwrap();
        expect(IN_PROGRESS).await;
        store.complete(&key, old_replica, HOUR).await.unwrap();
        expect(DUPLICATE).await;
    }
}

#[tokio::test]
async fn what_failed_in_the_released_version_runs() {
    for case in CASES {
        let (store, key, old_replica) = (Spy::new(), key(case.released), Holder::unique());
        let sender = Sender::new(case.scheme, guard_on(&store));
        store.claim(&key, old_replica, HOUR).await.unwrap();
        sender.expect(&[(0, "1", case.body, IN_PROGRESS)]).await;
        store.release(&key, old_replica).await.unwrap();
        sender.expect(&[(0, "1", case.body, PASSED)]).await;
    }
}

#[tokio::test]
async fn the_keys_are_fixed_and_an_unchanged_identity_takes_two_calls() {
    for case in CASES {
        let store = Spy::new();
        let sender = Sender::new(case.scheme, guard_on(&store));
        sender.expect(&[(0, "1", case.body, PASSED)]).await;

        let [released, current] = [case.released, case.current].map(|hex| key(hex).to_string());
        let mut calls = Vec::new();
        if released != current {
            calls.extend([("claim", released.clone()), ("release", released)]);
        }
        calls.extend([("claim", current.clone()), ("complete", current)]);
        assert_eq!(store.take_calls(), calls, "{}", case.scheme);
    }

    let store = Spy::new();
    let [.., custom] = guards_on(&store);
    let github = Sender::new("github", custom);
    github.expect(&[(0, "1", "{}", PASSED)]).await;
    let expected = key("bf2d0f9aac017667ea0ee870adb737f43ddc28eb639cace565081cddeba68616");
    assert_eq!(store.take_calls()[3], ("complete", expected.to_string()));
}

#[tokio::test(start_paused = true)]
async fn an_old_record_stops_every_event_with_its_bytes_but_only_until_it_expires() {
    let (store, [_, _, case, ..]) = (Spy::new(), CASES);
    let shopify = Sender::new(case.scheme, guard_on(&store));
    let (key, old_replica) = (key(case.released), Holder::unique());
    store.complete(&key, old_replica, HOUR).await.unwrap();
    sleep(HOUR / 2).await;
    shopify.expect(&[(0, "2", case.body, DUPLICATE)]).await;
    sleep(HOUR / 2).await;
    shopify
        .expect(&[(0, "2", case.body, PASSED), (0, "3", case.body, PASSED)])
        .await;
}

#[tokio::test(start_paused = true)]
async fn the_check_adds_one_wait_and_leaves_nothing_behind_however_it_ends() {
    let (delay, [case, ..]) = (Duration::from_millis(100), CASES);
    for ending in ["answered", "cancelled", "timed out"] {
        let store = Spy::with_delay(delay);
        let timeout = if ending == "timed out" {
            delay / 2
        } else {
            HOUR
        };
        let stripe = Sender::new(case.scheme, guard_on(&store).store_timeout(timeout));
        let delivery = stripe.deliver(stripe.request(0, "1", case.body));
        let start = tokio::time::Instant::now();
        match ending {
            "cancelled" => assert_eq!(delivery.now_or_never(), None),
            "timed out" => assert_eq!(delivery.await, UNAVAILABLE),
            _ => assert_eq!((&*delivery.await, start.elapsed()), (PASSED, 3 * delay)),
        }
        let claim = store.claim(&key(case.released), Holder::unique(), HOUR);
        assert_eq!(claim.await.unwrap(), Claim::Granted, "{ending}");
    }
}
