//! The options of the two layers, written once so that each type's documentation shows them all.

use super::{GithubSignature, WebhookLayer, config::Config};
use crate::{
    Delivery, IntoSecret, Outcome,
    error::or_panic,
    intake::{Budget, Limits},
    scheme::{Clock, Handshake, PublicUrl},
};
use bytes::Bytes;
use http::{Response, request::Parts};
use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

macro_rules! options {
    ($layer:ident) => {
        /// Options. None is needed, and none turns verification off.
        impl $layer {
            /// Sets the largest body, in bytes. The default is 25 MiB, GitHub's cap. A larger one
            /// gets [`Outcome::BodyTooLarge`].
            ///
            /// Clones of a layer share its budgets. This option, and each option for memory or
            /// disk, starts new budgets, which earlier clones do not share.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.max_body_size(1024 * 1024);
            /// ```
            pub fn max_body_size(self, bytes: usize) -> Self {
                self.with_limits(|limits| limits.max_body_size = bytes)
            }

            /// Sets the one deadline for the tenant lookup and the whole body. The default is 30 s.
            /// It does not cover the inner service. A slower request gets [`Outcome::BodyTimeout`].
            ///
            /// It needs Tokio's timer, or on Wasm the `js` feature. On another executor, the deadline
            /// is noticed only when the body wakes the task: it ends a slow body, but not a silent one.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.body_timeout(std::time::Duration::from_secs(10));
            /// ```
            pub fn body_timeout(self, timeout: Duration) -> Self {
                self.with(|config| config.timeout = timeout)
            }

            /// Sets how many bytes of unverified bodies this layer and its clones hold in memory
            /// together. The default is 128 MiB. Each request may hold another 64 KiB.
            ///
            /// No request waits for memory. Over the budget, bodies go to a temporary file. When the
            /// disk budget is full too, the oldest upload is dropped, and gets
            /// [`Outcome::Unavailable`] if it proves authentic.
            ///
            /// One body of the largest size always fits. If the budgets are too small for that,
            /// memory may reach that size plus half of this budget.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.memory_budget(64 * 1024 * 1024);
            /// ```
            pub fn memory_budget(self, bytes: usize) -> Self {
                self.with_limits(|limits| limits.memory_budget = bytes)
            }

            /// Sets how many bytes of unverified bodies may go to a temporary file while the
            /// [memory budget](Self::memory_budget) is full. The default is 512 MiB, and 0 turns
            /// spilling off. Needs the `spill` feature.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let memory_only = layer.disk_budget(0);
            /// ```
            #[cfg(feature = "spill")]
            pub fn disk_budget(self, bytes: usize) -> Self {
                self.with_limits(|limits| limits.disk_budget = bytes)
            }

            /// Sets the folder for the temporary file, which is private and has no name. The folder
            /// is not touched until the memory budget is full. Needs the `spill` feature.
            ///
            /// The default is the system's temporary folder. On Linux that is not used if it is kept
            /// in memory (tmpfs); `/var/tmp` is then tried, unless `TMPDIR` is set. A folder that you
            /// give here is used wherever it is kept.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.spill_dir("/var/cache/my-bot");
            /// ```
            #[cfg(feature = "spill")]
            pub fn spill_dir(self, folder: impl Into<std::path::PathBuf>) -> Self {
                self.with_limits(|limits| limits.spill_dir = Some(folder.into()))
            }

            /// Passes on only these events. Other verified deliveries get [`Outcome::Ignored`].
            /// A further call adds to the list. Names must match exactly: unlike in the event router,
            /// `invoice` does not cover `invoice.paid`.
            ///
            /// A delivery whose name cannot be found is ignored with a warning. If that is because its
            /// body is compressed, it gets [`Outcome::Unavailable`].
            ///
            /// An [event's name](Delivery::event) from a header, such as GitHub's, is not signed.
            /// This then saves work, but is not access control.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.only_events(["push", "pull_request"]);
            /// ```
            ///
            /// # Panics
            ///
            /// If the list is empty, or the scheme names no event (as with a sender of
            /// batches), or names it in the body and the `payload` feature is off. Each would
            /// answer every delivery with 200 and drop it.
            #[track_caller]
            pub fn only_events(self, events: impl IntoIterator<Item = impl Into<String>>) -> Self {
                let events: Vec<String> = events.into_iter().map(Into::into).collect();
                let scheme = &self.config.rules.scheme;
                assert!(
                    !events.is_empty(),
                    "tower-webhook: `only_events` would ignore every delivery; name at least one event",
                );
                if let Err(cause) = scheme.0.check_has_event() {
                    panic!(
                        "tower-webhook: {cause}, so `only_events` would ignore every delivery; \
                         use `filter` on the body"
                    );
                }
                let has_actions = !scheme.0.action.is_empty();
                for name in &events {
                    if has_actions && name.contains('.') {
                        crate::log::warn(format_args!(
                            "`only_events` knows no actions, so {name:?} will match nothing; give \
                             the event's name alone, or use `EventRouter`"
                        ));
                    } else if crate::event_names::check(name).is_err() {
                        crate::log::warn(format_args!(
                            "{name:?} will match nothing in `only_events`; give each event's whole \
                             name as an item of its own"
                        ));
                    }
                }
                self.with(|config| config.events.extend(events))
            }

            /// Passes on only the deliveries for which `wanted` returns true. The rest get
            /// [`Outcome::Ignored`].
            ///
            /// It runs after verification, and gets the verified bytes. If there are several
            /// filters, a delivery must pass them all.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.filter(|delivery, _parts, _body| delivery.event() != Some("ping"));
            /// ```
            pub fn filter(
                self,
                wanted: impl Fn(&Delivery, &Parts, &[u8]) -> bool + Send + Sync + 'static,
            ) -> Self {
                self.with(|config| config.filters.push(Arc::new(wanted)))
            }

            /// Changes or replaces each response that the layer makes itself, `ignored` and
            /// `duplicate` included. The answer to a handshake is the one exception.
            ///
            /// The hook gets the outcome and the default response. Whatever it returns, the inner
            /// service does not run, and the [`Outcome`] is in the response's extensions. A further
            /// call replaces the hook.
            ///
            /// Start from the default response. A new `Response` has the status 200, which tells
            /// the sender that a refused delivery arrived.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// let layer = layer.respond_with(|outcome, mut response| {
            ///     let json = "application/json".parse().unwrap();
            ///     response.headers_mut().insert("content-type", json);
            ///     response.map(|_| format!(r#"{{"code":"{}"}}"#, outcome.code()).into())
            /// });
            /// ```
            pub fn respond_with(
                self,
                hook: impl Fn(Outcome, Response<Bytes>) -> Response<Bytes> + Send + Sync + 'static,
            ) -> Self {
                self.with(|config| config.hook = Some(Arc::new(hook)))
            }

            /// Handles each delivery once, after verification and the filters. Needs the `replay`
            /// feature.
            ///
            /// ```
            /// # let layer = tower_webhook::GithubSignature::new("a secret");
            /// use tower_webhook::replay::{MemoryStore, ReplayGuard};
            ///
            /// let day = std::time::Duration::from_secs(24 * 60 * 60);
            /// let layer = layer.replay_guard(ReplayGuard::new(MemoryStore::new(100_000), "my-bot", day));
            /// ```
            #[cfg(feature = "replay")]
            pub fn replay_guard(self, guard: crate::replay::ReplayGuard) -> Self {
                self.with(|config| config.guard = Some(guard))
            }

            fn with_limits(self, change: impl FnOnce(&mut Limits)) -> Self {
                let mut limits = self.config.budget.limits.clone();
                change(&mut limits);
                self.with(|config| config.budget = Budget::new(limits))
            }

            fn with(mut self, change: impl FnOnce(&mut Config)) -> Self {
                change(Arc::make_mut(&mut self.config));
                self
            }
        }
    };
}

options!(GithubSignature);
options!(WebhookLayer);

/// Options for schemes that sign a time. They have no effect in any other.
impl WebhookLayer {
    /// Sets how far a signed time may be from the clock, either way, in whole seconds. The default
    /// is the scheme's, usually 300 s. Beyond it a request gets [`Outcome::StaleTimestamp`].
    ///
    /// ```
    /// # use tower_webhook::{Scheme, WebhookLayer};
    /// let minute = std::time::Duration::from_secs(60);
    /// let layer = WebhookLayer::new(Scheme::stripe(), "whsec_a_secret").timestamp_window(minute);
    /// ```
    pub fn timestamp_window(self, window: Duration) -> Self {
        self.with(|config| config.rules.window = Some(window))
    }

    /// Sets the clock that signed times are checked against.
    ///
    /// ```
    /// # use tower_webhook::{Scheme, WebhookLayer};
    /// let captured_at = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_700_000_000);
    /// let layer = WebhookLayer::new(Scheme::slack(), "a secret").clock(move || captured_at);
    /// ```
    pub fn clock(self, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        self.with(|config| config.rules.clock = Clock::new(now))
    }
}

/// Options that certain senders need.
impl WebhookLayer {
    /// Sets the base of the URL that the sender calls, for a scheme that signs the URL. It
    /// has no effect in any other.
    ///
    /// The request's own path and query are added to it, under a nested Axum router too. Give the
    /// base a path only if a proxy removes that path. `Host` and `X-Forwarded-*` are never used,
    /// since anyone can set them. Without this option, such a scheme answers
    /// [`Outcome::Unavailable`], and the log names the cause.
    ///
    /// ```
    /// use axum::{Router, routing::post};
    /// use tower_webhook::{Scheme, WebhookLayer};
    ///
    /// // Square calls https://example.com/hooks/square.
    /// let square = WebhookLayer::new(Scheme::square(), "a secret").public_url("https://example.com");
    /// let app: Router = Router::new().route("/hooks/square", post(|| async {}).route_layer(square));
    /// ```
    ///
    /// # Panics
    ///
    /// If `base` is not an `http`, `https`, `ws` or `wss` URL, or has a user, a query or a fragment.
    #[track_caller]
    pub fn public_url(self, base: impl AsRef<str>) -> Self {
        let base = or_panic(PublicUrl::new(base.as_ref()));
        self.with(|config| config.rules.public_url = Some(base))
    }

    /// Answers the [`Handshake`] with which the sender tests the endpoint, if it has one. Such a
    /// request then never reaches the filters, the replay guard or the inner service.
    ///
    /// Some handshakes are a GET or a HEAD, which must reach the layer. In Axum, give the route
    /// `layer`, which sees every method, and not `route_layer`, which sees only those of its handlers.
    ///
    /// ```
    /// use axum::{Router, routing::post};
    /// use tower_webhook::{Scheme, WebhookLayer};
    ///
    /// let dropbox = WebhookLayer::new(Scheme::dropbox(), "the app secret").answer_handshakes();
    /// let app: Router = Router::new().route("/dropbox", post(|| async {}).layer(dropbox));
    /// ```
    ///
    /// # Panics
    ///
    /// If the scheme has a handshake and the `payload` feature is off.
    #[track_caller]
    pub fn answer_handshakes(self) -> Self {
        assert!(
            cfg!(feature = "payload") || self.config.rules.scheme.0.handshake.is_none(),
            "tower-webhook: `answer_handshakes` needs the feature `payload`; turn it on in Cargo.toml",
        );
        self.with(|config| config.answers_handshakes = true)
    }

    /// Sets the token that the sender's handshake must carry, if it has one, and turns on
    /// [`answer_handshakes`](Self::answer_handshakes).
    ///
    /// You choose this token and enter it in the sender's dashboard. It travels in a URL, where proxies
    /// log it, so never reuse the app secret for it.
    ///
    /// ```
    /// # use tower_webhook::{Scheme, WebhookLayer};
    /// let layer = WebhookLayer::new(Scheme::meta(), "the app secret").verify_token("another secret");
    /// ```
    ///
    /// # Panics
    ///
    /// If the token is empty, the scheme's handshake has none, or the `payload` feature is off.
    #[track_caller]
    pub fn verify_token(self, token: impl IntoSecret) -> Self {
        let scheme = &self.config.rules.scheme;
        assert!(
            scheme.0.handshake.is_some_and(Handshake::has_verify_token),
            "tower-webhook: the scheme `{}` has no verify token in its handshake",
            scheme.name(),
        );
        let Ok(token) = token.into_secret() else {
            panic!(
                "tower-webhook: the verify token is empty; set it to the one that the sender has"
            );
        };
        self.answer_handshakes()
            .with(|config| config.verify_token = Some(token))
    }
}
