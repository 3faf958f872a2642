//! Stores new deliveries, and recognizes duplicates.

use super::transaction::{Row, Transaction, list, values};
use crate::{error::Result, text};
use serde_json::json;
use std::{
    collections::{HashMap, HashSet},
    mem::take,
};
use tower_webhook::{Outcome, StoredDelivery};

/// What names a delivery in lists and logs. The text is safe to print.
#[derive(Clone)]
pub(crate) struct Labels {
    pub(crate) scheme: String,
    pub(crate) event: Option<String>,
    pub(crate) delivery_id: Option<String>,
}

impl Labels {
    pub(crate) fn of(stored: &StoredDelivery) -> Self {
        Self {
            scheme: text::label(stored.scheme_name()),
            event: stored.event().map(text::label),
            delivery_id: stored.id().map(text::label),
        }
    }

    /// Reads `scheme`, `event` and `delivery_id`, which start at this column.
    pub(super) fn read(row: &Row, first: usize) -> Result<Self> {
        let label = |column| Ok(row.text(column)?.as_deref().map(text::label));
        Ok(Self {
            scheme: label(first)?.unwrap_or_default(),
            event: label(first + 1)?,
            delivery_id: label(first + 2)?,
        })
    }
}

/// A delivery that is about to be stored.
pub(crate) struct Arrival {
    /// It is a duplicate if a row has one of these, and is stored under the first.
    pub(crate) identities: Vec<String>,
    pub(crate) order_key: Option<String>,
    pub(crate) labels: Labels,
    pub(crate) payload: Vec<u8>,
}

/// A row that has the identity of an arrival.
pub(super) struct Original {
    id: i64,
    state: String,
    event: Option<String>,
}

impl Transaction<'_> {
    /// Stores the arrivals in their order. Gives `Accepted` or `Duplicate` for each.
    pub(crate) async fn receive(&mut self, arrivals: Vec<Arrival>) -> Result<Vec<Outcome>> {
        let keys = Vec::from_iter(arrivals.iter().filter_map(|it| it.order_key.clone()));
        let keys = Vec::from_iter(keys.iter().map(String::as_str));
        let originals = self.lock_and_find_originals(&arrivals, &keys).await?;

        let (mut outcomes, mut new, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for arrival in arrivals {
            let identities = &arrival.identities;
            let is_in_batch = identities.iter().any(|it| seen.contains(it));
            let original = identities.iter().find_map(|it| originals.get(it));
            if !is_in_batch {
                seen.extend(identities.first().cloned());
            }
            let is_queued = match original {
                _ if is_in_batch => false,
                Some(original) => self.redeliver(original, arrival).await?,
                None => {
                    new.push(arrival);
                    true
                }
            };
            outcomes.push(match is_queued {
                true => Outcome::Accepted,
                false => Outcome::Duplicate,
            });
        }
        self.insert(&mut new).await?;
        self.advance_keys(&keys).await?;
        Ok(outcomes)
    }

    /// Gives the stored rows by their identity. Until the transaction ends, no other can store one
    /// of these identities, remove one of these rows, or add to one of the keys.
    pub(super) async fn lock_and_find_originals(
        &mut self,
        arrivals: &[Arrival],
        keys: &[&str],
    ) -> Result<HashMap<String, Original>> {
        let identities = arrivals.iter().flat_map(|it| &it.identities);
        let identities = Vec::from_iter(identities.map(String::as_str));
        self.lock(&[&identities, keys].concat()).await?;

        let sql = "SELECT identity, id, state, event FROM webhook_inbox_deliveries
                   WHERE identity @in_texts @keep_rows";
        let rows = self.run(sql, values![list(&identities)]).await?;
        let read = |row: &Row| {
            let original = Original {
                id: row.integer(1)?,
                state: row.text(2)?.unwrap_or_default(),
                event: row.text(3)?,
            };
            Ok((row.text(0)?.unwrap_or_default(), original))
        };
        rows.iter().map(read).collect()
    }

    /// Starts the original again if it failed or was ignored. Returns whether it did.
    ///
    /// An event's name may be unsigned, and a replay under a name that nobody handles must not erase
    /// a failure. But no handler has seen an ignored delivery, so that runs under any name, as it
    /// would behind the replay guard.
    async fn redeliver(&mut self, original: &Original, arrival: Arrival) -> Result<bool> {
        let labels = &arrival.labels;
        if original.state != "ignored"
            && (original.state != "failed" || original.event != labels.event)
        {
            return Ok(false);
        }
        let sql = "UPDATE webhook_inbox_deliveries
                   SET state = $2, state_at = @now, order_key = $3, delivery_id = $4, size = $5,
                       event = $6, attempts = 0, takeovers = 0
                   WHERE id = $1 AND state IN ('failed', 'ignored') RETURNING id";
        let (key, size) = (arrival.order_key.as_deref(), arrival.payload.len());
        let (id, event) = (labels.delivery_id.as_deref(), labels.event.as_deref());
        let restart = values![original.id, first_state(key), key, id, size, event];
        if self.run(sql, restart).await?.is_empty() {
            // An operator has just retried it.
            return Ok(false);
        }
        // The new copy replaces the old, which repairs a damaged one.
        let sql = "INSERT INTO webhook_inbox_payloads (id, payload) VALUES ($1, $2)
                   ON CONFLICT (id) DO UPDATE SET payload = excluded.payload";
        self.run(sql, values![original.id, arrival.payload]).await?;
        Ok(true)
    }

    /// Adds a waiting row for each arrival, and takes its payload. Gives the ids in the same order.
    pub(super) async fn insert(&mut self, arrivals: &mut [Arrival]) -> Result<Vec<i64>> {
        if arrivals.is_empty() {
            return Ok(Vec::new());
        }
        let rows = Vec::from_iter(arrivals.iter().map(|it| {
            json!([
                it.identities.first(),
                it.order_key,
                it.labels.scheme,
                it.labels.event,
                it.labels.delivery_id,
                first_state(it.order_key.as_deref()),
                it.payload.len(),
            ])
        }));
        let sql = "INSERT INTO webhook_inbox_deliveries (identity, order_key, scheme, event,
                       delivery_id, state, size, received_at, state_at)
                   SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3,
                       value ->> 4, value ->> 5, CAST(value ->> 6 AS BIGINT), @now, @now
                   FROM @rows RETURNING id";
        let mut ids = self.integers(sql, values![list(&rows)]).await?;
        // The ids are given out in the list's order, but SQLite may return them in any.
        ids.sort_unstable();

        let places = (0..ids.len()).map(|row| format!("(${}, ${})", 2 * row + 1, 2 * row + 2));
        let places = Vec::from_iter(places).join(", ");
        let sql = format!("INSERT INTO webhook_inbox_payloads (id, payload) VALUES {places}");
        let payloads = (ids.iter().zip(arrivals))
            .flat_map(|(&id, arrival)| [id.into(), take(&mut arrival.payload).into()]);
        self.run(&sql, payloads.collect()).await?;
        Ok(ids)
    }

    /// Gives each key's turn to its oldest waiting delivery, unless another has the turn.
    ///
    /// This is all that keeps the order. Whatever adds a row to a key, or finishes or removes one,
    /// locks the key first and calls this afterwards.
    pub(super) async fn advance_keys(&mut self, keys: &[&str]) -> Result<()> {
        let sql = "UPDATE webhook_inbox_deliveries SET state = 'ready', state_at = @now
                   WHERE id @in (
                       SELECT (
                           SELECT CASE WHEN state = 'behind' THEN id END
                           FROM webhook_inbox_deliveries
                           WHERE order_key = keys.value
                           AND state NOT IN ('done', 'ignored', 'failed')
                           ORDER BY state = 'behind', id LIMIT 1
                       ) FROM @list AS keys
                   ) @end";
        if !keys.is_empty() {
            self.run(sql, values![list(keys)]).await?;
        }
        Ok(())
    }
}

/// A delivery with a key waits until `advance_keys` gives it the turn.
fn first_state(order_key: Option<&str>) -> &'static str {
    order_key.map_or("ready", |_| "behind")
}
