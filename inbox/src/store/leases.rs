//! Keeps the list of workers. A worker's row is its lease on all the deliveries that it runs.

use super::transaction::{Transaction, list, values};
use crate::error::{Error, Result};
use std::time::Duration;

impl Transaction<'_> {
    /// Adds a worker, and gives its id.
    pub(crate) async fn join(&mut self, name: &str, lease: Duration) -> Result<i64> {
        let sql = "INSERT INTO webhook_inbox_workers (name, started_at, renewed_at, lease_ms)
                   VALUES ($1, @now, @now, $2) RETURNING id";
        let id = self.integers(sql, values![name, lease]).await?.pop();
        id.ok_or_else(|| Error::database("it gave the new worker no id"))
    }

    /// Gives a new lease to a worker that lost its own. It keeps its id, so that it is not taken
    /// for a newer version of the program.
    pub(crate) async fn rejoin(&mut self, worker: i64, name: &str, lease: Duration) -> Result<()> {
        let sql = "INSERT INTO webhook_inbox_workers (id, name, started_at, renewed_at, lease_ms)
                   VALUES ($1, $2, @now, @now, $3)
                   ON CONFLICT (id) DO UPDATE SET renewed_at = excluded.renewed_at";
        self.run(sql, values![worker, name, lease]).await.map(drop)
    }

    /// Returns false if the lease had already ended.
    pub(crate) async fn renew(&mut self, worker: i64) -> Result<bool> {
        let sql = "UPDATE webhook_inbox_workers SET renewed_at = @now
                   WHERE id = $1 AND @is_live RETURNING id";
        Ok(!self.run(sql, values![worker]).await?.is_empty())
    }

    pub(crate) async fn leave(&mut self, worker: i64) -> Result<()> {
        let sql = "DELETE FROM webhook_inbox_workers WHERE id = $1";
        self.run(sql, values![worker]).await?;
        self.withdraw_offers(&[worker]).await
    }

    pub(crate) async fn forget_dead_workers(&mut self) -> Result<()> {
        let sql = "DELETE FROM webhook_inbox_workers WHERE id @in (
                       SELECT id FROM webhook_inbox_workers WHERE NOT (@is_live) @skip_locked
                   ) @end RETURNING id";
        let dead = self.integers(sql, values![]).await?;
        self.withdraw_offers(&dead).await
    }

    /// Lets any worker take what was offered to these.
    async fn withdraw_offers(&mut self, workers: &[i64]) -> Result<()> {
        let sql = "UPDATE webhook_inbox_deliveries SET worker = 0
                   WHERE state = 'ready' AND worker @in_ids";
        if !workers.is_empty() {
            self.run(sql, values![list(workers)]).await?;
        }
        Ok(())
    }
}
