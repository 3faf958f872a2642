//! Tells the operator what became of each attempt, in logs and metrics.

use crate::{
    LOG,
    store::{Claim, Ending, Next, Recorded},
};
use std::time::Duration;
use tracing::Span;

/// It has the highest level, so that a handler's errors keep their context under any filter.
pub(super) fn span(claim: &Claim) -> Span {
    if !tracing::span_enabled!(target: LOG, tracing::Level::ERROR) {
        // Otherwise `tracing` would give the `log` crate an error line for each span.
        return Span::none();
    }
    tracing::error_span!(
        target: LOG,
        "delivery",
        inbox_id = claim.id,
        attempt = claim.attempt,
        scheme = claim.labels.scheme,
        event = claim.labels.event,
        delivery_id = claim.labels.delivery_id,
    )
}

pub(super) fn started(claim: &Claim) {
    if claim.attempt == 1 {
        metrics::histogram!("webhook_inbox_wait_seconds").record(claim.age);
    }
}

pub(super) fn ran(claim: &Claim, time: Duration) {
    let scheme = claim.labels.scheme.clone();
    metrics::histogram!("webhook_inbox_handler_seconds", "scheme" => scheme).record(time);
}

pub(super) fn recorded(ending: &Ending, recorded: Recorded) {
    let Ending { claim, cause, .. } = ending;
    macro_rules! log {
        ($level:ident, $code:literal, $($message:tt)*) => {{
            tracing::$level!(
                target: LOG,
                code = $code,
                inbox_id = claim.id,
                attempt = claim.attempt,
                scheme = claim.labels.scheme,
                event = claim.labels.event,
                delivery_id = claim.labels.delivery_id,
                cause,
                $($message)*
            );
            $code
        }};
    }
    let code = match (recorded, ending.next) {
        // Another worker has reported it.
        (Recorded::TooLate, Next::TakeOver(_)) => return,
        (Recorded::TooLate, _) => log!(
            warn,
            "too_late",
            "the delivery's row had changed before this result was recorded"
        ),
        (Recorded::Offered, _) => log!(
            debug,
            "offered",
            "this worker cannot handle the delivery, and offers it to a later one"
        ),
        (_, Next::Done) => log!(debug, "done", "the delivery is done"),
        (_, Next::Unwanted) => log!(debug, "ignored", "no worker has a handler for the delivery"),
        (_, Next::Retry(delay)) => log!(
            warn,
            "retried",
            "the attempt failed, and the next is in {delay:.1?}"
        ),
        (_, Next::TakeOver(delay)) => log!(
            warn,
            "taken_over",
            "the attempt was cut off, and the next is in {delay:.1?}"
        ),
        (_, Next::Fail | Next::Unreadable) => log!(error, "failed", "the delivery failed for good"),
        (_, Next::Return) => log!(warn, "returned", "the worker gives the delivery back"),
    };
    let scheme = claim.labels.scheme.clone();
    metrics::counter!("webhook_inbox_attempts_total", "scheme" => scheme, "code" => code)
        .increment(1);
}
