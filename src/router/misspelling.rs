//! Warns of a name that may be a misspelling, since its handler would otherwise just never run.

use super::routes::Route;
use crate::{
    event_names::{EventNames, FullName},
    log::{self, Quoted},
    scheme::names::edits,
};
use std::sync::atomic::Ordering::Relaxed;

/// Warns of each name that nearly fits the delivery, once in the life of the router.
pub(super) fn warn<S>(names: &EventNames<Route<S>>, delivery: &FullName) {
    for (name, route) in &names.0 {
        // Under `issue.opened`, the action of an `issues` event is not read, so it is not compared.
        let dot = name.find('.').filter(|_| delivery.lacks_action);
        let (compared, rest) = name.split_at(dot.unwrap_or(name.len()));
        let Some(near) = delivery.fitting().find(|other| is_near(compared, other)) else {
            continue;
        };
        // If the router has that name too, these are two events.
        let meant = format!("{near}{rest}");
        if !names.0.contains_key(&meant) && !route.has_warned.swap(true, Relaxed) {
            log::warn(format_args!(
                "the event router has the name {}, which nearly fits a delivery; did you mean {}?",
                Quoted::name(name),
                Quoted::name(&meant)
            ));
        }
    }
}

fn is_near(one: &str, other: &str) -> bool {
    one.len().abs_diff(other.len()) <= 1
        && edits(&one.to_ascii_lowercase(), &other.to_ascii_lowercase()) <= 1
}
