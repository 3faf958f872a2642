//! Asks the store whether a delivery may run.

use super::{Claim, DeliveryKeys, Holder, Lease, settings::Settings};
use crate::{
    BoxError,
    Outcome::{Duplicate, InProgress},
    Refusal,
};
use std::{future::poll_fn, pin::pin, sync::Arc};

/// Returns the lease, or the reason why the delivery must not run. The outer error means that the
/// store failed.
///
/// Each `Lease` exists before the store answers. A claim that is cancelled or times out may still
/// reach the store, and dropping the `Lease` then releases it.
pub(super) async fn claim(
    settings: Arc<Settings>,
    keys: DeliveryKeys,
) -> Result<Result<Lease, Refusal>, BoxError> {
    // A store has no method that only reads, so each other key is checked by claiming it and
    // releasing it again. All checks of one key share a holder. That way, different events with the
    // same bytes can arrive together, and none sees another's check as a running copy.
    let mut checks = Vec::new();
    for key in keys.others {
        let holder = Holder::shared_for(&key);
        let mut check = Lease::new(Arc::clone(&settings), key, holder);
        if let Some(refusal) = refusal(check.claim().await?, BASIC_KEY_REASONS) {
            return Ok(Err(refusal));
        }
        checks.push(check);
    }

    let mut lease = Lease::new(settings, keys.record, Holder::unique());
    let answer = {
        let mut claiming = pin!(lease.claim());
        poll_fn(|cx| {
            // Send the release at the same time as the claim. If the claim finishes first, dropping
            // a check completes its release.
            for check in &mut checks {
                let _ = check.poll_settle(false, cx);
            }
            claiming.as_mut().poll(cx)
        })
        .await?
    };
    Ok(refusal(answer, REASONS).map_or(Ok(lease), Err))
}

/// What the log says about a refusal.
struct Reasons {
    in_progress: &'static str,
    done: &'static str,
}

const REASONS: Reasons = Reasons {
    in_progress: "another copy of this delivery is being handled",
    done: "another copy has been handled",
};

const BASIC_KEY_REASONS: Reasons = Reasons {
    in_progress: "a request with the same signed bytes or id holds a lease under the basic key",
    done: "a request with the same signed bytes or id was recorded under the basic key: as \
           another event, or before an upgrade or a change of identity",
};

fn refusal(answer: Claim, reasons: Reasons) -> Option<Refusal> {
    match answer {
        Claim::Granted => None,
        Claim::InProgress => Some(InProgress.because(reasons.in_progress)),
        Claim::Done => Some(Duplicate.because(reasons.done)),
    }
}
