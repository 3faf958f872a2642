//! How event names are written and matched.
//!
//! A delivery's full name is its event, then a dot and its action if it has one. `only_events` looks
//! up the event alone. The router looks up the full name, and then each shorter name that ends
//! before one of its dots.
#![cfg_attr(not(feature = "router"), allow(dead_code))]

use std::{collections::BTreeMap, iter::successors};

/// A value, such as a handler, under each name.
#[derive(Clone)]
pub(crate) struct EventNames<T>(pub(crate) BTreeMap<String, T>);

/// Says what is wrong with a name that no event would have.
pub(crate) fn check(name: &str) -> Result<(), &'static str> {
    if name.contains('*') {
        return Err("holds a `*`; write `issues` for every action of an event, or use `fallback`");
    }
    if name.contains([',', '|']) {
        return Err(
            "looks like a list; give the names one by one, as in `on_any([\"push\", \"create\"], …)`",
        );
    }
    if name
        .split('.')
        .any(|part| part.is_empty() || part.trim() != part)
    {
        return Err("has an empty part or whitespace around one; write it like `issues.opened`");
    }
    Ok(())
}

/// A delivery's event, then a dot and its action if that is known.
pub(crate) struct FullName {
    /// `None` if no name may fit.
    text: Option<String>,
    /// Whether the sender has actions, and this delivery's was not read or not found.
    pub(crate) lacks_action: bool,
}

impl FullName {
    /// Where the sender has actions, an event with a dot fits nothing. An unsigned header could
    /// otherwise pose as the signed action.
    pub(crate) fn new(event: &str, action: Option<&str>, has_actions: bool) -> Self {
        let is_usable = !(event.is_empty() || (has_actions && event.contains('.')));
        Self {
            text: is_usable.then(|| match action {
                Some(action) => format!("{event}.{action}"),
                None => event.into(),
            }),
            lacks_action: has_actions && action.is_none(),
        }
    }

    /// The names that fit the delivery, longest first.
    pub(crate) fn fitting(&self) -> impl Iterator<Item = &str> {
        successors(self.text.as_deref(), |name| Some(name.rsplit_once('.')?.0))
    }

    pub(crate) fn fits(&self, name: &str) -> bool {
        self.fitting().any(|fitting| fitting == name)
    }
}

impl<T> EventNames<T> {
    /// Whether a name fits this event only with a certain action.
    pub(crate) fn depends_on_action(&self, event: &str) -> bool {
        let mut rests = self.0.keys().filter_map(|name| name.strip_prefix(event));
        rests.any(|rest| rest.starts_with('.'))
    }
}

impl<T> Default for EventNames<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}
