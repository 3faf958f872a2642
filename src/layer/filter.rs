//! Asks the user's event list and filters whether they want a verified delivery.

use super::config::Config;
use crate::{Delivery, Outcome::Ignored, Refusal, body::BufferedBody};
use http::{Request, request::Parts};

#[inline]
pub(super) fn filter(config: &Config, request: &mut Request<BufferedBody>) -> Result<(), Refusal> {
    if config.events.is_empty() && config.filters.is_empty() {
        return Ok(());
    }
    // A request cannot lend its `Parts`.
    let (parts, body) = std::mem::take(request).into_parts();
    let result = ask(config, &parts, &body.data);
    *request = Request::from_parts(parts, body);
    result
}

fn ask(config: &Config, parts: &Parts, body: &[u8]) -> Result<(), Refusal> {
    let delivery: &Delivery = parts.extensions.get().expect("verification inserted it");
    let is_event = |name: &String| Some(name.as_str()) == delivery.event();
    if !config.events.is_empty() && !config.events.iter().any(is_event) {
        return Err(Ignored.because("the event is not in the layer's list"));
    }
    if !config
        .filters
        .iter()
        .all(|wanted| wanted(delivery, parts, body))
    {
        return Err(Ignored.because("a filter does not want the delivery"));
    }
    Ok(())
}
