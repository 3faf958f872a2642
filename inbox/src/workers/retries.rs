//! Decides whether a delivery gets another attempt, and when.

use crate::store::{Claim, Ending, Next, SUSPECT};
use std::time::Duration;

const MAX_DELAY: Duration = Duration::from_secs(60 * 60);

#[derive(Clone, Copy, Debug)]
pub(super) struct Retries {
    pub(super) max_attempts: u32,
    pub(super) first_delay: Duration,
}

impl Retries {
    pub(super) fn after_failure(self, claim: &Claim) -> Next {
        if claim.attempt >= self.max_attempts {
            return Next::Fail;
        }
        let jitter = 0.9 + 0.2 * fastrand::f64();
        Next::Retry(self.delay(claim.attempt).mul_f64(jitter))
    }

    /// For a delivery whose worker died, or lost its lease in another way.
    ///
    /// Any of the deliveries that were running may have killed the worker. The delays are spread
    /// widely, which soon parts that one from the others. Those that are still together run a few
    /// at a time, and then become suspects, which run one at a time. Only a suspect can fail here.
    pub(super) fn take_over(self, claim: Claim) -> Ending {
        let next = if claim.attempt >= self.max_attempts && claim.takeovers >= SUSPECT {
            Next::Fail
        } else {
            Next::TakeOver(
                self.delay(claim.takeovers.saturating_add(1))
                    .mul_f64(fastrand::f64()),
            )
        };
        let cause = "its worker died, or lost its lease, during the attempt";
        Ending::because(claim, next, cause.into())
    }

    fn delay(self, failures: u32) -> Duration {
        let factor = 2_u32.saturating_pow(failures.saturating_sub(1));
        let delay = self.first_delay.saturating_mul(factor);
        delay.min(MAX_DELAY.max(self.first_delay))
    }
}
