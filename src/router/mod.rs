//! Sends each verified delivery to the Axum handler for its event.

use crate::{
    BoxFuture, Delivery, ExtractRejection, FailureCause, Outcome,
    body::BufferedBody,
    compression::is_compressed,
    event_names::{self, EventNames},
    extract::{unreadable_body, verified},
    log,
};
use axum::{
    RequestExt,
    body::Body,
    extract::Request,
    handler::Handler,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError};
use std::{fmt, sync::Arc};

const NO_HANDLER: &str =
    "ignored: the delivery is authentic, but the receiver has no handler for this event.";

type BoxHandler<S> = Arc<dyn Fn(Request, S) -> BoxFuture<Response> + Send + Sync>;

/// An Axum handler that passes each verified delivery to the handler for its event. Needs the
/// `router` feature.
///
/// ```
/// use axum::{Router, routing::post};
/// use tower_webhook::{EventRouter, GithubSignature, Payload};
///
/// #[derive(serde::Deserialize)]
/// struct PullRequest {
///     number: u64,
/// }
///
/// async fn deploy() {}
///
/// async fn review(Payload(pull): Payload<PullRequest>) {
///     println!("reviewing #{}", pull.number);
/// }
///
/// let events = EventRouter::new()
///     .on("push", deploy)
///     .on("pull_request.opened", review);
/// let app: Router = Router::new()
///     .route("/webhook", post(events))
///     .route_layer(GithubSignature::new("a secret"));
/// ```
///
/// The handlers are ordinary Axum handlers. Each can take `State`, a [`Delivery`], and a
/// [`Payload`](crate::Payload) of its own type. `S` is the router's state.
///
/// A delivery that has no handler, `ping` included, gets 200 `ignored` and a log line, unless there
/// is a [`fallback`](Self::fallback). The replay guard does not record it. On a route without the
/// layer, every request gets 500 `missing_layer`. If the scheme names no events and there is no
/// fallback, every delivery gets 500 `missing_event`.
///
/// If a delivery's name cannot be found, that log line is a warning. If the name is in a body that is
/// still compressed, the delivery gets 503: put a layer that decompresses it between the verifying
/// layer and the router.
///
/// **GitHub does not sign the event's name**, only the action. Whoever captures a delivery can send
/// its body again under another event, so a handler must decide what matters from the body.
#[must_use]
pub struct EventRouter<S = ()> {
    routes: Arc<EventNames<BoxHandler<S>>>,
    fallback: Option<BoxHandler<S>>,
}

impl<S: Send + Sync + 'static> EventRouter<S> {
    /// Makes a router with no handlers.
    pub fn new() -> Self {
        Self {
            routes: Arc::default(),
            fallback: None,
        }
    }

    /// Adds the handler for an event. The most specific name that fits a delivery wins.
    ///
    /// | Name | Takes |
    /// |---|---|
    /// | `pull_request` | GitHub's event of that name, with any action |
    /// | `pull_request.opened` | That event, if the body's top-level `action` is `opened` |
    /// | `invoice.paid` | Stripe's event of that name |
    /// | `invoice` | Stripe's events whose names start with `invoice.` |
    ///
    /// # Panics
    ///
    /// If the name has been given before, or could never match: it is empty, has an empty part
    /// between its dots, has whitespace around it, or holds a `*`, a `,` or a `|`.
    #[track_caller]
    pub fn on<H: Handler<T, S>, T: 'static>(self, name: impl AsRef<str>, handler: H) -> Self {
        self.on_any([name], handler)
    }

    /// Adds one handler under each of several names, which are written as for [`on`](Self::on).
    ///
    /// ```
    /// # async fn review() {}
    /// let events: tower_webhook::EventRouter = tower_webhook::EventRouter::new()
    ///     .on_any(["pull_request.opened", "pull_request.synchronize"], review);
    /// ```
    ///
    /// # Panics
    ///
    /// If the list is empty, or `on` would panic for one of its names.
    #[track_caller]
    pub fn on_any<H: Handler<T, S>, T: 'static>(
        mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        handler: H,
    ) -> Self {
        let (mut names, handler) = (names.into_iter().peekable(), boxed(handler));
        assert!(
            names.peek().is_some(),
            "tower-webhook: `on_any` has no names, so its handler would never run"
        );
        for name in names {
            self.insert(name.as_ref(), &handler);
        }
        self
    }

    /// Adds the handlers and the fallback of another router, such as one from another module. The
    /// most specific name wins, whichever router it came from.
    ///
    /// ```
    /// # use tower_webhook::EventRouter;
    /// # async fn deploy() {}
    /// # async fn review() {}
    /// let deployments = EventRouter::new().on("push", deploy);
    /// let reviews = EventRouter::new().on("pull_request.opened", review);
    /// let events: EventRouter = deployments.merge(reviews);
    /// ```
    ///
    /// # Panics
    ///
    /// If both routers have the same name, or both have a fallback.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        assert!(
            self.fallback.is_none() || other.fallback.is_none(),
            "tower-webhook: a fallback is given to the `EventRouter` twice; set it on only one of \
             the routers that are merged"
        );
        for (name, handler) in &other.routes.0 {
            self.insert(name, handler);
        }
        self.fallback = self.fallback.or(other.fallback);
        self
    }

    /// Sets the handler for every verified delivery that no name fits. A further call replaces it.
    pub fn fallback<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self {
        self.fallback = Some(boxed(handler));
        self
    }

    #[track_caller]
    fn insert(&mut self, name: &str, handler: &BoxHandler<S>) {
        if let Err(fault) = event_names::check(name) {
            panic!("tower-webhook: the event name {name:?} {fault}");
        }
        let routes = &mut Arc::make_mut(&mut self.routes).0;
        assert!(
            routes.insert(name.into(), Arc::clone(handler)).is_none(),
            "tower-webhook: the event name {name:?} is given to the `EventRouter` twice; give each \
             name one handler"
        );
    }

    async fn route(self, request: Request, state: S) -> Result<Response, ExtractRejection> {
        let (request, name) = self.read_name(request).await?;
        let delivery = verified(request.extensions())?;
        let Ok(action) = name else {
            return Ok(still_compressed(delivery));
        };
        let scheme = &delivery.scheme().0;
        let event = delivery.event().unwrap_or_default();
        let has_actions = !scheme.action_fields.is_empty();
        let handler = (self.routes).most_specific(event, action.as_deref(), has_actions);
        Ok(match handler.or(self.fallback.as_ref()) {
            Some(handler) => handler(request, state).await,
            None => match scheme.check_has_event() {
                Ok(()) => ignore(delivery, action.as_deref()),
                Err(cause) => cannot_route(&cause),
            },
        })
    }

    /// Reads from the body what the routes depend on, and gives the action. The body may have been
    /// decompressed since it was verified. An event's name that only now can be read goes into the
    /// request's `Delivery`.
    async fn read_name(
        &self,
        request: Request,
    ) -> Result<(Request, Result<Option<String>, Compressed>), ExtractRejection> {
        let mut delivery = verified(request.extensions())?.clone();
        let scheme = Arc::clone(&delivery.scheme().0);
        let needs_event = |delivery: &Delivery| {
            !self.routes.0.is_empty() && !scheme.event_fields.is_empty() && delivery.lacks_event()
        };
        let needs_action = |delivery: &Delivery| {
            let event = delivery.event().unwrap_or_default();
            !scheme.action_fields.is_empty() && self.routes.depends_on_action(event)
        };
        if !needs_event(&delivery) && !needs_action(&delivery) {
            return Ok((request, Ok(None)));
        }

        let (mut request, body) = with_body(request).await?;
        if needs_event(&delivery) {
            delivery = delivery.with_fields_of(body.clone());
            request.extensions_mut().insert(delivery.clone());
        }
        let action = scheme.action_fields.read(&body);
        let is_incomplete = needs_event(&delivery) || (action.is_none() && needs_action(&delivery));
        if is_incomplete && is_compressed(request.headers(), &body) {
            return Ok((request, Err(Compressed)));
        }
        Ok((request, Ok(action)))
    }
}

/// The routes depend on a field of a body that is still compressed.
struct Compressed;

fn boxed<H: Handler<T, S>, T: 'static, S>(handler: H) -> BoxHandler<S> {
    Arc::new(move |request, state| Box::pin(handler.clone().call(request, state)))
}

/// Reads the body, and puts it back. Straight from the layer it is one frame, which is not copied.
async fn with_body(request: Request) -> Result<(Request, Bytes), ExtractRejection> {
    let (parts, body) = request.with_limited_body().into_parts();
    let body = body.collect().await.map_err(|error| {
        let error = error.into_inner();
        let status = if error.is::<LengthLimitError>() {
            StatusCode::PAYLOAD_TOO_LARGE
        } else {
            StatusCode::BAD_REQUEST
        };
        unreadable_body(status, error)
    })?;
    let trailers = body.trailers().cloned().map(Box::new);
    let data = body.to_bytes();
    let body = Body::new(BufferedBody::new(data.clone(), trailers));
    Ok((Request::from_parts(parts, body), data))
}

/// Every delivery would be ignored, and a success would keep the sender from retrying it.
fn cannot_route(cause: &str) -> Response {
    let text =
        format!("missing_event: {cause}, so use a plain handler in place of the `EventRouter`.");
    log::warn(format_args!("{text}"));
    (StatusCode::INTERNAL_SERVER_ERROR, text).into_response()
}

/// The delivery may well have a handler, so the sender must not forget it.
fn still_compressed(delivery: &Delivery) -> Response {
    let mut response = delivery.scheme().response(Outcome::Unavailable);
    response.extensions_mut().insert(FailureCause(
        "the body is compressed, so the event router cannot read which event it is; add \
         tower-http's `RequestDecompressionLayer` between the verifying layer and the router"
            .into(),
    ));
    response.map(Body::from)
}

fn ignore(delivery: &Delivery, _action: Option<&str>) -> Response {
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

impl<S: Send + Sync + 'static> Handler<(), S> for EventRouter<S> {
    type Future = std::pin::Pin<Box<dyn Future<Output = Response> + Send>>;

    fn call(self, request: Request, state: S) -> Self::Future {
        Box::pin(async move { self.route(request, state).await.into_response() })
    }
}

impl<S: Send + Sync + 'static> Default for EventRouter<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for EventRouter<S> {
    fn clone(&self) -> Self {
        Self {
            routes: Arc::clone(&self.routes),
            fallback: self.fallback.clone(),
        }
    }
}

impl<S> fmt::Debug for EventRouter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventRouter")
            .field("events", &self.routes.0.keys())
            .finish_non_exhaustive()
    }
}
