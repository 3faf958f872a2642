//! Reads a delivery's event and action from its body, if the router's names need them.

use super::body::buffered;
use crate::{
    Delivery, ExtractRejection, compression::is_compressed, event_names::EventNames,
    extract::verified,
};
use axum::{body::Body, extract::Request};
use std::sync::Arc;

/// The names depend on a field of a body that is still compressed.
pub(super) struct Compressed;

/// Reads from the body what the names depend on, and gives the action. The body may have been
/// decompressed since it was verified. An event's name that only now can be read goes into the
/// request's `Delivery`.
pub(super) async fn read_name<T>(
    names: &EventNames<T>,
    request: Request,
) -> Result<(Request, Result<Option<String>, Compressed>), ExtractRejection> {
    let mut delivery = verified(request.extensions())?.clone();
    let scheme = Arc::clone(&delivery.scheme().0);
    let needs_event = |delivery: &Delivery| {
        !names.0.is_empty() && scheme.event.has_fields() && delivery.lacks_event()
    };
    let needs_action = |delivery: &Delivery| {
        let event = delivery.event().unwrap_or_default();
        !scheme.action.is_empty() && names.depends_on_action(event)
    };
    if !needs_event(&delivery) && !needs_action(&delivery) {
        return Ok((request, Ok(None)));
    }

    let request = buffered(request).await?;
    let body = request.body().clone().into_bytes();
    let mut request = request.map(Body::new);
    if needs_event(&delivery) {
        delivery = delivery.with_fields_of(body.clone());
        request.extensions_mut().insert(delivery.clone());
    }
    let action = scheme.action.field(&body);
    let is_incomplete = needs_event(&delivery) || (action.is_none() && needs_action(&delivery));
    if is_incomplete && is_compressed(request.headers(), &body) {
        return Ok((request, Err(Compressed)));
    }
    Ok((request, Ok(action)))
}
