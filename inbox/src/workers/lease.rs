//! Keeps a worker's lease, and tells its handlers when it is lost.
//!
//! The database ends a lease by its own clock. The worker gives it up a little sooner, by counting
//! from before it asked for the renewal. So no two clocks are ever compared.

use crate::{LOG, error::Result, store::Link};
use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};
use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until},
};

/// One unbroken stretch of a worker's lease. It holds the time at which it ends.
#[derive(Clone)]
pub(super) struct Lease(watch::Receiver<Instant>);

impl Lease {
    pub(super) fn is_held(&self) -> bool {
        self.0.has_changed().is_ok() && Instant::now() < *self.0.borrow()
    }

    /// Runs `work`, and drops it if the lease is lost.
    pub(super) async fn guard<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut renewals = self.0.clone();
        let mut given_up = pin!(async move { while renewals.changed().await.is_ok() {} });
        let mut work = pin!(work);
        // A process that was paused wakes all its tasks at once. So the time is checked before each
        // step of the work, without waiting for the keeper to notice.
        poll_fn(|context| {
            if given_up.as_mut().poll(context).is_ready() || !self.is_held() {
                return Poll::Ready(None);
            }
            work.as_mut().poll(context).map(Some)
        })
        .await
    }
}

pub(super) struct Keeper {
    link: Link,
    worker: i64,
    name: String,
    length: Duration,
}

impl Keeper {
    /// Adds a worker to the database. Gives its id, its current lease, and the task that renews
    /// the lease or replaces it.
    pub(super) async fn join(
        link: Link,
        length: Duration,
        timeout: Duration,
    ) -> Result<(i64, watch::Receiver<Lease>, impl Future<Output = ()>)> {
        let host = gethostname::gethostname();
        let name = format!("{}, process {}", host.display(), std::process::id());
        let mut transaction = link.begin(timeout).await?;
        let asked = Instant::now();
        let worker = transaction.join(&name, length).await?;
        transaction.commit().await?;

        let keeper = Self {
            link,
            worker,
            name,
            length,
        };
        let end = watch::Sender::new(keeper.end_after(asked));
        let (leases, lease) = watch::channel(Lease(end.subscribe()));
        Ok((worker, lease, keeper.keep(end, leases, timeout)))
    }

    async fn keep(
        self,
        mut end: watch::Sender<Instant>,
        leases: watch::Sender<Lease>,
        timeout: Duration,
    ) {
        loop {
            self.renew_until_lost(end).await;
            tracing::error!(target: LOG, worker = self.worker, "the worker lost its lease, and drops its running handlers");
            let asked = loop {
                match self.rejoin(timeout).await {
                    Ok(asked) => break asked,
                    Err(cause) => {
                        tracing::warn!(target: LOG, worker = self.worker, %cause, "cannot get a new lease")
                    }
                }
                sleep(renewal_interval(self.length)).await;
            };
            tracing::info!(target: LOG, worker = self.worker, "the worker has a new lease");
            end = watch::Sender::new(self.end_after(asked));
            leases.send_replace(Lease(end.subscribe()));
        }
    }

    /// Returning drops `end`, which wakes the handlers' guards.
    async fn renew_until_lost(&self, end: watch::Sender<Instant>) {
        loop {
            let ends = *end.borrow();
            sleep_until(ends.min(Instant::now() + renewal_interval(self.length))).await;
            let asked = Instant::now();
            if asked >= ends {
                return;
            }
            match self.renew(ends - asked).await {
                Ok(true) if Instant::now() < ends => drop(end.send_replace(self.end_after(asked))),
                Ok(_) => return,
                Err(cause) => {
                    tracing::warn!(target: LOG, worker = self.worker, %cause, "cannot renew the lease")
                }
            }
        }
    }

    async fn renew(&self, timeout: Duration) -> Result<bool> {
        let mut transaction = self.link.begin(timeout).await?;
        let is_renewed = transaction.renew(self.worker).await?;
        transaction.commit().await?;
        Ok(is_renewed)
    }

    async fn rejoin(&self, timeout: Duration) -> Result<Instant> {
        let mut transaction = self.link.begin(timeout).await?;
        let asked = Instant::now();
        transaction
            .rejoin(self.worker, &self.name, self.length)
            .await?;
        transaction.commit().await?;
        Ok(asked)
    }

    /// The last tenth is left for dropping the handlers.
    fn end_after(&self, asked: Instant) -> Instant {
        asked + self.length / 10 * 9
    }
}

pub(super) fn renewal_interval(lease: Duration) -> Duration {
    lease / 6
}
