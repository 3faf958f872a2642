//! Copies the deliveries of the apalis queue that `examples/inbox` once had.

use crate::{
    Error, Inbox, State,
    error::{ErrorKind, Result},
    operate::give_way,
    payload, receiver,
    store::{Arrival, Labels, OldJob},
    text,
    workers::preset,
};
use axum::body::Bytes;
use tokio::time::Instant;
use tower_webhook::{Delivery, StoredDelivery};

/// How many deliveries one call of [`Inbox::import`] copied, by their state in the inbox.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// Those that were waiting or running, and will now run.
    pub waiting: u64,
    /// Those that were done. A copy of one is still a duplicate.
    pub done: u64,
    /// Those that had failed for good, or that cannot be read.
    pub failed: u64,
}

impl Inbox {
    /// Copies the deliveries that the inbox example of `tower-webhook` 0.1 stored with apalis, in
    /// this same database. Gives `None` if the database has no such tables.
    ///
    /// The old tables are only read. Each row is copied once, however often this runs, and in
    /// however many processes. So it can run at each start. Stop the old workers first, or a
    /// delivery may run in both. Imported deliveries have no key, as they had no order.
    ///
    /// # Errors
    ///
    /// If the database fails. The next call goes on from where this one stopped.
    pub async fn import(&self) -> Result<Option<Imported>, Error> {
        let database = &self.0.database;
        let (mut imported, mut last) = (Imported::default(), String::new());
        loop {
            let mut reading = database.read().await?;
            let jobs = match reading.has_apalis().await? {
                true => Some(reading.old_jobs_after(&last).await?),
                false => None,
            };
            reading.commit().await?;
            let Some(jobs) = jobs else { return Ok(None) };
            match jobs.last() {
                Some((job, _)) => last.clone_from(&job.id),
                None => return Ok(Some(imported)),
            }

            let mut converted = Vec::new();
            for (job, json) in jobs {
                converted.push(convert(job, json).await);
            }
            let started = Instant::now();
            let mut writing = database.write().await?;
            let states = writing.import(converted).await?;
            writing.commit().await?;
            for state in states {
                *match state {
                    State::Done => &mut imported.done,
                    State::Failed => &mut imported.failed,
                    _ => &mut imported.waiting,
                } += 1;
            }
            self.0.queued.send_replace(());
            give_way(started).await;
        }
    }
}

async fn convert(mut job: OldJob, json: Vec<u8>) -> (OldJob, Arrival) {
    // apalis keeps `{"Ok": ...}` or `{"Err": "the text"}`.
    let result = job
        .error
        .and_then(|it| serde_json::from_str::<serde_json::Value>(&it).ok());
    job.error = result.and_then(|result| Some(text::message(result["Err"].as_str()?)));

    let (json, read) = payload::process(json.len(), move || {
        let read = read(&json);
        (json, read)
    })
    .await;
    let (identities, labels, payload) = match read {
        Ok((stored, payload)) => {
            let labels = Labels::of(&stored);
            (
                identities(stored).await.unwrap_or_default(),
                labels,
                payload,
            )
        }
        // Its bytes are kept, for whoever wants to repair them.
        Err(error) => {
            if job.state != State::Done {
                (job.state, job.error) = (State::Failed, Some(error.to_string()));
            }
            let labels = Labels {
                scheme: "unknown".into(),
                event: None,
                delivery_id: None,
            };
            (Vec::new(), labels, json)
        }
    };
    let arrival = Arrival {
        identities,
        order_key: None,
        labels,
        payload,
    };
    (job, arrival)
}

fn read(json: &[u8]) -> Result<(StoredDelivery, Vec<u8>)> {
    let stored = serde_json::from_slice(json).map_err(|error| {
        ErrorKind::Damaged.because(format_args!("the imported job is damaged: {error}"))
    })?;
    let payload = payload::encode(&stored)?;
    Ok((stored, payload))
}

/// The example received only from GitHub, whose identity needs nothing that was not stored.
async fn identities(stored: StoredDelivery) -> Option<Vec<String>> {
    let body = Bytes::copy_from_slice(stored.body());
    let scheme = preset(stored.scheme_name()).ok()?;
    let request = stored.into_trusted_request(&scheme).ok()?;
    let delivery: &Delivery = request.extensions().get()?;
    Some(receiver::identities(request.uri().path(), delivery, &body).await)
}
