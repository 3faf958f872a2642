//! Gives waiting deliveries to a worker, and finds those whose worker is gone.

use super::{
    Labels,
    records::duration,
    transaction::{Row, Transaction, list, values},
};
use crate::{error::Result, payload::SMALL};
use std::{collections::HashMap, time::Duration};

/// A delivery that has lost its worker this many times may be what kills them. A worker runs such a
/// suspect beside no other.
pub(crate) const SUSPECT: u32 = 3;
/// Those that are one take-over short of it run this many at a time. That clears most of a
/// suspect's neighbours sooner than one at a time would.
const SUSPECT_PLACES: u32 = 4;

/// The most that one turn takes over. Each needs a statement of its own.
pub(crate) const MAX_ABANDONED: usize = 32;

/// One attempt at a delivery, by one worker.
#[derive(Clone)]
pub(crate) struct Claim {
    pub(crate) id: i64,
    pub(crate) worker: i64,
    /// From 1.
    pub(crate) attempt: u32,
    /// The same as the row has it, which differs only if the row is damaged.
    pub(super) stored_attempts: i64,
    pub(crate) takeovers: u32,
    pub(crate) size: usize,
    /// The time since the delivery was received.
    pub(crate) age: Duration,
    pub(crate) order_key: Option<String>,
    pub(crate) labels: Labels,
}

const CLAIM: &str = "id, worker, attempts, takeovers, size, received_at, @now, order_key,
                     scheme, event, delivery_id";

impl Claim {
    fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.integer(0)?,
            worker: row.integer(1)?,
            attempt: row.unsigned(2)?,
            stored_attempts: row.integer(2)?,
            takeovers: row.unsigned(3)?,
            size: row.unsigned(4)? as usize,
            age: duration(row.integer(6)?.saturating_sub(row.integer(5)?)),
            order_key: row.text(7)?,
            labels: Labels::read(row, 8)?,
        })
    }
}

/// A payload in the row that the driver gave, which saves a copy.
pub(crate) struct Encoded(Row);

impl Encoded {
    pub(crate) fn bytes(&self) -> &[u8] {
        self.0.bytes(1).ok().flatten().unwrap_or_default()
    }
}

/// What a worker has room for.
pub(crate) struct Capacity {
    pub(crate) deliveries: usize,
    /// How many bytes of large deliveries it may hold, and how many it does.
    max_bytes: usize,
    held_bytes: usize,
    suspect_places: u32,
}

impl Capacity {
    pub(crate) fn new(deliveries: usize, max_bytes: usize) -> Self {
        Self {
            deliveries,
            max_bytes,
            held_bytes: 0,
            suspect_places: SUSPECT_PLACES,
        }
    }

    pub(crate) fn add(&mut self, size: usize, takeovers: u32) {
        self.deliveries = self.deliveries.saturating_sub(1);
        self.held_bytes += if size > SMALL { size } else { 0 };
        if takeovers >= SUSPECT {
            self.suspect_places = 0;
        } else if takeovers == SUSPECT - 1 {
            self.suspect_places = self.suspect_places.saturating_sub(1);
        }
    }

    fn max_size(&self) -> usize {
        match self.held_bytes {
            // A delivery that is over the whole limit must still run some time.
            0 => usize::MAX,
            held => self.max_bytes.saturating_sub(held).max(SMALL),
        }
    }

    fn max_takeovers(&self) -> i64 {
        match self.suspect_places {
            SUSPECT_PLACES => i64::MAX,
            0 => i64::from(SUSPECT) - 2,
            _ => i64::from(SUSPECT) - 1,
        }
    }

    fn fits(&self, size: usize, takeovers: u32) -> bool {
        self.deliveries > 0
            && size <= self.max_size()
            && i64::from(takeovers) <= self.max_takeovers()
    }
}

impl Transaction<'_> {
    /// Marks as running the deliveries that have been ready for longest, as many as fit.
    pub(crate) async fn claim(&mut self, worker: i64, mut room: Capacity) -> Result<Vec<Claim>> {
        let ready_for = |worker| {
            format!(
                "SELECT * FROM (
                     SELECT id, size, takeovers FROM webhook_inbox_deliveries
                     WHERE state = 'ready' AND worker = {worker} AND size <= $3 AND takeovers <= $4
                     ORDER BY state_at, id LIMIT $2 @skip_locked
                 ) AS ready"
            )
        };
        // What is offered to this worker alone comes first.
        let sql = format!("{} UNION ALL {} LIMIT $2", ready_for("$1"), ready_for("0"));
        let limits = values![
            worker,
            room.deliveries,
            room.max_size(),
            room.max_takeovers()
        ];
        let mut ids = Vec::new();
        for row in self.run(&sql, limits).await? {
            let (size, takeovers) = (row.unsigned(1)? as usize, row.unsigned(2)?);
            if room.fits(size, takeovers) {
                room.add(size, takeovers);
                ids.push(row.integer(0)?);
            }
        }
        if ids.is_empty() {
            return Ok(Vec::new());
        }

        // The bounds keep a damaged count from overflowing, which would fail every claim.
        let sql = format!(
            "UPDATE webhook_inbox_deliveries SET state = 'running', state_at = @now, worker = $2,
                 attempts = CASE WHEN attempts BETWEEN 0 AND 2000000000 THEN attempts + 1 ELSE 1 END
             WHERE id @in_ids RETURNING {CLAIM}"
        );
        let rows = self.run(&sql, values![list(&ids), worker]).await?;
        let mut claims = rows.iter().map(Claim::read).collect::<Result<Vec<_>>>()?;
        claims.sort_by_key(|claim| claim.id);
        Ok(claims)
    }

    pub(crate) async fn payloads(&mut self, ids: &[i64]) -> Result<HashMap<i64, Encoded>> {
        if ids.is_empty() {
            return Ok(HashMap::new());
        }
        let sql = "SELECT id, payload FROM webhook_inbox_payloads WHERE id @in_ids";
        let rows = self.run(sql, values![list(ids)]).await?;
        let read = |row: Row| Ok((row.integer(0)?, Encoded(row)));
        rows.into_iter().map(read).collect()
    }

    /// Makes postponed deliveries ready when their time has come. Returns whether more may be due.
    pub(crate) async fn wake_postponed(&mut self) -> Result<bool> {
        const BATCH: usize = 256;
        let sql = "UPDATE webhook_inbox_deliveries SET state = 'ready'
                   WHERE id @in (
                       SELECT id FROM webhook_inbox_deliveries
                       WHERE state = 'postponed' AND worker = 0 AND state_at <= @now
                       ORDER BY state_at LIMIT $1 @skip_locked
                   ) @end RETURNING id";
        Ok(self.run(sql, values![BATCH]).await?.len() == BATCH)
    }

    /// The running deliveries that nobody runs: those of workers without a lease, and those of this
    /// worker that it does not hold. It has such rows if a claim was committed but seemed to fail.
    pub(crate) async fn abandoned(&mut self, worker: i64, held: &[i64]) -> Result<Vec<Claim>> {
        let sql = format!(
            "SELECT {CLAIM} FROM webhook_inbox_deliveries
             WHERE state = 'running' AND CASE
                 WHEN worker = $2 THEN NOT (id @in_ids)
                 ELSE worker NOT IN (SELECT id FROM webhook_inbox_workers WHERE @is_live)
             END
             ORDER BY worker, state_at, id LIMIT {MAX_ABANDONED}"
        );
        let rows = self.run(&sql, values![list(held), worker]).await?;
        rows.iter().map(Claim::read).collect()
    }
}
