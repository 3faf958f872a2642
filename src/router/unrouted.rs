//! The router's own answers, for a delivery that no handler takes.

use crate::{Delivery, FailureCause, Outcome, log};
use axum::{
    body::Body,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use http::StatusCode;

const NO_HANDLER: &str =
    "ignored: the delivery is authentic, but the receiver has no handler for this event.";

/// Every delivery would be ignored, and a success would keep the sender from retrying it.
pub(super) fn cannot_route(cause: &str) -> Response {
    let text =
        format!("missing_event: {cause}, so use a plain handler in place of the `EventRouter`.");
    log::warn(format_args!("{text}"));
    (StatusCode::INTERNAL_SERVER_ERROR, text).into_response()
}

/// The delivery may well have a handler, so the sender must not forget it.
pub(super) fn still_compressed(delivery: &Delivery) -> Response {
    let mut response = delivery.scheme().response(Outcome::Unavailable);
    response.extensions_mut().insert(FailureCause(
        "the body is compressed, so the event router cannot read which event it is; add \
         tower-http's `RequestDecompressionLayer` between the verifying layer and the router"
            .into(),
    ));
    response.map(Body::from)
}

pub(super) fn ignore(delivery: &Delivery, _action: Option<&str>) -> Response {
    #[cfg(feature = "tracing")]
    {
        let name = |text| tracing::field::display(log::Quoted::name(text));
        let hint = match delivery.scheme().0.handshake {
            Some(_) => "; if it is the sender's handshake, add `.answer_handshakes()` to the layer",
            None => "",
        };
        if delivery.lacks_event() {
            tracing::warn!(
                target: "tower_webhook",
                code = Outcome::Ignored.code(),
                delivery_id = delivery.id_for_log().map(name),
                "the event's name cannot be found, so the event router skips the delivery; give \
                 the router a `fallback` for such deliveries{hint}"
            );
        } else {
            tracing::info!(
                target: "tower_webhook",
                code = Outcome::Ignored.code(),
                event = delivery.event().map(name),
                action = _action.map(name),
                delivery_id = delivery.id_for_log().map(name),
                "the event router has no handler for this event{hint}"
            );
        }
    }
    let mut response = delivery.scheme().response(Outcome::Ignored);
    // A sender that demands another body keeps it.
    if response.body() == Outcome::Ignored.text() {
        *response.body_mut() = Bytes::from_static(NO_HANDLER.as_bytes());
    }
    response.map(Body::from)
}
