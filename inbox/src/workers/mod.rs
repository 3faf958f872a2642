//! Gives stored deliveries to the handlers. This file has the options.

mod attempt;
mod lease;
mod report;
mod retries;
mod turns;
mod upkeep;

pub use attempt::Attempt;
pub(crate) use attempt::preset;

use crate::{
    Inbox,
    error::{Error, ErrorKind, Result},
    inbox::FOREVER,
};
use axum::Router;
use retries::Retries;
use std::{collections::HashMap, future::pending, time::Duration};
use tower_webhook::Scheme;

/// Gives stored deliveries to your handlers, from [`Inbox::workers`].
///
/// | The handler | The delivery |
/// |---|---|
/// | Answers 2xx | Is done |
/// | Answers 400 or 422, as `Payload` does for a body that does not fit its type | Has failed for good, since the same bytes would fail again |
/// | Answers anything else, panics or times out | Gets another attempt later, until it has failed for good |
/// | Does not exist in the `EventRouter` | Is offered to each worker that started later, and is then ignored |
///
/// Handling is at least once, so a handler must be safe to repeat. It can take an [`Attempt`].
#[derive(Clone, Debug)]
#[must_use = "workers do nothing until they are run"]
pub struct Workers {
    inbox: Inbox,
    handlers: Router,
    schemes: HashMap<String, Scheme>,
    concurrency: usize,
    max_running_bytes: usize,
    retries: Retries,
    handler_timeout: Duration,
    lease: Duration,
    grace_period: Duration,
    keep_finished: Duration,
}

impl Workers {
    pub(crate) fn new(inbox: Inbox, handlers: Router) -> Self {
        Self {
            inbox,
            // Turns each handler into a service now, and not once for each delivery.
            handlers: handlers.with_state(()),
            schemes: HashMap::new(),
            concurrency: 16,
            max_running_bytes: 64 << 20,
            retries: Retries {
                max_attempts: 12,
                first_delay: Duration::from_secs(2),
            },
            handler_timeout: Duration::from_secs(10 * 60),
            lease: Duration::from_secs(12),
            grace_period: Duration::from_secs(25),
            keep_finished: Duration::from_secs(7 * 24 * 60 * 60),
        }
    }

    /// How many handlers run at once. The default is 16.
    pub fn concurrency(mut self, handlers: usize) -> Self {
        self.concurrency = handlers;
        self
    }

    /// Adds a scheme of your own, which is found by its [name](Scheme::name). Presets need no such
    /// call. A delivery whose scheme no worker knows fails for good.
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.schemes.insert(scheme.name().into(), scheme);
        self
    }

    /// After how many attempts a delivery has failed for good. The default is 12, which takes about
    /// 68 minutes.
    ///
    /// A delivery whose worker dies gets at least four attempts, whatever this says. The last runs
    /// beside no other delivery that has lost its worker twice, so it is unlikely to take the blame
    /// for one.
    pub fn max_attempts(mut self, attempts: u32) -> Self {
        self.retries.max_attempts = attempts;
        self
    }

    /// The wait after the first failed attempt. The default is 2 s. Each later wait is twice as
    /// long, up to an hour, and each is varied by up to 10%.
    pub fn retry_delay(mut self, first: Duration) -> Self {
        self.retries.first_delay = first.min(FOREVER);
        self
    }

    /// How long a handler may run before it is dropped, and its attempt has failed. The default is
    /// 10 minutes.
    pub fn handler_timeout(mut self, timeout: Duration) -> Self {
        self.handler_timeout = timeout.min(FOREVER);
        self
    }

    /// How long after its last sign of life a worker loses its deliveries to others. The default is
    /// 12 s, and the least is 100 ms. A worker renews its lease six times in that time.
    ///
    /// A worker that cannot renew its lease drops its handlers before the lease ends. So a longer
    /// lease rides out a longer outage of the database, and a shorter one recovers sooner from a
    /// crash.
    pub fn lease(mut self, lease: Duration) -> Self {
        self.lease = lease.min(FOREVER);
        self
    }

    /// How long running handlers have to finish after the shutdown signal. Those that do not are
    /// dropped, and run again elsewhere or later. The default is 25 s, which is within the 30 s
    /// that Kubernetes allows.
    pub fn grace_period(mut self, period: Duration) -> Self {
        self.grace_period = period.min(FOREVER);
        self
    }

    /// How many bytes of deliveries over 1 MiB the handlers may hold at once. Others wait in the
    /// database. The default is 64 MiB. One that is over the whole limit runs when no other large
    /// one does. Smaller deliveries are bounded by [`concurrency`](Self::concurrency) alone.
    pub fn max_running_bytes(mut self, bytes: usize) -> Self {
        self.max_running_bytes = bytes;
        self
    }

    /// How long a done or ignored delivery is kept. Until then, a copy of it is a duplicate. The
    /// default is 7 days, the longest that GitHub can redeliver. `Duration::MAX` keeps them all.
    /// Failed deliveries are never pruned.
    pub fn keep_finished(mut self, time: Duration) -> Self {
        self.keep_finished = time.min(FOREVER);
        self
    }

    /// Handles deliveries until `shutdown` completes. Then it starts no more, and waits up to the
    /// [grace period](Self::grace_period) for those that are running.
    ///
    /// If the database fails, it logs that and keeps trying. Dropping the future drops the running
    /// handlers, and their deliveries are taken over when the [lease](Self::lease) ends.
    ///
    /// # Errors
    ///
    /// At once, if an option is out of range. At the end, if the last results could not be
    /// recorded; those deliveries will run again.
    pub async fn run_until(self, shutdown: impl Future<Output = ()>) -> Result<(), Error> {
        self.check()?;
        turns::run(self, turns::Until::Shutdown, shutdown).await
    }

    /// Handles deliveries until none is running or ready to run, and their results are recorded. A
    /// test can then look at what the handlers did, without sleeping.
    ///
    /// It does not wait for an attempt that is due later. To run every attempt, set the
    /// [`retry_delay`](Self::retry_delay) to zero.
    ///
    /// ```
    /// use axum::{Router, routing::post};
    /// use tower::ServiceExt;
    /// use tower_webhook::{GithubSignature, Scheme, Signer};
    /// use webhook_inbox::Inbox;
    ///
    /// # #[cfg(not(feature = "sqlite"))] fn main() {}
    /// # #[cfg(feature = "sqlite")]
    /// # #[tokio::main(flavor = "current_thread")]
    /// # async fn main() -> Result<(), axum::BoxError> {
    /// let inbox = Inbox::temporary().await?;
    /// let app = Router::new()
    ///     .route("/github", post(inbox.receiver()))
    ///     .route_layer(GithubSignature::new("a secret"));
    /// let github = Signer::new(Scheme::github(), "a secret");
    /// let response = app.oneshot(github.request("/github", "push", "{}")?).await?;
    /// assert_eq!(response.status(), 202);
    ///
    /// let handlers = Router::new().route("/github", post(async || "deployed"));
    /// inbox.workers(handlers).run_until_idle().await?;
    /// assert_eq!(inbox.status().await?.done, 1);
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// If an option is out of range, or the database fails.
    pub async fn run_until_idle(self) -> Result<(), Error> {
        self.check()?;
        turns::run(self, turns::Until::Idle, pending()).await
    }

    fn check(&self) -> Result<()> {
        let fault = if self.concurrency == 0 {
            "`concurrency` must be at least 1; a process that only receives runs no workers"
        } else if self.retries.max_attempts == 0 {
            "`max_attempts` must be at least 1"
        } else if self.handler_timeout.is_zero() {
            "`handler_timeout` must be more than zero"
        } else if self.lease < Duration::from_millis(100) {
            "`lease` must be at least 100 ms"
        } else {
            return Ok(());
        };
        Err(ErrorKind::Config.because(fault))
    }
}
