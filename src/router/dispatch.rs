//! Takes one delivery from its name to its handlers.

use super::{misspelling, name::read_name, routes::Routes, several, unrouted};
use crate::{ExtractRejection, event_names::FullName, extract::verified, log};
use axum::{extract::Request, response::Response};

pub(super) async fn dispatch<S>(
    routes: &Routes<S>,
    request: Request,
    state: S,
) -> Result<Response, ExtractRejection> {
    let (request, action) = read_name(&routes.names, request).await?;
    let delivery = verified(request.extensions())?;
    let Ok(action) = action else {
        return Ok(unrouted::still_compressed(delivery));
    };
    let scheme = &delivery.scheme().0;
    let event = delivery.event().unwrap_or_default();
    let name = FullName::new(event, action.as_deref(), !scheme.action.is_empty());

    let routed = routes.most_specific(&name);
    if routed.is_none() {
        misspelling::warn(&routes.names, &name);
    }
    let main = routed.or(routes.fallback.as_deref());
    let extras = routes.extras(&name, &state);

    // An `always` handler must not hide that the named ones cannot be reached.
    if main.is_none() && (extras.is_empty() || !routes.names.0.is_empty()) {
        if let Err(cause) = scheme.check_has_event() {
            return Ok(unrouted::cannot_route(&cause));
        }
        if delivery.lacks_event() && !extras.is_empty() {
            log::warn(format_args!(
                "the event's name cannot be found, so the event router runs only its `always` handlers"
            ));
        }
    }
    match (main, extras.is_empty()) {
        (None, true) => Ok(unrouted::ignore(delivery, action.as_deref())),
        (Some(main), true) => Ok(main.call(request, state).await),
        (main, false) => several::run(main.map(|main| (main, state)), extras, request).await,
    }
}
