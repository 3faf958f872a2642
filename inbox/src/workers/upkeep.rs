//! What each worker does now and then: it prunes old deliveries, frees stuck ones, and sets the gauges.

use crate::{Inbox, LOG, State, error::Result};
use std::time::Duration;
use tokio::time::sleep;

const INTERVAL: Duration = Duration::from_secs(15);

pub(super) async fn prune(inbox: Inbox, keep_finished: Duration) {
    loop {
        if let Err(cause) = inbox.prune(keep_finished).await {
            tracing::warn!(target: LOG, %cause, "cannot prune old deliveries");
        }
        sleep(keep_finished.clamp(Duration::from_millis(100), INTERVAL)).await;
    }
}

/// Seldom, because it reads every waiting row.
pub(super) async fn repair(inbox: Inbox) {
    loop {
        match unstick(&inbox).await {
            Ok(0) => sleep(20 * INTERVAL).await,
            Ok(count) => {
                tracing::warn!(target: LOG, count, "freed deliveries whose rows had been changed from outside")
            }
            Err(cause) => tracing::warn!(target: LOG, %cause, "cannot look for stuck deliveries"),
        }
        sleep(INTERVAL).await;
    }
}

async fn unstick(inbox: &Inbox) -> Result<usize> {
    let mut reading = inbox.0.database.read().await?;
    let ids = reading.stuck().await?;
    reading.commit().await?;
    if ids.is_empty() {
        return Ok(0);
    }
    let mut writing = inbox.0.database.write().await?;
    let count = writing.unstick(&ids).await?;
    writing.commit().await?;
    Ok(count)
}

pub(super) async fn measure(inbox: Inbox) {
    loop {
        if let Err(cause) = set_gauges(&inbox).await {
            tracing::warn!(target: LOG, %cause, "cannot count the deliveries");
        }
        sleep(INTERVAL).await;
    }
}

/// Done and ignored rows are left out, because counting them takes longer the more there are.
async fn set_gauges(inbox: &Inbox) -> Result<()> {
    let mut transaction = inbox.0.database.read().await?;
    for state in [State::Waiting, State::Running, State::Failed] {
        let count = transaction.count(state).await?;
        metrics::gauge!("webhook_inbox_deliveries", "state" => state.name()).set(count as f64);
    }
    let oldest = transaction.oldest_waiting().await?.unwrap_or_default();
    metrics::gauge!("webhook_inbox_oldest_waiting_seconds").set(oldest);
    transaction.commit().await
}
