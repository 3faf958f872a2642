//! The router's table of names and handlers.

use super::{handler::BoxHandler, several::Call};
use crate::event_names::{self, EventNames, FullName};
use std::sync::{Arc, atomic::AtomicBool};

pub(super) struct Routes<S> {
    /// Every name that was given to `on` or `also`.
    pub(super) names: EventNames<Route<S>>,
    pub(super) fallback: Option<Arc<BoxHandler<S>>>,
    /// In the order in which they were added.
    extras: Vec<Arc<Extra<S>>>,
}

/// A handler from `also` or `always`.
pub(super) struct Extra<S> {
    /// `None` takes every delivery.
    name: Option<String>,
    handler: Arc<BoxHandler<S>>,
    /// Kept here, so that only a router with such handlers needs a state that is `Clone`.
    clone_state: fn(&S) -> S,
}

impl<S: Clone> Extra<S> {
    pub(super) fn new(name: Option<&str>, handler: Arc<BoxHandler<S>>) -> Arc<Self> {
        Arc::new(Self {
            name: name.map(Into::into),
            handler,
            clone_state: S::clone,
        })
    }
}

pub(super) struct Route<S> {
    main: Option<Arc<BoxHandler<S>>>,
    /// Whether the log has said that this name may be misspelled.
    pub(super) has_warned: AtomicBool,
}

impl<S> Routes<S> {
    pub(super) fn new() -> Self {
        Self {
            names: EventNames::default(),
            fallback: None,
            extras: Vec::new(),
        }
    }

    #[track_caller]
    pub(super) fn set_main(&mut self, name: &str, handler: Arc<BoxHandler<S>>) {
        assert!(
            self.route(name).main.replace(handler).is_none(),
            "tower-webhook: the event name {name:?} is given to the `EventRouter` twice; give each \
             name one handler with `on`, and any others with `also`"
        );
    }

    #[track_caller]
    pub(super) fn add_extra(&mut self, extra: Arc<Extra<S>>) {
        if let Some(name) = &extra.name {
            self.route(name);
        }
        self.extras.push(extra);
    }

    #[track_caller]
    pub(super) fn merge(&mut self, other: &Self) {
        if let Some(fallback) = &other.fallback {
            assert!(
                self.fallback.replace(Arc::clone(fallback)).is_none(),
                "tower-webhook: a fallback is given to the `EventRouter` twice; set it on only one of \
                 the routers that are merged"
            );
        }
        for (name, route) in &other.names.0 {
            if let Some(handler) = &route.main {
                self.set_main(name, Arc::clone(handler));
            }
        }
        for extra in &other.extras {
            self.add_extra(Arc::clone(extra));
        }
    }

    /// The handler that `on` has put under the longest name that fits.
    pub(super) fn most_specific(&self, name: &FullName) -> Option<&BoxHandler<S>> {
        (name.fitting()).find_map(|name| self.names.0.get(name)?.main.as_deref())
    }

    /// The handlers of `also` and `always` that take the delivery.
    pub(super) fn extras(&self, name: &FullName, state: &S) -> Vec<Call<'_, S>> {
        (self.extras.iter())
            .filter(|extra| extra.name.as_ref().is_none_or(|wanted| name.fits(wanted)))
            .map(|extra| (&*extra.handler, (extra.clone_state)(state)))
            .collect()
    }

    #[track_caller]
    fn route(&mut self, name: &str) -> &mut Route<S> {
        if let Err(fault) = event_names::check(name) {
            panic!("tower-webhook: the event name {name:?} {fault}");
        }
        self.names.0.entry(name.into()).or_insert(Route {
            main: None,
            has_warned: AtomicBool::new(false),
        })
    }
}

impl<S> Clone for Routes<S> {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.merge(self);
        copy
    }
}
