//! Answers the sender in time, while a slow handler goes on in the background.

mod capacity;
mod detach;
mod running;
mod service;
mod task;

pub use running::RunningHandlers;
pub use service::{AcknowledgingFuture, AcknowledgingService};

use super::{GithubSignature, WebhookLayer, config::Config};
use capacity::Capacity;
use std::{sync::Arc, time::Duration};

const DEFAULT_MAX_RUNNING: usize = 1000;
const DEFAULT_MAX_RUNNING_BYTES: usize = 512 * 1024 * 1024;

/// A verifying layer that answers the sender in time and lets slow handlers finish. Made by
/// [`GithubSignature::acknowledge_after`] or [`WebhookLayer::acknowledge_after`].
///
/// Once a delivery is verified and in memory, its handler runs on a task of its own, in the request's span. A
/// sender that hangs up does not cancel it.
///
/// | The handler | The sender gets |
/// |---|---|
/// | Answers in time | The handler's response |
/// | Is still running | [`Outcome::Accepted`](crate::Outcome::Accepted): 202, or 200 for a sender that needs it |
/// | Cannot start in time, because of [`max_running`](Self::max_running) or [`max_running_bytes`](Self::max_running_bytes) | [`Outcome::Unavailable`](crate::Outcome::Unavailable): 503 |
///
/// A delivery that cannot start at once waits in memory, where no stranger can displace it. At most
/// 1,000 wait, and one with over 16 KiB of headers counts once for each 16 KiB. Those that do not fit
/// in `max_running_bytes` share another 50 MiB, or twice the size limit if that is more. Each must
/// leave as much of that free as it takes, so large ones cannot keep small ones out. Past either limit
/// a delivery gets 503 at once, before the replay guard is asked.
///
/// A failure or panic that the sender does not see is logged with the delivery's id, and counted.
/// The replay guard records the handler's real result, so such a delivery can be sent again.
///
/// **A crash loses acknowledged work**, and the sender will not retry it. If that is not
/// acceptable, do not use this layer: have the handler write to a durable queue before it answers.
/// The manual's page on recovery shows how.
///
/// ```no_run
/// use axum::{Router, routing::post};
/// use std::time::Duration;
/// use tokio::signal;
/// use tower_webhook::GithubSignature;
///
/// # async fn deploy() {}
/// # async fn run(listener: tokio::net::TcpListener) -> std::io::Result<()> {
/// // GitHub waits for 10 s.
/// let layer = GithubSignature::new("a secret").acknowledge_after(Duration::from_secs(8));
/// let handlers = layer.running_handlers();
/// let app = Router::new().route("/webhook", post(deploy)).route_layer(layer);
///
/// // Docker, systemd and Kubernetes stop a process with SIGTERM.
/// #[cfg(unix)]
/// let mut terminate = signal::unix::signal(signal::unix::SignalKind::terminate())?;
/// #[cfg(windows)]
/// let mut terminate = signal::windows::ctrl_shutdown()?;
/// let stop = async move {
///     tokio::select! {
///         _ = terminate.recv() => {}
///         _ = signal::ctrl_c() => {}
///     }
/// };
/// axum::serve(listener, app).with_graceful_shutdown(stop).await?;
/// handlers.wait().await;
/// # Ok(()) }
/// ```
///
/// The platform kills the process when its grace period ends, so make that longer than your slowest
/// handler: `--stop-timeout` in Docker, `TimeoutStopSec` in systemd, and
/// `terminationGracePeriodSeconds` in Kubernetes.
///
/// The inner service, its future, its response and its error must be `Send`. Where a task could
/// not outlive the response, the sender waits for the handler as it does without this layer. That is
/// so without a Tokio runtime, on AWS Lambda, and in Cloudflare Workers.
#[derive(Clone, Debug)]
#[must_use]
pub struct AcknowledgingLayer {
    settings: Arc<Settings>,
}

#[derive(Clone, Debug)]
struct Settings {
    config: Arc<Config>,
    /// The time from a request's arrival to its acknowledgement.
    delay: Duration,
    capacity: Arc<Capacity>,
    running: RunningHandlers,
}

impl AcknowledgingLayer {
    /// Sets how many handlers this layer and its clones run at once. The default is 1,000.
    ///
    /// A further delivery waits for a handler to finish, and is not acknowledged while it waits. If
    /// its time runs out first, it gets 503, and the log says that a real delivery was lost.
    ///
    /// ```
    /// # let layer = tower_webhook::GithubSignature::new("a secret");
    /// let layer = layer.acknowledge_after(std::time::Duration::from_secs(8)).max_running(50);
    /// ```
    ///
    /// # Panics
    ///
    /// If `handlers` is zero.
    #[track_caller]
    pub fn max_running(self, handlers: usize) -> Self {
        assert!(
            handlers > 0,
            "tower-webhook: `max_running` must be more than zero"
        );
        let bytes = self.settings.capacity.max_running_bytes;
        self.with_capacity(handlers, bytes)
    }

    /// Sets how many bytes of bodies the handlers of this layer and its clones hold at once. The
    /// default is 512 MiB. A body counts until its handler has finished, and so do a request's headers
    /// beyond their first 16 KiB.
    ///
    /// A delivery that does not fit [waits](Self), and smaller ones go ahead of it. If its time runs
    /// out first, it gets 503, and the log says that a real delivery was lost. A body that is larger
    /// than `bytes` runs alone.
    ///
    /// ```
    /// # let layer = tower_webhook::GithubSignature::new("a secret");
    /// let layer = layer
    ///     .acknowledge_after(std::time::Duration::from_secs(8))
    ///     .max_running_bytes(128 * 1024 * 1024);
    /// ```
    ///
    /// # Panics
    ///
    /// If `bytes` is zero.
    #[track_caller]
    pub fn max_running_bytes(self, bytes: usize) -> Self {
        assert!(
            bytes > 0,
            "tower-webhook: `max_running_bytes` must be more than zero"
        );
        let handlers = self.settings.capacity.max_running;
        self.with_capacity(handlers, bytes)
    }

    fn with_capacity(self, handlers: usize, bytes: usize) -> Self {
        let Settings {
            config,
            delay,
            running,
            ..
        } = Arc::unwrap_or_clone(self.settings);
        Self::new(config, delay, running, handlers, bytes)
    }

    fn new(
        mut config: Arc<Config>,
        delay: Duration,
        running: RunningHandlers,
        handlers: usize,
        bytes: usize,
    ) -> Self {
        let capacity = Capacity::new(handlers, bytes, config.budget.limits.max_body_size);
        // Without this, a burst would bring bodies back from disk only to refuse them. The place is
        // given back at the end of the steps, just before the whole request is admitted.
        let shared = Arc::clone(&capacity);
        Arc::make_mut(&mut config).reserve_memory = Some(Arc::new(move |size| {
            Ok(Box::new(shared.take_place(size, 0)?))
        }));
        let settings = Settings {
            config,
            delay,
            capacity,
            running,
        };
        Self {
            settings: Arc::new(settings),
        }
    }

    /// A handle to the handlers of this layer and its clones, with which a shutdown can wait for them.
    pub fn running_handlers(&self) -> RunningHandlers {
        self.settings.running.clone()
    }
}

impl<S: Clone> tower_layer::Layer<S> for AcknowledgingLayer {
    type Service = AcknowledgingService<S>;

    fn layer(&self, inner: S) -> AcknowledgingService<S> {
        AcknowledgingService::new(inner, Arc::clone(&self.settings))
    }
}

macro_rules! acknowledge_after {
    ($layer:ident) => {
        /// For handlers that may take longer than the sender waits.
        impl $layer {
            /// Runs each handler on its own task, and answers 202 if it is still running `delay`
            /// after the request arrived. Call this after the other options. [`AcknowledgingLayer`]
            /// has the details and an example.
            ///
            /// Nothing is acknowledged before it is verified, however long that takes. **A crash
            /// loses acknowledged work.**
            pub fn acknowledge_after(self, delay: Duration) -> AcknowledgingLayer {
                let (handlers, bytes) = (DEFAULT_MAX_RUNNING, DEFAULT_MAX_RUNNING_BYTES);
                AcknowledgingLayer::new(self.config, delay, RunningHandlers::new(), handlers, bytes)
            }
        }
    };
}

acknowledge_after!(GithubSignature);
acknowledge_after!(WebhookLayer);
