//! Commits together the deliveries that arrive together, and bounds the bytes that wait.
//!
//! Nothing waits for a batch to fill. A batch is whatever arrived during the previous commit.

use crate::{
    error::{Error, ErrorKind, Result},
    payload::{self, SMALL},
    store::{Arrival, Database, Labels, Link},
};
use std::{sync::Arc, time::Duration};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot, watch},
    time::{Instant, timeout_at},
};
use tower_webhook::{Outcome, StoredDelivery};

const MAX_BATCH: usize = 64;
/// What a waiting request is taken to hold beside its body, such as its headers.
const OVERHEAD: usize = 4096;

pub(crate) struct Commits {
    small: Lane,
    large: Lane,
    timeout: Duration,
}

/// A queue, with its own bound and its own task that commits.
struct Lane {
    room: Arc<Semaphore>,
    size: u32,
    queue: mpsc::UnboundedSender<Queued>,
}

/// A delivery that is not yet encoded, since that makes a second copy of its body.
pub(super) struct Waiting {
    pub(super) stored: StoredDelivery,
    pub(super) identities: Vec<String>,
    pub(super) order_key: Option<String>,
}

struct Queued {
    delivery: Waiting,
    answer: oneshot::Sender<Result<Outcome>>,
    room: OwnedSemaphorePermit,
}

impl Commits {
    /// The tasks end when this is dropped.
    pub(crate) fn start(
        database: &Database,
        queued: &watch::Sender<()>,
        max_bytes: usize,
        timeout: Duration,
    ) -> Self {
        let lane = |bytes: usize| {
            let (queue, incoming) = mpsc::unbounded_channel();
            tokio::spawn(commit_all(
                incoming,
                database.own_writer(),
                timeout,
                queued.clone(),
            ));
            let size = u32::try_from(bytes.clamp(1, Semaphore::MAX_PERMITS)).unwrap_or(u32::MAX);
            let room = Arc::new(Semaphore::new(size as usize));
            Lane { room, size, queue }
        };
        Self {
            small: lane(max_bytes / 4),
            large: lane(max_bytes - max_bytes / 4),
            timeout,
        }
    }

    fn lane(&self, size: usize) -> &Lane {
        if size <= SMALL {
            &self.small
        } else {
            &self.large
        }
    }

    /// Never waits for room, because a request that waits holds its body all the same.
    pub(super) fn reserve(&self, size: usize) -> Result<OwnedSemaphorePermit> {
        let lane = self.lane(size);
        let bytes = (size + OVERHEAD).min(lane.size as usize) as u32;
        lane.room
            .clone()
            .try_acquire_many_owned(bytes)
            .map_err(|_| {
                ErrorKind::Database.because(format_args!(
                    "its {size} bytes do not fit beside the deliveries that are waiting for their \
                 commit; the database is slow, or `max_waiting_bytes` is too low"
                ))
            })
    }

    pub(super) async fn commit(
        &self,
        delivery: Waiting,
        room: OwnedSemaphorePermit,
        arrived: Instant,
    ) -> Result<Outcome> {
        let (answer, answered) = oneshot::channel();
        let lane = self.lane(delivery.stored.body().len());
        // If this fails, `answer` is dropped, which is reported below.
        let _ = lane.queue.send(Queued {
            delivery,
            answer,
            room,
        });
        match timeout_at(arrived + self.timeout, answered).await {
            Ok(Ok(result)) => result,
            Ok(Err(_)) => Err(Error::database(
                "the runtime that opened the inbox has stopped",
            )),
            Err(_) => Err(ErrorKind::Database.because(format_args!(
                "the commit took over {:.1?}; the database may be locked, overloaded or down",
                self.timeout
            ))),
        }
    }
}

async fn commit_all(
    mut incoming: mpsc::UnboundedReceiver<Queued>,
    link: Link,
    timeout: Duration,
    queued: watch::Sender<()>,
) {
    while let Some(first) = incoming.recv().await {
        let (mut deliveries, mut senders, mut bytes) = (Vec::new(), Vec::new(), 0);
        let mut next = Some(first);
        while let Some(item) = next.take() {
            // Otherwise its sender has had its 503, and the time is better spent on the others.
            if !item.answer.is_closed() {
                bytes += item.delivery.stored.body().len();
                deliveries.push(item.delivery);
                senders.push((item.answer, item.room));
            }
            if deliveries.len() < MAX_BATCH && bytes <= SMALL {
                next = incoming.try_recv().ok();
            }
        }
        if deliveries.is_empty() {
            continue;
        }

        let outcomes = commit_batch(&link, deliveries, bytes, timeout).await;
        if outcomes
            .as_ref()
            .is_ok_and(|all| all.contains(&Outcome::Accepted))
        {
            queued.send_replace(());
        }
        for (index, (answer, room)) in senders.into_iter().enumerate() {
            drop(room);
            let _ = answer.send(
                outcomes
                    .as_ref()
                    .map(|all| all[index])
                    .map_err(Error::clone),
            );
        }
    }
}

async fn commit_batch(
    link: &Link,
    deliveries: Vec<Waiting>,
    bytes: usize,
    timeout: Duration,
) -> Result<Vec<Outcome>> {
    let encode = |delivery: Waiting| {
        Ok(Arrival {
            payload: payload::encode(&delivery.stored)?,
            labels: Labels::of(&delivery.stored),
            identities: delivery.identities,
            order_key: delivery.order_key,
        })
    };
    let encode_all = move || deliveries.into_iter().map(encode).collect::<Result<_>>();
    let arrivals = payload::process(bytes, encode_all).await?;

    let mut transaction = link.begin(timeout).await?;
    let outcomes = transaction.receive(arrivals).await?;
    transaction.commit().await?;
    Ok(outcomes)
}
