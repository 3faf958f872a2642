//! The guard's options, and its entry point for the layer.

use super::{Identity, Lease, Store, claim::claim, identity::IdentityOptions, settings::Settings};
use crate::{
    BoxFuture, Delivery,
    Outcome::Unavailable,
    Refusal,
    log::{self, Quoted},
    runtime::Pace,
};
use bytes::Bytes;
use http::request::Parts;
use std::{fmt, sync::Arc, time::Duration};

/// The replay guard's settings, for [`replay_guard`](crate::GithubSignature::replay_guard). The
/// [manual](crate::manual::replay) explains them.
#[derive(Clone)]
#[must_use]
pub struct ReplayGuard(Arc<Settings>);

impl ReplayGuard {
    /// Makes a guard that remembers each handled delivery for the time `remember`. During that
    /// time, copies get `duplicate`. Needs the `replay` feature.
    ///
    /// `application` separates the users of one store. Give all replicas of an application the same
    /// name. If another application or route must also handle the same delivery, give it a
    /// different name.
    ///
    /// # Panics
    ///
    /// If `remember` is zero.
    #[track_caller]
    pub fn new(store: impl Store, application: impl Into<String>, remember: Duration) -> Self {
        Self(Arc::new(Settings {
            store: Arc::new(store),
            application: application.into(),
            remember: above_zero("the time to remember", remember),
            lease: Duration::from_secs(60),
            timeout: Duration::from_secs(1),
            allow_duplicates: false,
            identity: IdentityOptions::default(),
        }))
    }

    /// Chooses whether the sender's unsigned delivery id is part of an event's identity, in place of
    /// the scheme's default. [`Identity`] says what each choice risks.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower_webhook::replay::{Identity, MemoryStore, ReplayGuard};
    /// let guard = ReplayGuard::new(MemoryStore::new(10_000), "bot", Duration::from_secs(3600))
    ///     .identity(Identity::WithDeliveryId);
    /// ```
    pub fn identity(mut self, identity: Identity) -> Self {
        Arc::make_mut(&mut self.0).identity.identity = Some(identity);
        self
    }

    /// Identifies events with your own function. Requests for which it returns the same text are
    /// copies of one event, within one application, scheme and tenant.
    ///
    /// The function runs after verification, with the same arguments as a
    /// [filter](crate::GithubSignature::filter). If it returns `None` or an empty string, the
    /// request has its usual identity. A further call replaces the function.
    ///
    /// **Take the id from the body if you can.** Whoever captures a request can change an unsigned
    /// header, to replay the request or to use up the id of an event that is still to come.
    ///
    /// ```
    /// use std::time::Duration;
    /// use tower_webhook::Payload;
    /// use tower_webhook::replay::{MemoryStore, ReplayGuard};
    ///
    /// #[derive(serde::Deserialize)]
    /// struct Push {
    ///     after: String,
    /// }
    ///
    /// // Build each commit once, however many branches it is pushed to.
    /// let guard = ReplayGuard::new(MemoryStore::new(10_000), "builds", Duration::from_secs(3600))
    ///     .identify_with(|_delivery, _parts, body| {
    ///         // Any other body has its usual identity, and still reaches the handler.
    ///         let Payload(push) = Payload::<Push>::from_bytes(body).ok()?;
    ///         Some(push.after)
    ///     });
    /// ```
    pub fn identify_with(
        mut self,
        function: impl Fn(&Delivery, &Parts, &[u8]) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.0).identity.function = Some(Arc::new(function));
        self
    }

    /// Sets how long a claim lasts if its process dies. The default is 60 s.
    ///
    /// The lease is renewed each time that a third of it has passed, while the handler runs or waits
    /// for the inner service to be ready. If your store does not implement [`Store::renew`], or your
    /// handler blocks its thread, make the lease longer than your slowest handler.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower_webhook::replay::{MemoryStore, ReplayGuard};
    /// let guard = ReplayGuard::new(MemoryStore::new(10_000), "bot", Duration::from_secs(3600))
    ///     .lease(Duration::from_secs(300));
    /// ```
    ///
    /// # Panics
    ///
    /// If `lease` is zero.
    #[track_caller]
    pub fn lease(mut self, lease: Duration) -> Self {
        Arc::make_mut(&mut self.0).lease = above_zero("the lease", lease);
        self
    }

    /// Sets how long each store operation may take. The default is 1 s.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower_webhook::replay::{MemoryStore, ReplayGuard};
    /// let guard = ReplayGuard::new(MemoryStore::new(10_000), "bot", Duration::from_secs(3600))
    ///     .store_timeout(Duration::from_millis(250));
    /// ```
    ///
    /// # Panics
    ///
    /// If `timeout` is zero.
    #[track_caller]
    pub fn store_timeout(mut self, timeout: Duration) -> Self {
        Arc::make_mut(&mut self.0).timeout = above_zero("the store timeout", timeout);
        self
    }

    /// Lets verified deliveries through while the store is failing, instead of answering
    /// `unavailable`. Replays get through too, and these deliveries are not recorded.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower_webhook::replay::{MemoryStore, ReplayGuard};
    /// let guard = ReplayGuard::new(MemoryStore::new(10_000), "bot", Duration::from_secs(3600))
    ///     .allow_duplicates_when_store_fails();
    /// ```
    pub fn allow_duplicates_when_store_fails(mut self) -> Self {
        Arc::make_mut(&mut self.0).allow_duplicates = true;
        self
    }

    /// Claims a verified delivery before the inner service runs. `Ok(None)` lets it run unguarded.
    pub(crate) fn claim(
        &self,
        delivery: &Delivery,
        parts: &Parts,
        body: &Bytes,
        pace: Pace,
    ) -> BoxFuture<Result<Option<Lease>, Refusal>> {
        let (identity, application) = (&self.0.identity, &self.0.application);
        let Some(keys) = identity.keys(application, delivery, Some(parts), body, pace) else {
            return Box::pin(async { Ok(None) });
        };
        let (settings, allow_duplicates) = (Arc::clone(&self.0), self.0.allow_duplicates);
        Box::pin(async move {
            match claim(settings, keys.await).await {
                Ok(decision) => decision.map(Some),
                Err(error) if allow_duplicates => {
                    let error = error.to_string();
                    let error = Quoted::message(&error);
                    log::warn(format_args!(
                        "the replay store failed, so this delivery runs unguarded: {error}"
                    ));
                    Ok(None)
                }
                Err(error) => Err(Unavailable.because(format!("the replay store failed: {error}"))),
            }
        })
    }
}

#[track_caller]
fn above_zero(what: &str, time: Duration) -> Duration {
    assert!(
        !time.is_zero(),
        "tower-webhook: {what} of a `ReplayGuard` must be more than zero"
    );
    time
}

impl fmt::Debug for ReplayGuard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplayGuard")
            .field("application", &self.0.application)
            .field("remember", &self.0.remember)
            .finish_non_exhaustive()
    }
}
