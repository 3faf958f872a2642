//! Sends each verified delivery to the Axum handlers for its event.
//!
//! This file is the API. The way of a delivery is in `dispatch.rs`.

mod body;
mod dispatch;
mod handler;
mod misspelling;
mod name;
mod routes;
mod several;
mod unrouted;

use axum::{
    extract::Request,
    handler::Handler,
    response::{IntoResponse, Response},
};
use handler::BoxHandler;
use routes::{Extra, Routes};
use std::{fmt, sync::Arc};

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
/// The handlers are ordinary Axum handlers. Each can take `State`, a [`Delivery`](crate::Delivery), and a
/// [`Payload`](crate::Payload) or [`GithubEvent`](crate::GithubEvent) of its own type. One that can
/// fail returns a [`HandlerError`](crate::HandlerError). `S` is the router's state.
///
/// Each delivery has at most one main handler, which [`on`](Self::on) or
/// [`fallback`](Self::fallback) sets. [`also`](Self::also) and [`always`](Self::always) add handlers
/// that run beside it.
///
/// A delivery that has no handler, `ping` included, gets 200 `ignored` and a log line, unless there
/// is a [`fallback`](Self::fallback). The replay guard does not record it. On a route without the
/// layer, every request gets 500 `missing_layer`. If the scheme names no events, every delivery gets
/// 500 `missing_event`, unless there is a fallback or the router has only `always` handlers.
///
/// If no name given to `on` fits a delivery, and one of the router's names is one letter away from the
/// delivery's or differs only in case, the log warns of that name once.
///
/// If a delivery's name cannot be found, the `ignored` log line is a warning. If the name is in a body
/// that is still compressed, no handler runs and the delivery gets 503: put a layer that decompresses
/// it between the verifying layer and the router.
///
/// **GitHub does not sign the event's name**, only the action. Whoever captures a delivery can send
/// its body again under another event, so a handler must decide what matters from the body.
#[must_use]
pub struct EventRouter<S = ()> {
    routes: Arc<Routes<S>>,
}

impl<S: Send + Sync + 'static> EventRouter<S> {
    /// Makes a router with no handlers.
    pub fn new() -> Self {
        Self {
            routes: Arc::new(Routes::new()),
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
        let (mut names, handler) = (names.into_iter().peekable(), BoxHandler::new(handler));
        assert!(
            names.peek().is_some(),
            "tower-webhook: `on_any` has no names, so its handler would never run"
        );
        for name in names {
            self.routes_mut()
                .set_main(name.as_ref(), Arc::clone(&handler));
        }
        self
    }

    /// Adds a handler that runs beside the main one, for every delivery that the name fits. The name is
    /// written as for [`on`](Self::on), and may be given any number of times.
    ///
    /// ```
    /// # async fn greet() {}
    /// # async fn label() {}
    /// # async fn audit() {}
    /// let events: tower_webhook::EventRouter = tower_webhook::EventRouter::new()
    ///     .on("issues.opened", greet)
    ///     .also("issues.opened", label)
    ///     .also("issues", audit);
    /// ```
    ///
    /// A delivery's handlers run one after another: the main handler, and then the others in the order
    /// in which they were added. Each gets the whole request, and runs even if an earlier one has failed
    /// or panicked.
    ///
    /// | If | The answer is |
    /// |---|---|
    /// | All succeed | The main handler's, or an empty 200 if there is none |
    /// | Some answer with a status that is not 2xx, or panic | The first failure. If that is a panic, it continues once the others have run. Each further failure gets a log line of its own |
    ///
    /// **After a failure, a retry runs all the handlers again**, so each must be safe to repeat. If the
    /// first failure is [permanent](crate::HandlerError::permanent), a queue retries none of them.
    ///
    /// A delivery that any handler has taken is not `ignored`, so the replay guard records it.
    ///
    /// # Panics
    ///
    /// If the name could never match, as `on` describes.
    #[track_caller]
    pub fn also<H: Handler<T, S>, T: 'static>(mut self, name: impl AsRef<str>, handler: H) -> Self
    where
        S: Clone,
    {
        let extra = Extra::new(Some(name.as_ref()), BoxHandler::new(handler));
        self.routes_mut().add_extra(extra);
        self
    }

    /// Adds a handler that runs for every delivery, beside any others, as [`also`](Self::also)
    /// describes. Use it to count or to log. With it, as with a [`fallback`](Self::fallback), no delivery
    /// is `ignored`.
    pub fn always<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self
    where
        S: Clone,
    {
        let extra = Extra::new(None, BoxHandler::new(handler));
        self.routes_mut().add_extra(extra);
        self
    }

    /// Adds the handlers and the fallback of another router, such as one from another module. The
    /// most specific name wins, whichever router it came from. The `also` and `always` handlers of both
    /// are kept, and see the deliveries of both.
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
    /// If both routers have given the same name to `on`, or both have a fallback.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        self.routes_mut().merge(&other.routes);
        self
    }

    /// Sets the main handler for every verified delivery that no name given to [`on`](Self::on) fits.
    /// A further call replaces it.
    pub fn fallback<H: Handler<T, S>, T: 'static>(mut self, handler: H) -> Self {
        self.routes_mut().fallback = Some(BoxHandler::new(handler));
        self
    }

    fn routes_mut(&mut self) -> &mut Routes<S> {
        Arc::make_mut(&mut self.routes)
    }
}

impl<S: Send + Sync + 'static> Handler<(), S> for EventRouter<S> {
    type Future = std::pin::Pin<Box<dyn Future<Output = Response> + Send>>;

    fn call(self, request: Request, state: S) -> Self::Future {
        Box::pin(async move {
            dispatch::dispatch(&self.routes, request, state)
                .await
                .into_response()
        })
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
        }
    }
}

impl<S> fmt::Debug for EventRouter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventRouter")
            .field("events", &self.routes.names.0.keys())
            .finish_non_exhaustive()
    }
}
