//! A worker's loop. In each turn, one transaction records the attempts that have ended and claims
//! deliveries for the free places. Between turns, it waits for a reason to take another.

use super::{
    Workers, attempt,
    lease::{Keeper, Lease, renewal_interval},
    report, upkeep,
};
use crate::{
    LOG,
    error::Result,
    payload::SMALL,
    store::{Capacity, Claim, Encoded, Ending, Link, MAX_ABANDONED, Next},
};
use futures_util::FutureExt;
use std::{collections::HashMap, pin::pin, sync::Arc, time::Duration};
use tokio::{
    sync::watch,
    task::{self, JoinError, JoinSet},
    time::{Instant, sleep, sleep_until, timeout_at},
};
use tracing::Instrument;

/// How often an idle worker looks for what other processes have received.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
const TURN_TIMEOUT: Duration = Duration::from_secs(8);
/// The most that one turn claims or records, so that it holds its locks briefly.
const MAX_BATCH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Until {
    Shutdown,
    Idle,
}

pub(super) async fn run(
    workers: Workers,
    until: Until,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let mut shutdown = pin!(shutdown);
    // The first poll is what makes an `async fn` listen for its signal.
    if shutdown.as_mut().now_or_never().is_some() {
        return Ok(());
    }
    let workers = Arc::new(workers);
    let mut worker = loop {
        match Worker::start(workers.clone(), until).await {
            Ok(worker) => break worker,
            Err(error) if until == Until::Idle => return Err(error),
            Err(cause) => {
                tracing::error!(target: LOG, %cause, "the worker cannot start, and will try again")
            }
        }
        tokio::select! {
            () = &mut shutdown => return Ok(()),
            () = sleep(POLL_INTERVAL) => {}
        }
    };

    loop {
        let turn = worker.turn().await;
        // The signal may have come during the turn.
        if shutdown.as_mut().now_or_never().is_some() {
            let claims = turn.into_iter().flat_map(|turn| turn.claims);
            worker
                .ended
                .extend(claims.map(|claim| Ending::new(claim, Next::Return)));
            break;
        }
        let pause = match turn {
            Ok(turn) => {
                let (has_more, had_lease) = (turn.has_more, turn.lease.is_held());
                worker.start_attempts(turn);
                if has_more {
                    continue;
                }
                if until == Until::Idle && had_lease && worker.running.is_empty() {
                    break;
                }
                Duration::ZERO
            }
            Err(error) if until == Until::Idle => return Err(error),
            Err(cause) => {
                tracing::error!(target: LOG, worker = worker.id, %cause, "the worker cannot reach its deliveries, and will try again");
                POLL_INTERVAL
            }
        };
        tokio::select! {
            () = &mut shutdown => break,
            () = worker.wait(pause) => {}
        }
    }
    worker.stop().await
}

struct Worker {
    id: i64,
    options: Arc<Workers>,
    until: Until,
    link: Link,
    lease: watch::Receiver<Lease>,
    /// Changes when this process has queued a delivery.
    queued: watch::Receiver<()>,
    /// The lease's keeper and the upkeep, which end when this is dropped.
    background: JoinSet<()>,
    attempts: JoinSet<Ending>,
    running: HashMap<task::Id, Claim>,
    /// Not yet recorded.
    ended: Vec<Ending>,
    is_stopping: bool,
    avoids_payloads: bool,
    /// When to wake postponed deliveries, and to look for other processes' new ones.
    next_poll: Instant,
    /// When to look for the deliveries of dead workers.
    next_sweep: Instant,
    /// Since when every turn has reached the database.
    healthy_since: Option<Instant>,
}

/// What a turn has claimed.
struct Turn {
    claims: Vec<Claim>,
    /// Usually those of the small deliveries.
    payloads: HashMap<i64, Encoded>,
    lease: Lease,
    /// Whether to take another turn at once.
    has_more: bool,
}

impl Worker {
    async fn start(options: Arc<Workers>, until: Until) -> Result<Self> {
        let inbox = &options.inbox;
        let keeper_link = inbox.0.database.own_writer();
        let (id, lease, keeper) = Keeper::join(keeper_link, options.lease, TURN_TIMEOUT).await?;
        let mut background = JoinSet::new();
        background.spawn(keeper);
        background.spawn(upkeep::prune(inbox.clone(), options.keep_finished));
        background.spawn(upkeep::repair(inbox.clone()));
        background.spawn(upkeep::measure(inbox.clone()));
        tracing::info!(target: LOG, worker = id, "the worker has started");
        Ok(Self {
            id,
            until,
            link: inbox.0.database.own_writer(),
            lease,
            queued: inbox.0.queued.subscribe(),
            background,
            attempts: JoinSet::new(),
            running: HashMap::new(),
            ended: Vec::new(),
            is_stopping: false,
            avoids_payloads: false,
            next_poll: Instant::now(),
            next_sweep: Instant::now(),
            healthy_since: None,
            options,
        })
    }

    /// After an error, the same endings are recorded by the next turn.
    async fn turn(&mut self) -> Result<Turn> {
        let now = Instant::now();
        let healthy_since = self.healthy_since.take().unwrap_or(now);
        let is_poll = now >= self.next_poll || self.until == Until::Idle;
        let is_sweep = now >= self.next_sweep;

        // The wait for the database comes first, so that this turn also records what ends meanwhile.
        let link = self.link.clone();
        let mut transaction = link.begin(TURN_TIMEOUT).await?;
        self.queued.mark_unchanged();
        self.collect_endings();
        let lease = self.lease.borrow().clone();
        let mut capacity = self.capacity();
        if self.is_stopping || !lease.is_held() {
            capacity.deliveries = 0;
        }
        let wanted = capacity.deliveries;

        let mut abandoned = Vec::new();
        if is_sweep {
            let held = self
                .running
                .values()
                .chain(self.ended.iter().map(|it| &it.claim));
            let held = Vec::from_iter(held.map(|claim| claim.id));
            let claims = transaction.abandoned(self.id, &held).await?.into_iter();
            abandoned.extend(claims.map(|claim| self.options.retries.take_over(claim)));
        }
        let own = self.ended.len().min(MAX_BATCH);
        let endings = Vec::from_iter(self.ended[..own].iter().chain(&abandoned));
        let recorded = transaction.record(self.id, &endings).await?;
        // After an outage every lease has ended. The other workers get time to come back, so that
        // they keep what has been offered to them.
        if is_sweep && now - healthy_since >= self.options.lease {
            transaction.forget_dead_workers().await?;
        }
        let more_are_due = is_poll && transaction.wake_postponed().await?;
        let claims = match wanted {
            0 => Vec::new(),
            _ => transaction.claim(self.id, capacity).await?,
        };
        // One payload that the database cannot read would fail every turn. So after such an error,
        // the next attempts each read their own.
        let small = claims
            .iter()
            .filter(|claim| claim.size <= SMALL && !self.avoids_payloads);
        let payloads = transaction
            .payloads(&Vec::from_iter(small.map(|it| it.id)))
            .await;
        self.avoids_payloads = payloads.is_err();
        let payloads = payloads?;
        transaction.commit().await?;

        self.healthy_since = Some(healthy_since);
        if is_sweep && abandoned.len() < MAX_ABANDONED {
            self.next_sweep = now + renewal_interval(self.options.lease);
        }
        if is_poll && !more_are_due {
            self.next_poll = now + POLL_INTERVAL;
        }
        for (ending, recorded) in endings.into_iter().zip(recorded) {
            report::recorded(ending, recorded);
            if let Next::Retry(delay) | Next::TakeOver(delay) = ending.next {
                self.next_poll = self.next_poll.min(Instant::now() + delay);
            }
        }
        self.ended.drain(..own);
        Ok(Turn {
            has_more: more_are_due || claims.len() == MAX_BATCH || !self.ended.is_empty(),
            claims,
            payloads,
            lease,
        })
    }

    fn capacity(&self) -> Capacity {
        let mut capacity = Capacity::new(self.options.concurrency, self.options.max_running_bytes);
        for claim in self.running.values() {
            capacity.add(claim.size, claim.takeovers);
        }
        capacity.deliveries = capacity.deliveries.min(MAX_BATCH);
        capacity
    }

    fn start_attempts(&mut self, mut turn: Turn) {
        for claim in turn.claims {
            let payload = turn.payloads.remove(&claim.id);
            let attempt = attempt::run(
                self.options.clone(),
                turn.lease.clone(),
                claim.clone(),
                payload,
            );
            let task = self
                .attempts
                .spawn(attempt.instrument(report::span(&claim)));
            self.running.insert(task.id(), claim);
        }
    }

    /// Waits out the pause, and then until there is a reason for another turn.
    async fn wait(&mut self, pause: Duration) {
        if !pause.is_zero() {
            sleep(pause).await;
        }
        if !self.ended.is_empty() {
            return;
        }
        let has_room = self.running.len() < self.options.concurrency;
        tokio::select! {
            Some(ended) = self.attempts.join_next_with_id() => self.note_ending(ended),
            Ok(()) = self.queued.changed(), if has_room => {}
            () = sleep_until(self.next_poll.min(self.next_sweep)) => {}
        }
    }

    fn collect_endings(&mut self) {
        while let Some(ended) = self.attempts.try_join_next_with_id() {
            self.note_ending(ended);
        }
    }

    fn note_ending(&mut self, ended: Result<(task::Id, Ending), JoinError>) {
        let task = ended.as_ref().map_or_else(JoinError::id, |(task, _)| *task);
        let Some(claim) = self.running.remove(&task) else {
            return;
        };
        self.ended.push(match ended {
            Ok((_, ending)) => ending,
            Err(error) if error.is_cancelled() => Ending::new(claim, Next::Return),
            // A handler that panics while it is being dropped.
            Err(_) => self.options.retries.take_over(claim),
        });
    }

    /// The lease is kept until the end, so that no other worker takes what is still running.
    async fn stop(mut self) -> Result<()> {
        self.is_stopping = true;
        let grace_ends = Instant::now() + self.options.grace_period;
        while !self.running.is_empty() && Instant::now() < grace_ends {
            // A failed turn loses nothing, and the last one below reports its error.
            let pause = self.turn().await.map_or(POLL_INTERVAL, |_| Duration::ZERO);
            if !self.running.is_empty() {
                let _ = timeout_at(grace_ends, self.wait(pause)).await;
            }
        }
        self.attempts.abort_all();
        while let Some(ended) = self.attempts.join_next_with_id().await {
            self.note_ending(ended);
        }
        while !self.ended.is_empty() {
            self.turn().await?;
        }

        self.background.shutdown().await;
        if let Err(cause) = self.leave().await {
            tracing::warn!(target: LOG, worker = self.id, %cause, "cannot give up the lease, which will end by itself");
        }
        tracing::info!(target: LOG, worker = self.id, "the worker has stopped");
        Ok(())
    }

    async fn leave(&self) -> Result<()> {
        let mut transaction = self.link.begin(TURN_TIMEOUT).await?;
        transaction.leave(self.id).await?;
        transaction.commit().await
    }
}
