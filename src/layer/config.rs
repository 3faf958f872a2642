//! What a layer, its clones and its services share.

use super::{budget::Budget, tenant::Lookup};
use crate::{Delivery, Keyring, Outcome, Scheme, engine::Rules};
use bytes::Bytes;
use http::{Response, request::Parts};
use std::{fmt, sync::Arc, time::Duration};

const MIB: usize = 1024 * 1024;

type Filter = Arc<dyn Fn(&Delivery, &Parts, &[u8]) -> bool + Send + Sync>;
type Hook = Arc<dyn Fn(Outcome, Response<Bytes>) -> Response<Bytes> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Config {
    pub(super) rules: Rules,
    pub(super) secrets: Secrets,
    pub(super) budget: Arc<Budget>,
    pub(super) timeout: Duration,
    /// Empty for all events.
    pub(super) events: Vec<String>,
    pub(super) filters: Vec<Filter>,
    pub(super) hook: Option<Hook>,
    #[cfg(feature = "replay")]
    pub(super) guard: Option<crate::replay::ReplayGuard>,
}

#[derive(Clone)]
pub(super) enum Secrets {
    Keyring(Keyring),
    Lookup(Lookup),
}

impl Config {
    pub(super) fn new(scheme: Scheme, secrets: Secrets) -> Arc<Self> {
        Arc::new(Self {
            rules: Rules::new(scheme),
            secrets,
            budget: Budget::new(25 * MIB, 128 * MIB),
            timeout: Duration::from_secs(30),
            events: Vec::new(),
            filters: Vec::new(),
            hook: None,
            #[cfg(feature = "replay")]
            guard: None,
        })
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("scheme", &self.rules.scheme)
            .field("max_body_size", &self.budget.max_body)
            .field("body_timeout", &self.timeout)
            .field("memory_budget", &self.budget.total)
            .finish_non_exhaustive()
    }
}
