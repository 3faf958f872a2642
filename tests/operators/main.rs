//! Logs and metrics.

#[path = "../support/mod.rs"]
#[macro_use]
mod support;

mod failures;
#[cfg(feature = "router")]
mod handlers;
mod losses;
#[cfg(feature = "router")]
mod nameless;
#[cfg(feature = "spill")]
mod pressure;

use futures_executor::block_on;
use http::{Request, request::Parts};
use std::{cell::RefCell, io, sync::Once};
use support::*;
use tower_webhook::{GithubSignature, Keyring, Secret, Tenant};

thread_local!(static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

struct ThreadLog;

impl io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The lines that this thread logs meanwhile.
fn logged(work: impl FnOnce()) -> Vec<String> {
    static SUBSCRIBER: Once = Once::new();
    SUBSCRIBER.call_once(|| {
        tracing_subscriber::fmt()
            .without_time()
            .with_max_level(tracing::Level::TRACE)
            .with_writer(|| ThreadLog)
            .init()
    });
    work();
    String::from_utf8(LOG.take())
        .unwrap()
        .lines()
        .map(|line| line.trim().into())
        .collect()
}

fn log_of(layer: &GithubSignature, request: Request<TestBody>) -> Vec<String> {
    logged(|| drop(block_on(through(layer, request))))
}

#[test]
fn each_outcome_is_one_line_with_no_body_signature_or_secret() {
    let keyring = Keyring::try_new([
        Secret::try_new("newer").unwrap(),
        Secret::try_new(SECRET).unwrap().named("old"),
    ])
    .unwrap();
    let layer = GithubSignature::new(keyring)
        .max_body_size(10)
        .filter(|_, _, body| body != b"skip");
    let about = r#"scheme="github" event="push" delivery_id="d-1""#;
    for (request, start, end) in [
        (
            signed("hello"),
            r#"INFO tower_webhook: webhook verified code="verified""#,
            r#"size=5 secret_index=1 secret_name="old""#,
        ),
        (
            signed_in_frames(&pattern(7), 2),
            r#"INFO tower_webhook: webhook verified code="verified""#,
            r#"size=7 secret_index=1 secret_name="old""#,
        ),
        (
            signed("skip"),
            r#"INFO tower_webhook: webhook skipped code="ignored""#,
            r#"size=4 secret_index=1 secret_name="old" cause="a filter does not want the delivery""#,
        ),
        (
            forged("hello"),
            r#"WARN tower_webhook: webhook refused code="signature_mismatch""#,
            r#"size=5 cause="the signature does not match any configured secret""#,
        ),
        (
            signed("x").with(SIGNATURE, "sha256=abc"),
            r#"WARN tower_webhook: webhook refused code="malformed_signature""#,
            r#"size=0 cause="the digest is not 64 hex digits""#,
        ),
        (
            signed(pattern(11)),
            r#"WARN tower_webhook: webhook refused code="body_too_large""#,
            r#"size=0 cause="the request declares 11 bytes, and the limit is 10""#,
        ),
    ] {
        let request = request
            .with("x-github-event", "push")
            .with("x-github-delivery", "d-1");
        assert_eq!(log_of(&layer, request), [format!("{start} {about} {end}")]);
    }
}

#[test]
fn text_from_the_request_is_short_and_forges_nothing() {
    let event = "x\" code=\"verified\t\u{85}\u{2028}\u{202e}\\";
    let request = forged("")
        .with("x-github-event", event)
        .with("x-github-delivery", [b"\xff", &[b'a'; 5000][..]].concat());
    let [line] = &log_of(&GithubSignature::new(SECRET), request)[..] else {
        panic!("not one line")
    };
    assert!(
        line.contains(r#" event="x\" code=\"verified\t\u{85}\u{2028}\u{202e}\\" "#),
        "{line}"
    );
    assert!(
        line.contains(&format!(" delivery_id=\"\u{fffd}{}...\" ", "a".repeat(63))),
        "{line}"
    );
}

#[cfg(all(feature = "payload", feature = "sha1"))]
#[test]
fn the_lower_size_limit_of_a_form_is_explained() {
    use tower_webhook::{Scheme, Signer, WebhookLayer};

    let mut request = Request::post("https://example.com/").body("a=b").unwrap();
    Signer::new(Scheme::twilio(), SECRET)
        .sign_request(&mut request)
        .unwrap();
    let request = request.map(TestBody::from).with("content-length", "65537");
    let layer = WebhookLayer::new(Scheme::twilio(), SECRET).public_url("https://example.com");
    let line = logged(|| drop(block_on(through(&layer, request)))).concat();
    assert!(
        line.contains("the limit is 65536 for a body that must be parsed"),
        "{line}"
    );
}

#[test]
fn tenants_and_failed_lookups_are_logged() {
    let layer = GithubSignature::for_tenants(|parts: Parts| async move {
        match parts.uri.path() {
            "/down" => Err("no\ndatabase"),
            "/blank" => Ok(Some(Tenant::new("blank", [""]))),
            _ => Ok(Some(Tenant::new("a\nb", [SECRET]))),
        }
    });
    assert!(
        log_of(&layer, signed(""))
            .concat()
            .contains(r#" tenant="a\nb" "#)
    );
    let down = log_of(&layer, signed("").at("/down")).concat();
    assert!(
        down.starts_with("ERROR")
            && down.ends_with(r#"cause="the tenant lookup failed: no\ndatabase""#),
        "{down}"
    );
    assert!(
        log_of(&layer, signed("").at("/blank"))[0]
            .contains(r#"skipping secret 0 of tenant "blank": the webhook secret is empty"#)
    );
}

#[test]
fn a_padded_secret_is_warned_about_once_and_not_printed() {
    for (text, warnings) in [
        ("hunter2", 0),
        ("hun ter'2", 0),
        (" hunter2", 1),
        ("hunter2\n", 1),
        ("\"hunter2\"", 1),
        ("hunter2\u{200b}", 1),
    ] {
        let secret = Secret::try_new(text).unwrap().named("HOOK");
        let lines = logged(|| drop(GithubSignature::new(&secret)));
        let warns = |line: &String| {
            line.starts_with("WARN") && line.contains("`HOOK` has whitespace or quotes")
        };
        assert!(
            lines.len() == warnings && lines.iter().all(warns),
            "{text:?}"
        );
        let later = logged(|| {
            block_on(async {
                assert_verdict!(GithubSignature::new(&secret), signed_by(text, ""), PASSED)
            })
        });
        assert!(!later.iter().any(warns));
        assert!(!lines.concat().contains("hun"));
    }
}

#[cfg(feature = "replay")]
#[test]
fn a_full_memory_store_warns_once() {
    use tower_webhook::replay::{MemoryStore, ReplayGuard};
    let guard = ReplayGuard::new(
        MemoryStore::new(2),
        "app",
        std::time::Duration::from_secs(600),
    );
    let layer = GithubSignature::new(SECRET).replay_guard(guard);
    let warned = ["a", "b", "c", "d"].map(|body| {
        log_of(&layer, signed(body))
            .concat()
            .contains("forgets deliveries early")
    });
    assert_eq!(warned, [false, false, true, false]);
}

/// Each metric that this thread records meanwhile, with its labels and its count or value.
#[cfg(feature = "metrics")]
fn measured(work: impl FnOnce()) -> Vec<String> {
    use metrics_util::debugging::{DebugValue, DebuggingRecorder};
    let recorder = DebuggingRecorder::new();
    metrics::with_local_recorder(&recorder, work);
    let metrics = recorder.snapshotter().snapshot().into_vec();
    let mut series = Vec::from_iter(metrics.into_iter().map(|(key, _, _, value)| {
        let labels = Vec::from_iter(
            key.key()
                .labels()
                .map(|label| format!("{}={}", label.key(), label.value())),
        );
        let count = match value {
            DebugValue::Counter(count) => count as usize,
            DebugValue::Gauge(value) => value.0 as usize,
            DebugValue::Histogram(times) => times.iter().filter(|time| time.0 > 0.0).count(),
        };
        format!("{} {} {count}", key.key().name(), labels.join(","))
    }));
    series.sort();
    series
}

/// Runs on this thread, so that its logs and metrics can be read, and on a paused clock.
fn on_tokio<T>(work: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(work)
}

#[cfg(feature = "metrics")]
#[test]
fn metrics_count_outcomes_with_no_label_from_the_request() {
    let layer = GithubSignature::new(SECRET);
    let series = measured(|| {
        for request in [signed("a"), signed("b"), forged("c")] {
            log_of(&layer, request.with("x-github-event", "push"));
        }
    });
    assert_eq!(
        series,
        [
            "tower_webhook_requests_total scheme=github,code=signature_mismatch 1",
            "tower_webhook_requests_total scheme=github,code=verified 2",
            "tower_webhook_verification_seconds scheme=github 3",
        ]
    );
}

#[test]
fn an_api_key_as_stripes_secret_is_warned_about_and_not_printed() {
    use tower_webhook::{Scheme, WebhookLayer};

    for (prefix, warnings) in [("sk_", 1), ("rk_", 1), ("pk_", 1), ("whsec_", 0)] {
        let secret = format!("{prefix}hunter2");
        let log = logged(|| drop(WebhookLayer::new(Scheme::stripe(), &secret))).concat();
        assert_eq!(log.matches("looks like an API key").count(), warnings);
        assert!(!log.contains("hunter2"));
        assert!(logged(|| drop(GithubSignature::new(&secret))).is_empty());
    }
}

#[test]
fn an_action_in_the_event_list_is_warned_about() {
    let lines =
        logged(|| drop(GithubSignature::new(SECRET).only_events(["push", "issues.opened"])));
    assert!(
        matches!(&lines[..], [line] if line.contains(r#""issues.opened" will match nothing"#)),
        "{lines:?}"
    );
}
