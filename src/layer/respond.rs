//! Makes the layer's own responses. They are fixed text: nothing from the request reaches them.

use super::config::Config;
use crate::{Outcome, Refusal};
use bytes::Bytes;
use http::{
    HeaderValue, Response, StatusCode,
    header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE},
};

pub(super) fn respond(config: &Config, refusal: &Refusal) -> Response<Bytes> {
    let Refusal {
        outcome, status, ..
    } = *refusal;
    let mut response = Response::new(Bytes::from_static(outcome.text().as_bytes()));
    *response.status_mut() = status;

    let mut set = |name, value| {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value))
    };
    set(CONTENT_TYPE, "text/plain; charset=utf-8");
    if status == StatusCode::UNAUTHORIZED {
        set(WWW_AUTHENTICATE, "Webhook-Signature realm=\"webhook\"");
    }
    if outcome == Outcome::Unavailable {
        set(RETRY_AFTER, "5");
    }

    if let Some(hook) = &config.hook {
        response = hook(outcome, response);
    }
    response.extensions_mut().insert(outcome);
    response
}
