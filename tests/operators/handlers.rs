//! What the log says of a `HandlerError`, of several handlers, and of a misspelled name.

use crate::{support::*, *};
use anyhow::Context;
use axum::{BoxError, Router, routing};
use bytes::Bytes;
use http::Response;
use std::{error::Error, fmt};
use tower_webhook::{EventRouter, FailureCause, HandlerError, Scheme, Signer, WebhookLayer};

fn serving(events: EventRouter) -> Router {
    Router::new().route("/webhook", routing::post(events))
}

fn github(events: EventRouter) -> Router {
    serving(events).layer(GithubSignature::new(SECRET))
}

/// The response, and the log's lines above the level `INFO`.
fn send(app: &Router, request: Request<TestBody>) -> (Response<Bytes>, Vec<String>) {
    let mut response = None;
    let mut lines = logged(|| response = Some(block_on(call(app.clone(), request))));
    lines.retain(|line| line.starts_with("WARN") || line.starts_with("ERROR"));
    (response.unwrap(), lines)
}

fn event(name: &str, action: &str) -> Request<TestBody> {
    signed(format!(r#"{{"action":"{action}"}}"#)).with("x-github-event", name)
}

/// An error that is its own cause.
#[derive(Debug)]
struct Circular;

impl fmt::Display for Circular {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("hunter2 again")
    }
}

impl Error for Circular {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self)
    }
}

fn disk() -> io::Result<()> {
    Err(io::Error::other("hunter2 is full"))
}

#[test]
fn a_handler_errors_causes_reach_the_log_and_the_extensions_but_not_the_sender() {
    type Work = fn() -> Result<(), HandlerError>;
    let cases: [(Work, _, _); 9] = [
        (|| Ok(disk()?), 500, "hunter2 is full"),
        (
            || Ok(disk().map_err(BoxError::from)?),
            500,
            "hunter2 is full",
        ),
        (|| Ok(None.ok_or("no hunter2")?), 500, "no hunter2"),
        (|| Err(String::from("a\nhunter2"))?, 500, "a\nhunter2"),
        (
            || Ok(disk().context("cannot save").context("cannot greet")?),
            500,
            "cannot greet: cannot save: hunter2 is full",
        ),
        (
            || Ok(disk().context("cannot save: hunter2 is full")?),
            500,
            "cannot save: hunter2 is full",
        ),
        (|| Err(Circular)?, 500, "hunter2 again"),
        (|| Err(HandlerError::permanent("hunter2")), 422, "hunter2"),
        (
            || disk().context("no use").map_err(HandlerError::permanent),
            422,
            "no use: hunter2 is full",
        ),
    ];
    for (work, status, cause) in cases {
        let app = github(EventRouter::new().on("push", move || async move { work() }));
        let (response, lines) = send(&app, event("push", ""));
        let code = if status == 500 { "failed" } else { "refused" };
        assert_eq!(wire::summary(&response), format!("{status} handler_{code}"));
        assert!(!format!("{:?}{}", response.headers(), response.text()).contains("hunter2"));
        let kept = response.extensions().get::<FailureCause>().unwrap();
        assert_eq!(kept.to_string(), cause);
        let end = format!("status={status} cause={cause:?}");
        assert!(
            matches!(&lines[..], [line] if line.contains("handler failed") && line.ends_with(&end)),
            "{lines:?}"
        );
    }
}

#[test]
fn a_long_chain_keeps_its_last_cause_and_an_endless_text_is_cut() {
    for (length, end) in [(1000, r#"x: hunter2 is full""#), (MIB, r#"x...""#)] {
        let work =
            move || async move { Ok::<_, HandlerError>(disk().context("x".repeat(length))?) };
        let (_, lines) = send(
            &github(EventRouter::new().on("push", work)),
            event("push", ""),
        );
        assert!(
            lines[0].ends_with(end) && lines[0].len() < 2500,
            "{lines:?}"
        );
    }
}

/// The docs warn of this.
#[test]
fn axum_answers_an_error_that_is_a_string_with_200() {
    let events = EventRouter::new().on("push", async || Err::<(), _>(String::from("failed")));
    let (response, lines) = send(&github(events), event("push", ""));
    assert_eq!((response.verdict(), lines), (PASSED.into(), vec![]));
}

#[test]
fn each_failure_of_several_handlers_is_logged_once() {
    async fn audit() -> Result<(), HandlerError> {
        Err("the second")?
    }
    let events = EventRouter::new()
        .on("push", async || HandlerError::permanent("the first"))
        .also("push", audit)
        .always(async || {});
    let (_, lines) = send(&github(events), event("push", ""));
    let [further, answered] = &lines[..] else {
        panic!("{lines:?}");
    };
    assert!(further.contains(r#"event="push""#), "{further}");
    assert!(
        further.ends_with(r#"::audit" status=500 cause="the second""#),
        "{further}"
    );
    assert!(
        answered.ends_with(r#"status=422 cause="the first""#),
        "{answered}"
    );
}

#[test]
fn a_name_that_nearly_fits_is_warned_of_once() {
    for (names, name, action, meant) in [
        (
            &["issue.opened"][..],
            "issues",
            "opened",
            Some("issues.opened"),
        ),
        (
            &["issue.opened", "issues.closed"],
            "issues",
            "opened",
            Some("issues.opened"),
        ),
        (&["issues.opend"], "issues", "opened", Some("issues.opened")),
        (
            &["issues.OPENED"],
            "issues",
            "opened",
            Some("issues.opened"),
        ),
        (&["issue"], "issues", "opened", Some("issues")),
        (&["PUSH"], "push", "", Some("push")),
        (
            &["pull-request"],
            "pull_request",
            "opened",
            Some("pull_request"),
        ),
        (&["pushh"], "push", "", Some("push")),
        (&["issues.opened"], "issues", "reopened", None),
        (&["issues.opened"], "issues", "", None),
        (&["issues.opened"], "issue_comment", "opened", None),
        (&["push"], "ping", "", None),
        (&["deploy.v1", "deploy.v2"], "deploy", "v2", None),
    ] {
        let on = |events: EventRouter, name| events.on(name, async || {});
        let also = |events: EventRouter, name| events.also(name, async || {});
        let routed = || names.iter().fold(EventRouter::new(), on);
        for events in [
            routed(),
            routed().always(async || {}),
            routed().fallback(async || {}),
            names.iter().fold(EventRouter::new(), also),
        ] {
            let app = github(events);
            let (response, lines) = send(&app, event(name, action));
            assert_eq!(response.status(), 200);
            assert_eq!(
                lines.len(),
                usize::from(meant.is_some()),
                "{names:?} {lines:?}"
            );
            if let Some(meant) = meant {
                let end = format!(
                    "{:?}, which nearly fits a delivery; did you mean {meant:?}?",
                    names[0]
                );
                assert!(lines[0].ends_with(&end), "{lines:?}");
            }
            assert_eq!(send(&app, event(name, action)).1, [""; 0]);
        }
    }
}

#[test]
fn a_name_from_the_body_is_compared_part_by_part_too() {
    let events = EventRouter::new().on_any(["invoices", "invoice.payd"], async || {});
    let app = serving(events).layer(WebhookLayer::new(Scheme::stripe(), SECRET));
    let body = r#"{"type":"invoice.paid"}"#;
    let headers = Signer::new(Scheme::stripe(), SECRET).sign(body);
    let (_, lines) = send(&app, post(headers, body.into()));
    let meant = lines
        .iter()
        .filter_map(|line| line.split("did you mean ").nth(1));
    assert_eq!(
        Vec::from_iter(meant),
        [r#""invoice.paid"?"#, r#""invoice"?"#]
    );
}

#[test]
fn always_does_not_hide_that_an_events_name_is_missing() {
    let events = EventRouter::new().on("push", async || {});
    let (_, lines) = send(&github(events.always(async || {})), signed("{}"));
    assert!(
        matches!(&lines[..], [line] if line.contains("name cannot be found")),
        "{lines:?}"
    );
}

#[test]
fn a_test_request_whose_body_has_another_name_is_warned_of() {
    let (github, stripe) = (Scheme::github, Scheme::stripe);
    for (scheme, name, body, warning) in [
        (github(), "issues.opened", r#"{"action":"opened"}"#, None),
        (github(), "issues", "{}", None),
        (
            github(),
            "issues.opened",
            "{}",
            Some(r#"action "opened", but the body has none"#),
        ),
        (stripe(), "invoice.paid", r#"{"type":"invoice.paid"}"#, None),
        (
            stripe(),
            "a.b",
            r#"{"type":"a.c"}"#,
            Some(r#"event "a.b", but the body has "a.c""#),
        ),
        (Scheme::fasthook(), "any", "{}", None),
    ] {
        let signer = Signer::new(scheme, SECRET);
        let lines = logged(|| drop(signer.request("/", name, body).unwrap()));
        assert_eq!(lines.len(), usize::from(warning.is_some()), "{lines:?}");
        assert!(
            warning.is_none_or(|text| lines[0].contains(text)),
            "{lines:?}"
        );
    }
}
