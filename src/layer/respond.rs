//! Makes the layer's own responses. They are fixed text: nothing from the request reaches them.

use super::config::Config;
use crate::Refusal;
use bytes::Bytes;
use http::Response;

pub(super) fn respond(config: &Config, refusal: &Refusal) -> Response<Bytes> {
    let outcome = refusal.outcome;
    let mut response = config.rules.scheme.response(outcome);
    if let Some(hook) = &config.hook {
        response = hook(outcome, response);
        response.extensions_mut().insert(outcome);
    }
    response
}
