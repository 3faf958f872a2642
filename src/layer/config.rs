//! What a layer, its clones and its services share.

use super::tenant::Lookup;
use crate::{
    Delivery, Keyring, Outcome, Refusal, Scheme, Secret,
    engine::Rules,
    intake::{Budget, Limits},
};
use bytes::Bytes;
use http::{Response, request::Parts};
use std::{collections::BTreeSet, fmt, sync::Arc, time::Duration};

type Filter = Arc<dyn Fn(&Delivery, &Parts, &[u8]) -> bool + Send + Sync>;
type Hook = Arc<dyn Fn(Outcome, Response<Bytes>) -> Response<Bytes> + Send + Sync>;
type Reserve = Arc<dyn Fn(usize) -> Result<Box<dyn Send>, Refusal> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Config {
    pub(super) rules: Rules,
    pub(super) secrets: SecretSource,
    pub(super) budget: Arc<Budget>,
    pub(super) timeout: Duration,
    /// Empty for all events.
    pub(super) events: BTreeSet<String>,
    pub(super) filters: Vec<Filter>,
    pub(super) hook: Option<Hook>,
    pub(super) answers_handshakes: bool,
    pub(super) verify_token: Option<Secret>,
    /// With `acknowledge_after`, counts a large body against that layer's limit while it is joined.
    pub(super) reserve_memory: Option<Reserve>,
    #[cfg(feature = "replay")]
    pub(super) guard: Option<crate::replay::ReplayGuard>,
}

#[derive(Clone)]
pub(super) enum SecretSource {
    Keyring(Keyring),
    Lookup(Lookup),
}

impl Config {
    pub(super) fn new(scheme: Scheme, secrets: SecretSource) -> Arc<Self> {
        Arc::new(Self {
            rules: Rules::new(scheme),
            secrets,
            budget: Budget::new(Limits::default()),
            timeout: Duration::from_secs(30),
            events: BTreeSet::new(),
            filters: Vec::new(),
            hook: None,
            answers_handshakes: false,
            verify_token: None,
            reserve_memory: None,
            #[cfg(feature = "replay")]
            guard: None,
        })
    }

    /// The layer's own response. It is fixed text: nothing from the request reaches it.
    pub(super) fn respond(&self, outcome: Outcome) -> Response<Bytes> {
        let mut response = self.rules.scheme.response(outcome);
        if let Some(hook) = &self.hook {
            response = hook(outcome, response);
            response.extensions_mut().insert(outcome);
        }
        response
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("scheme", &self.rules.scheme)
            .field("max_body_size", &self.budget.limits.max_body_size)
            .field("body_timeout", &self.timeout)
            .field("memory_budget", &self.budget.limits.memory_budget)
            .field("disk_budget", &self.budget.limits.disk_budget)
            .finish_non_exhaustive()
    }
}
