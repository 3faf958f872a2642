//! Counts, lists, retries and removes deliveries, for operators.

use super::{
    Labels,
    transaction::{Row, Transaction, Value, list, values},
};
use crate::{
    Entry, Filter, LiveWorker, State,
    error::{ErrorKind, Result},
    text,
};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const ENTRY: &str = "id, state, state_at, received_at, attempts, size, order_key, error,
                     scheme, event, delivery_id";

/// How many rows one transaction retries or prunes. Receivers may be waiting for its locks.
const BATCH: usize = 200;
/// Pruning stops early at this size, since freeing a payload takes time for each of its pages.
const BATCH_BYTES: u64 = 4 << 20;

impl Transaction<'_> {
    pub(crate) async fn count(&mut self, state: State) -> Result<u64> {
        let condition = is_in(state);
        let sql = format!("SELECT count(*) FROM webhook_inbox_deliveries WHERE {condition}");
        Ok(self.integers(&sql, values![]).await?.iter().sum::<i64>() as u64)
    }

    pub(crate) async fn oldest_waiting(&mut self) -> Result<Option<Duration>> {
        let sql = format!(
            "SELECT received_at, @now FROM webhook_inbox_deliveries WHERE {}
             ORDER BY received_at LIMIT 1",
            is_in(State::Waiting)
        );
        let age = |row: Row| Ok(duration(row.integer(1)?.saturating_sub(row.integer(0)?)));
        self.run(&sql, values![]).await?.pop().map(age).transpose()
    }

    pub(crate) async fn live_workers(&mut self) -> Result<Vec<LiveWorker>> {
        let sql = "SELECT id, name, started_at, (
                       SELECT count(*) FROM webhook_inbox_deliveries
                       WHERE state = 'running' AND worker = workers.id
                   ) FROM webhook_inbox_workers AS workers WHERE @is_live ORDER BY id";
        let read = |row: &Row| {
            Ok(LiveWorker {
                id: row.integer(0)? as u64,
                name: text::label(&row.text(1)?.unwrap_or_default()),
                started_at: time(row.integer(2)?),
                running: row.unsigned(3)?.into(),
            })
        };
        self.run(sql, values![]).await?.iter().map(read).collect()
    }

    pub(crate) async fn list(&mut self, filter: &Filter) -> Result<Vec<Entry>> {
        let mut sql = format!("SELECT {ENTRY} FROM webhook_inbox_deliveries WHERE TRUE");
        if let Some(state) = filter.state {
            sql += &format!(" AND {}", is_in(state));
        }
        let before = filter.before.and_then(|id| i64::try_from(id).ok());
        let conditions = [
            ("event =", filter.event.as_deref().map(Value::from)),
            (
                "delivery_id =",
                filter.delivery_id.as_deref().map(Value::from),
            ),
            ("order_key =", filter.key.as_deref().map(Value::from)),
            ("received_at <= @now -", filter.older_than.map(Value::from)),
            ("received_at > @now -", filter.newer_than.map(Value::from)),
            ("id <", before.map(Value::from)),
        ];
        let mut values = values![filter.limit];
        for (condition, value) in conditions {
            if let Some(value) = value {
                values.push(value);
                sql += &format!(" AND {condition} ${}", values.len());
            }
        }
        sql += " ORDER BY id DESC LIMIT $1";
        self.run(&sql, values).await?.iter().map(entry).collect()
    }

    pub(crate) async fn entry(&mut self, id: u64) -> Result<Entry> {
        let sql = format!("SELECT {ENTRY} FROM webhook_inbox_deliveries WHERE id = $1");
        // No row has a negative id, which is what one that is too large becomes.
        let rows = self.run(&sql, values![id as i64]).await?;
        let missing = || ErrorKind::NotFound.because(format_args!("no delivery has the id {id}"));
        entry(rows.first().ok_or_else(missing)?)
    }

    /// The next batch of failed rows after this id.
    pub(crate) async fn failed_after(&mut self, id: i64) -> Result<Vec<i64>> {
        let sql = "SELECT id FROM webhook_inbox_deliveries WHERE state = 'failed' AND id > $1
                   ORDER BY id LIMIT $2";
        self.integers(sql, values![id, BATCH]).await
    }

    /// Starts again those of the rows that failed or were ignored, and gives their number.
    pub(crate) async fn restart(&mut self, ids: &[i64]) -> Result<usize> {
        let sql = "UPDATE webhook_inbox_deliveries
                   SET state = CASE WHEN order_key IS NULL THEN 'ready' ELSE 'behind' END,
                       state_at = @now, attempts = 0, takeovers = 0
                   WHERE id @in_ids AND state IN ('failed', 'ignored') RETURNING order_key";
        self.change_in_order(sql, ids).await
    }

    /// Ends a row's wait for its next attempt. Returns false if it was not in one.
    pub(crate) async fn hurry(&mut self, id: i64) -> Result<bool> {
        let sql = "UPDATE webhook_inbox_deliveries SET state = 'ready', state_at = @now, worker = 0
                   WHERE id = $1 AND state = 'postponed' RETURNING id";
        Ok(!self.run(sql, values![id]).await?.is_empty())
    }

    /// Waiting rows that no worker would ever take. The inbox makes none, but damage can, as can a
    /// `DELETE` of the first row of a key.
    pub(crate) async fn stuck(&mut self) -> Result<Vec<i64>> {
        let sql = format!(
            "SELECT id FROM webhook_inbox_deliveries AS this WHERE {} AND CASE state
                 WHEN 'ready' THEN worker != 0 AND worker NOT IN (SELECT id FROM webhook_inbox_workers)
                 WHEN 'postponed' THEN worker != 0
                 ELSE order_key IS NULL OR id = (
                     SELECT id FROM webhook_inbox_deliveries
                     WHERE order_key = this.order_key AND state NOT IN ('done', 'ignored', 'failed')
                     ORDER BY state = 'behind', id LIMIT 1
                 )
             END LIMIT $1",
            is_in(State::Waiting)
        );
        self.integers(&sql, values![BATCH]).await
    }

    /// Puts stuck rows back where workers find them.
    pub(crate) async fn unstick(&mut self, ids: &[i64]) -> Result<usize> {
        let sql = "UPDATE webhook_inbox_deliveries SET worker = 0,
                       state = CASE WHEN state = 'behind' AND order_key IS NULL THEN 'ready' ELSE state END
                   WHERE id @in_ids AND (state IN ('behind', 'postponed', 'ready')) IS TRUE
                   RETURNING order_key";
        self.change_in_order(sql, ids).await
    }

    /// Returns false if the row is running, or is not there.
    pub(crate) async fn discard(&mut self, id: i64) -> Result<bool> {
        let sql = "DELETE FROM webhook_inbox_deliveries
                   WHERE id @in_ids AND state != 'running' RETURNING order_key";
        let is_removed = self.change_in_order(sql, &[id]).await? > 0;
        if is_removed {
            self.delete_payloads(&[id]).await?;
        }
        Ok(is_removed)
    }

    /// Runs a statement on the rows while their keys are locked, and then advances the keys that
    /// it returns. Gives the number of rows that it changed.
    async fn change_in_order(&mut self, sql: &str, ids: &[i64]) -> Result<usize> {
        let keys_in = |rows: &[Row]| -> Result<Vec<String>> {
            let keys = rows.iter().filter_map(|row| row.text(0).transpose());
            keys.collect()
        };
        let find_keys = "SELECT order_key FROM webhook_inbox_deliveries WHERE id @in_ids";
        let keys = keys_in(&self.run(find_keys, values![list(ids)]).await?)?;
        self.lock(&Vec::from_iter(keys.iter().map(String::as_str)))
            .await?;

        let changed = self.run(sql, values![list(ids)]).await?;
        // A redelivery may have given a row another key in the meantime.
        let keys = keys_in(&changed)?;
        let keys = Vec::from_iter(keys.iter().map(String::as_str));
        self.lock(&keys).await?;
        self.advance_keys(&keys).await?;
        Ok(changed.len())
    }

    /// Removes one batch of the rows that have been in this state for `age`. Gives their number.
    pub(crate) async fn prune(&mut self, state: State, age: Duration) -> Result<usize> {
        let sql = format!(
            "SELECT id, size FROM webhook_inbox_deliveries
             WHERE {} AND worker = 0 AND state_at <= @now - $1
             ORDER BY state_at LIMIT $2 @skip_locked",
            is_in(state)
        );
        let (mut ids, mut bytes) = (Vec::new(), 0);
        for row in self.run(&sql, values![age, BATCH]).await? {
            if bytes < BATCH_BYTES {
                ids.push(row.integer(0)?);
                bytes += u64::from(row.unsigned(1)?);
            }
        }
        if !ids.is_empty() {
            let sql = "DELETE FROM webhook_inbox_deliveries WHERE id @in_ids";
            self.run(sql, values![list(&ids)]).await?;
            self.delete_payloads(&ids).await?;
        }
        Ok(ids.len())
    }

    async fn delete_payloads(&mut self, ids: &[i64]) -> Result<()> {
        let sql = "DELETE FROM webhook_inbox_payloads WHERE id @in_ids";
        self.run(sql, values![list(ids)]).await.map(drop)
    }
}

fn is_in(state: State) -> String {
    match state {
        State::Waiting => "state IN ('behind', 'postponed', 'ready')".into(),
        _ => format!("state = '{state}'"),
    }
}

fn entry(row: &Row) -> Result<Entry> {
    let state = row.text(1)?.unwrap_or_default();
    let state_at = time(row.integer(2)?);
    let labels = Labels::read(row, 8)?;
    Ok(Entry {
        id: row.integer(0)? as u64,
        // The three kinds of waiting have names of their own in the table.
        state: state.parse().unwrap_or(State::Waiting),
        scheme: labels.scheme,
        event: labels.event,
        delivery_id: labels.delivery_id,
        key: row.text(6)?.as_deref().map(text::message),
        size: row.unsigned(5)?.into(),
        received_at: time(row.integer(3)?),
        attempts: row.unsigned(4)?,
        next_attempt_at: (state == "postponed").then_some(state_at),
        error: row.text(7)?.as_deref().map(text::message),
    })
}

pub(super) fn duration(milliseconds: i64) -> Duration {
    Duration::from_millis(milliseconds.max(0) as u64)
}

/// A damaged time is moved to where every platform can hold it and print it.
fn time(milliseconds: i64) -> SystemTime {
    const YEAR_9000: i64 = 221_845_392_000_000;
    UNIX_EPOCH + duration(milliseconds.min(YEAR_9000))
}
