//! Records how attempts ended.
//!
//! Each statement changes a row only if it is still running under the worker that claimed it. So a
//! worker that has been taken over cannot overwrite the work of the next one. `IS TRUE` hides that
//! condition from the planner, which then finds the row by its id.

use super::{
    Claim,
    transaction::{Transaction, list, values},
};
use crate::{error::Result, text};
use std::{collections::HashMap, time::Duration};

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
    /// The worker is shutting down. The attempt does not count.
    Return,
}

/// What did become of it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recorded {
    AsAsked,
    /// It was unwanted, and now waits for a worker that started later.
    Offered,
    /// The row had been changed by someone else, and was left alone.
    TooLate,
}

impl Transaction<'_> {
    /// Gives the result for each ending, in the same order. Those that are done or unwanted must be
    /// this worker's own.
    pub(crate) async fn record(
        &mut self,
        worker: i64,
        endings: &[&Ending],
    ) -> Result<Vec<Recorded>> {
        let may_finish =
            |it: &&&Ending| matches!(it.next, Next::Done | Next::Unwanted | Next::Fail);
        let finishing = endings.iter().filter(may_finish);
        let keys = Vec::from_iter(finishing.filter_map(|it| it.claim.order_key.as_deref()));
        self.lock(&keys).await?;

        // Nearly all endings are of these two kinds, so each kind takes one statement.
        let ids_of = |next| {
            let matching = endings.iter().filter(|it| it.next == next);
            Vec::from_iter(matching.map(|it| it.claim.id))
        };
        let mut results = HashMap::new();
        let done = self.finish(worker, &ids_of(Next::Done), "done").await?;
        results.extend(done.into_iter().map(|id| (id, Recorded::AsAsked)));
        results.extend(self.pass_on(worker, &ids_of(Next::Unwanted)).await?);

        let mut recorded = Vec::new();
        for ending in endings {
            let (state, delay) = match ending.next {
                Next::Done | Next::Unwanted => {
                    recorded.push(
                        results
                            .remove(&ending.claim.id)
                            .unwrap_or(Recorded::TooLate),
                    );
                    continue;
                }
                Next::Retry(delay) | Next::TakeOver(delay) => ("postponed", delay),
                Next::Fail => ("failed", Duration::ZERO),
                Next::Return => ("ready", Duration::ZERO),
            };
            recorded.push(self.record_unsuccessful(ending, state, delay).await?);
        }
        self.advance_keys(&keys).await?;
        Ok(recorded)
    }

    /// Gives the ids of the rows that it changed.
    async fn finish(&mut self, worker: i64, ids: &[i64], state: &str) -> Result<Vec<i64>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let sql = "UPDATE webhook_inbox_deliveries SET state = $3, state_at = @now, worker = 0
                   WHERE id @in_ids AND (state = 'running' AND worker = $2) IS TRUE RETURNING id";
        self.integers(sql, values![list(ids), worker, state]).await
    }

    /// During a rolling deploy, a worker that started later may have a handler that this one lacks.
    /// So an unwanted delivery goes from each worker to the next, and only the last ignores it.
    async fn pass_on(&mut self, worker: i64, ids: &[i64]) -> Result<Vec<(i64, Recorded)>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let sql =
            "SELECT id FROM webhook_inbox_workers WHERE id > $1 ORDER BY id LIMIT 1 @keep_rows";
        let (changed, result) = match self.integers(sql, values![worker]).await?.first() {
            None => (
                self.finish(worker, ids, "ignored").await?,
                Recorded::AsAsked,
            ),
            Some(&later) => {
                let sql = "UPDATE webhook_inbox_deliveries
                           SET state = 'ready', worker = $3, attempts = attempts - 1
                           WHERE id @in_ids AND (state = 'running' AND worker = $2) IS TRUE
                           RETURNING id";
                let offered = self.integers(sql, values![list(ids), worker, later]);
                (offered.await?, Recorded::Offered)
            }
        };
        Ok(changed.into_iter().map(|id| (id, result)).collect())
    }

    async fn record_unsuccessful(
        &mut self,
        ending: &Ending,
        state: &str,
        delay: Duration,
    ) -> Result<Recorded> {
        let Ending { claim, next, .. } = ending;
        let attempts = i64::from(claim.attempt) - i64::from(*next == Next::Return);
        let takeovers = i64::from(claim.takeovers) + i64::from(matches!(next, Next::TakeOver(_)));
        // A row that was taken over may by now be running again, under the same worker. Its count
        // of attempts tells.
        let sql = "UPDATE webhook_inbox_deliveries
                   SET state = $4, state_at = @now + $5, worker = 0, attempts = $6, takeovers = $7,
                       error = coalesce($8, error)
                   WHERE id = $1 AND (state = 'running' AND worker = $2 AND attempts = $3) IS TRUE
                   RETURNING id";
        let (attempt, error) = (i64::from(claim.attempt), ending.error.as_deref());
        let values = values![
            claim.id,
            claim.worker,
            attempt,
            state,
            delay,
            attempts,
            takeovers,
            error
        ];
        Ok(match self.run(sql, values).await?.is_empty() {
            true => Recorded::TooLate,
            false => Recorded::AsAsked,
        })
    }
}
