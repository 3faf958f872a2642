//! Records how attempts ended.
//!
//! A row changes only if it is still running under the worker and the attempt that claimed it. So an
//! attempt that has been taken over cannot overwrite the work of the next one. `IS TRUE` hides that
//! condition from the planner, which then finds the row by its id.

use super::{
    Claim,
    transaction::{Transaction, list, values},
};
use crate::{error::Result, text};
use std::{collections::BTreeMap, time::Duration};

pub(crate) struct Ending {
    pub(crate) claim: Claim,
    pub(crate) next: Next,
    /// What to keep as the row's last error. It may quote the payload.
    pub(crate) error: Option<String>,
    /// What the log may say of the error.
    pub(crate) cause: Option<String>,
}

impl Ending {
    pub(crate) fn new(claim: Claim, next: Next) -> Self {
        Self {
            claim,
            next,
            error: None,
            cause: None,
        }
    }

    /// The cause must hold no value from the payload, since it is logged.
    pub(crate) fn because(claim: Claim, next: Next, cause: String) -> Self {
        let cause = Some(text::message(&cause));
        Self {
            error: cause.clone(),
            cause,
            ..Self::new(claim, next)
        }
    }
}

/// What should become of a delivery.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Next {
    Done,
    /// This worker has no handler for it.
    Unwanted,
    /// Another attempt, after this time.
    Retry(Duration),
    /// The same, because its worker lost its lease.
    TakeOver(Duration),
    Fail,
    /// This worker cannot make a request of it. It fails, unless a later worker can.
    Unreadable,
    /// The worker is shutting down, or could not get the payload. The attempt does not count.
    Return,
}

impl Next {
    fn may_be_offered(self) -> bool {
        matches!(self, Self::Unwanted | Self::Unreadable)
    }
}

/// What did become of it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recorded {
    AsAsked,
    /// It now waits for a worker that started later.
    Offered,
    /// The row had been changed by someone else, and was left alone.
    TooLate,
}

/// What an ending does to its row.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Change<'a> {
    /// The row's worker and its count of attempts, as the claim left them.
    claimed: (i64, i64),
    state: &'static str,
    delay: Duration,
    offered_to: Option<i64>,
    attempts: u32,
    takeovers: u32,
    error: Option<&'a str>,
}

impl<'a> Change<'a> {
    /// During a rolling deploy, a worker that started later may have a handler or a scheme that
    /// this one lacks. So such a delivery goes from each worker to the next, and only the last
    /// gives up on it.
    fn of(ending: &'a Ending, later_worker: Option<i64>) -> Self {
        let Ending { claim, next, .. } = ending;
        let offered_to = later_worker.filter(|_| next.may_be_offered());
        let is_uncounted = offered_to.is_some() || *next == Next::Return;
        let (state, delay) = match *next {
            _ if is_uncounted => ("ready", Duration::ZERO),
            Next::Done => ("done", Duration::ZERO),
            Next::Unwanted => ("ignored", Duration::ZERO),
            Next::Retry(delay) | Next::TakeOver(delay) => ("postponed", delay),
            _ => ("failed", Duration::ZERO),
        };
        Self {
            claimed: (claim.worker, claim.stored_attempts),
            state,
            delay,
            offered_to,
            attempts: claim.attempt.saturating_sub(is_uncounted.into()),
            takeovers: (claim.takeovers).saturating_add(matches!(next, Next::TakeOver(_)).into()),
            error: ending.error.as_deref().filter(|_| offered_to.is_none()),
        }
    }
}

impl Transaction<'_> {
    /// Gives the result for each ending, in the same order. Only this worker's own endings may be
    /// offered to another.
    pub(crate) async fn record(
        &mut self,
        worker: i64,
        endings: &[&Ending],
    ) -> Result<Vec<Recorded>> {
        let keeps_turn = |next| matches!(next, Next::Retry(_) | Next::TakeOver(_) | Next::Return);
        let finishing = endings.iter().filter(|it| !keeps_turn(it.next));
        let keys = Vec::from_iter(finishing.filter_map(|it| it.claim.order_key.as_deref()));
        self.lock(&keys).await?;

        let sql =
            "SELECT id FROM webhook_inbox_workers WHERE id > $1 ORDER BY id LIMIT 1 @keep_rows";
        let later_worker = match endings.iter().any(|it| it.next.may_be_offered()) {
            true => self.integers(sql, values![worker]).await?.pop(),
            false => None,
        };
        // Nearly all endings make the same change, and share one statement.
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (index, ending) in endings.iter().enumerate() {
            groups
                .entry(Change::of(ending, later_worker))
                .or_default()
                .push(index);
        }

        let mut recorded = vec![Recorded::TooLate; endings.len()];
        for (change, indexes) in groups {
            let ids = Vec::from_iter(indexes.iter().map(|&index| endings[index].claim.id));
            let changed = self.apply(&change, &ids).await?;
            for (index, _) in indexes
                .into_iter()
                .zip(ids)
                .filter(|(_, id)| changed.contains(id))
            {
                recorded[index] = change
                    .offered_to
                    .map_or(Recorded::AsAsked, |_| Recorded::Offered);
            }
        }
        self.advance_keys(&keys).await?;
        Ok(recorded)
    }

    /// Gives the ids of the rows that it changed.
    async fn apply(&mut self, change: &Change<'_>, ids: &[i64]) -> Result<Vec<i64>> {
        let sql = "UPDATE webhook_inbox_deliveries
                   SET state = $4, state_at = @now + $5, worker = $6, attempts = $7, takeovers = $8,
                       error = coalesce($9, error)
                   WHERE id @in_ids AND (state = 'running' AND worker = $2 AND attempts = $3) IS TRUE
                   RETURNING id";
        let values = values![
            list(ids),
            change.claimed.0,
            change.claimed.1,
            change.state,
            change.delay,
            change.offered_to.unwrap_or(0),
            i64::from(change.attempts),
            i64::from(change.takeovers),
            change.error,
        ];
        self.integers(sql, values).await
    }
}
