//! Reads the jobs of the apalis queue that `examples/inbox` once had, and stores copies of them.

use super::{
    Arrival,
    transaction::{Transaction, list, values},
};
use crate::{State, error::Result, payload::SMALL};
use std::collections::HashSet;

/// A row of apalis, but for its payload.
pub(crate) struct OldJob {
    pub(crate) id: String,
    pub(crate) state: State,
    pub(crate) error: Option<String>,
    attempts: u32,
    run_at: i64,
}

impl Transaction<'_> {
    pub(crate) async fn has_apalis(&mut self) -> Result<bool> {
        let found = self.run(self.dialect().find_apalis, values![]).await?;
        Ok(!found.is_empty())
    }

    /// The next jobs after this id that have not been imported, each with its JSON. The ids are
    /// ULIDs, so this is the order of arrival.
    pub(crate) async fn old_jobs_after(&mut self, id: &str) -> Result<Vec<(OldJob, Vec<u8>)>> {
        // The sizes come first, so that a batch holds at most one large job.
        let sql = "SELECT id, CAST(length(job) AS BIGINT) FROM @apalis_jobs AS jobs
                   WHERE id > $1 AND job_type || '' = 'webhooks'
                   AND NOT EXISTS (SELECT 1 FROM webhook_inbox_imports WHERE job_id = jobs.id)
                   ORDER BY id LIMIT 64";
        let (mut ids, mut bytes) = (Vec::new(), 0);
        for row in self.run(sql, values![id]).await? {
            if bytes < SMALL {
                ids.extend(row.text(0)?);
                bytes += row.unsigned(1)? as usize;
            }
        }

        let sql = "SELECT id, status, last_result, attempts, run_at, job FROM @apalis_jobs AS jobs
                   WHERE id @in_texts ORDER BY id";
        let mut jobs = Vec::new();
        for row in self.run(sql, values![list(&ids)]).await? {
            let job = OldJob {
                id: row.text(0)?.unwrap_or_default(),
                // To apalis, a job that has `Failed` is waiting for another attempt.
                state: match row.text(1)?.as_deref() {
                    Some("Done") => State::Done,
                    Some("Killed") => State::Failed,
                    _ => State::Waiting,
                },
                error: row.text(2)?,
                attempts: row.unsigned(3)?,
                run_at: row.integer(4)?,
            };
            jobs.push((job, row.bytes(5)?.unwrap_or_default().into()));
        }
        Ok(jobs)
    }

    /// Stores the jobs that no other process has imported meanwhile, and gives their states.
    pub(crate) async fn import(&mut self, jobs: Vec<(OldJob, Arrival)>) -> Result<Vec<State>> {
        self.lock(&["import"]).await?;
        let ids = Vec::from_iter(jobs.iter().map(|(job, _)| &*job.id));
        let sql = "INSERT INTO webhook_inbox_imports (job_id) SELECT value FROM @list WHERE TRUE
                   ON CONFLICT DO NOTHING RETURNING job_id";
        let rows = self.run(sql, values![list(&ids)]).await?;
        let new = rows.iter().filter_map(|row| row.text(0).transpose());
        let new = new.collect::<Result<HashSet<_>>>()?;
        let (jobs, mut arrivals): (Vec<_>, Vec<_>) =
            (jobs.into_iter().filter(|(job, _)| new.contains(&job.id))).unzip();

        // The example told apart some deliveries that now have one identity. It acknowledged each
        // of them, so each is kept, and the first holds the identity.
        let originals = self.lock_and_find_originals(&arrivals, &[]).await?;
        let mut taken = HashSet::<String>::from_iter(originals.into_keys());
        for Arrival { identities, .. } in &mut arrivals {
            identities.truncate(1);
            identities.retain(|identity| taken.insert(identity.clone()));
        }

        // `state_at` stays the time of the import, so a done row is not pruned at once.
        let sql = "UPDATE webhook_inbox_deliveries
                   SET state = coalesce($2, state), attempts = $3, error = $4,
                       received_at = CASE WHEN $5 < received_at THEN $5 ELSE received_at END
                   WHERE id = $1";
        for (id, job) in self.insert(&mut arrivals).await?.into_iter().zip(&jobs) {
            let state = (job.state != State::Waiting).then(|| job.state.name());
            let (attempts, error) = (i64::from(job.attempts), job.error.as_deref());
            self.run(sql, values![id, state, attempts, error, job.run_at])
                .await?;
        }
        Ok(jobs.iter().map(|job| job.state).collect())
    }
}
