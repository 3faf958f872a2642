//! What an operator can do to an inbox, from code or with the command.

use crate::{Entry, Error, ErrorKind, Filter, Inbox, State, Status, payload};
use std::time::Duration;
use tokio::time::{Instant, sleep};
use tower_webhook::StoredDelivery;

/// Each of these gives an [`ErrorKind::Database`] if the database fails, and those that take an id
/// give [`ErrorKind::NotFound`] if no delivery has it.
impl Inbox {
    /// Counts the deliveries in each state, and lists the live workers.
    pub async fn status(&self) -> Result<Status, Error> {
        let mut transaction = self.0.database.read().await?;
        let status = Status {
            waiting: transaction.count(State::Waiting).await?,
            running: transaction.count(State::Running).await?,
            done: transaction.count(State::Done).await?,
            ignored: transaction.count(State::Ignored).await?,
            failed: transaction.count(State::Failed).await?,
            oldest_waiting: transaction.oldest_waiting().await?,
            workers: transaction.live_workers().await?,
        };
        transaction.commit().await?;
        Ok(status)
    }

    /// Gives one page of deliveries, the newest first.
    ///
    /// ```
    /// use webhook_inbox::{Filter, State};
    ///
    /// # async fn example(inbox: webhook_inbox::Inbox) -> Result<(), webhook_inbox::Error> {
    /// for entry in inbox.list(Filter::new().state(State::Failed)).await? {
    ///     println!("{}: {}", entry.id, entry.error.unwrap_or_default());
    /// }
    /// # Ok(())
    /// # }
    /// ```
    pub async fn list(&self, filter: Filter) -> Result<Vec<Entry>, Error> {
        let mut transaction = self.0.database.read().await?;
        let entries = transaction.list(&filter).await?;
        transaction.commit().await?;
        Ok(entries)
    }

    /// Gives one delivery's state, attempts and last error.
    pub async fn entry(&self, id: u64) -> Result<Entry, Error> {
        let mut transaction = self.0.database.read().await?;
        let entry = transaction.entry(id).await?;
        transaction.commit().await?;
        Ok(entry)
    }

    /// Gives one delivery as it was received, or [`ErrorKind::Damaged`]. As JSON, it is what
    /// `tower-webhook send --request` reads.
    pub async fn delivery(&self, id: u64) -> Result<StoredDelivery, Error> {
        let mut transaction = self.0.database.read().await?;
        let size = transaction.entry(id).await?.size as usize;
        let id = id as i64;
        let bytes = transaction.payloads(&[id]).await?.remove(&id);
        transaction.commit().await?;
        payload::process(size, move || payload::decode(bytes)).await
    }

    /// Runs a failed or ignored delivery again, with a new count of attempts. It goes before the
    /// later deliveries of its key, except the one whose turn it already is.
    ///
    /// For a delivery that is waiting for its next attempt, this ends the wait. Any other gives
    /// [`ErrorKind::WrongState`].
    pub async fn retry(&self, id: u64) -> Result<(), Error> {
        let mut transaction = self.0.database.write().await?;
        let state = transaction.entry(id).await?.state;
        if transaction.restart(&[id as i64]).await? == 0 && !transaction.hurry(id as i64).await? {
            return Err(ErrorKind::WrongState.because(format_args!(
                "delivery {id} is {state}; only one that failed, was ignored or is between two \
                 attempts can be retried"
            )));
        }
        transaction.commit().await?;
        self.0.queued.send_replace(());
        Ok(())
    }

    /// Runs every failed delivery again, the oldest first, and gives their number.
    pub async fn retry_failed(&self) -> Result<u64, Error> {
        let (mut last, mut retried) = (0, 0);
        loop {
            let started = Instant::now();
            let mut transaction = self.0.database.write().await?;
            let ids = transaction.failed_after(last).await?;
            retried += transaction.restart(&ids).await? as u64;
            transaction.commit().await?;
            match ids.last() {
                Some(&id) => last = id,
                None => return Ok(retried),
            }
            self.0.queued.send_replace(());
            give_way(started).await;
        }
    }

    /// Removes a delivery, which lets the next of its key run. A copy that arrives later is no
    /// longer a duplicate. A running delivery gives [`ErrorKind::WrongState`].
    pub async fn discard(&self, id: u64) -> Result<(), Error> {
        let mut transaction = self.0.database.write().await?;
        if !transaction.discard(id as i64).await? {
            transaction.entry(id).await?;
            let cause = format!("delivery {id} is running, so it cannot be discarded");
            return Err(ErrorKind::WrongState.because(cause));
        }
        transaction.commit().await?;
        self.0.queued.send_replace(());
        Ok(())
    }

    /// Removes the deliveries that have been done or ignored for at least `age`, and gives their
    /// number. Workers do this by themselves, as [`keep_finished`](crate::Workers::keep_finished)
    /// says.
    pub async fn prune(&self, age: Duration) -> Result<u64, Error> {
        let mut pruned = 0;
        for state in [State::Done, State::Ignored] {
            loop {
                let started = Instant::now();
                let mut transaction = self.0.database.write().await?;
                let batch = transaction.prune(state, age).await? as u64;
                transaction.commit().await?;
                if batch == 0 {
                    break;
                }
                pruned += batch;
                metrics::counter!("webhook_inbox_pruned_total").increment(batch);
                give_way(started).await;
            }
        }
        Ok(pruned)
    }
}

/// Pauses between two batches for as long as the last one took. SQLite has one writer at a time,
/// and another process's commits need their chance.
pub(crate) async fn give_way(batch_started: Instant) {
    sleep(batch_started.elapsed()).await;
}
