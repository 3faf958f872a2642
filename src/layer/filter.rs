//! Asks the user's event list and filters whether they want a verified delivery.

use super::config::Config;
use crate::{
    Delivery,
    Outcome::{Ignored, Unavailable},
    Refusal,
    compression::is_compressed,
};
use http::request::Parts;

pub(super) fn filter(
    config: &Config,
    delivery: &Delivery,
    parts: &Parts,
    body: &[u8],
) -> Result<(), Refusal> {
    let events = &config.events;
    if !events.is_empty() && !delivery.event().is_some_and(|name| events.contains(name)) {
        return Err(if !delivery.lacks_event() {
            Ignored.because("the event is not in the layer's list")
        } else if is_compressed(&parts.headers, body) {
            Unavailable.because(
                "the body is compressed, so `only_events` cannot read the event's name; replace it \
                 with an `EventRouter`, and add tower-http's `RequestDecompressionLayer` between \
                 this layer and that router",
            )
        } else {
            Ignored.because("the event's name cannot be found, so `only_events` skips the delivery")
        });
    }
    if !(config.filters.iter()).all(|wanted| wanted(delivery, parts, body)) {
        return Err(Ignored.because(match delivery.lacks_event() {
            true => "a filter does not want the delivery, whose event's name cannot be found",
            false => "a filter does not want the delivery",
        }));
    }
    Ok(())
}
