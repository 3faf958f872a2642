//! The handler that commits a verified delivery, and then answers its sender.

mod commits;

pub(crate) use commits::Commits;

use crate::{Inbox, LOG, error::Result, order, payload, store::Labels};
use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, FromRequestParts, OriginalUri, Request},
    handler::Handler,
    response::{IntoResponse, Response},
};
use commits::Waiting;
use percent_encoding::percent_decode_str;
use std::{
    fmt, iter,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    sync::Arc,
};
use tokio::time::Instant;
use tower_webhook::{Delivery, Outcome, StoredDelivery, replay::DeliveryKeys};
use tracing::Instrument;

type KeyFn = dyn Fn(&StoredDelivery) -> Option<String> + Send + Sync;

/// The Axum handler that commits each delivery to an [`Inbox`], from [`Inbox::receiver`].
///
/// It goes behind a verifying layer. Without one, it stores nothing and answers 500
/// `missing_layer`. That layer must have no `acknowledge_after`, which would answer before the
/// commit, and no replay guard, which would stop the redelivery of one that has failed.
///
/// | The sender gets | When |
/// |---|---|
/// | 202 `accepted` | The delivery is committed. One that had failed or was ignored starts again |
/// | 200 `duplicate` | The same delivery, to the same path, is waiting, running or done |
/// | 503 `unavailable` | The commit failed or took too long, or too many bytes are waiting for theirs |
///
/// A sender that demands another status or body gets that, such as an empty 200 for Slack.
#[derive(Clone)]
#[must_use]
pub struct Receiver {
    inbox: Inbox,
    key: Option<Arc<KeyFn>>,
}

impl Receiver {
    pub(crate) fn new(inbox: Inbox) -> Self {
        Self { inbox, key: None }
    }

    /// Runs deliveries that have the same key one at a time, in the order of their commits, across
    /// all processes. `None` means that a delivery needs no order.
    ///
    /// A delivery that waits for another attempt keeps its place. One that has failed for good lets
    /// the next run. Other keys never wait for it. All of an inbox's routes share one set of keys.
    ///
    /// [`github_issue_key`](crate::github_issue_key) orders each issue and pull request. This
    /// orders each tenant:
    ///
    /// ```
    /// # fn example(inbox: webhook_inbox::Inbox) {
    /// let receiver = inbox
    ///     .receiver()
    ///     .one_at_a_time_by(|delivery| Some(delivery.tenant()?.to_owned()));
    /// # }
    /// ```
    ///
    /// If the function panics, that is logged, and the delivery is stored with no key.
    pub fn one_at_a_time_by(
        mut self,
        key: impl Fn(&StoredDelivery) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        self.key = Some(Arc::new(key));
        self
    }

    async fn receive(self, request: Request) -> Response {
        let arrived = Instant::now();
        let (delivery, path, body, stored) = match take_apart(request).await {
            Ok(parts) => parts,
            Err(rejection) => return rejection,
        };
        let (scheme, labels) = (delivery.scheme().clone(), Labels::of(&stored));

        // In a task of its own, so that a sender who hangs up does not cancel it.
        let store = async move {
            let result = self.store(&delivery, &path, &body, stored, arrived).await;
            report(labels, &result, arrived);
            result
        };
        let outcome = match tokio::spawn(store.in_current_span()).await {
            Ok(Ok(outcome)) => outcome,
            _ => Outcome::Unavailable,
        };
        scheme.response(outcome).map(Body::from)
    }

    async fn store(
        self,
        delivery: &Delivery,
        path: &str,
        body: &Bytes,
        stored: StoredDelivery,
        arrived: Instant,
    ) -> Result<Outcome> {
        let commits = &self.inbox.0.commits;
        let room = commits.reserve(body.len())?;
        let identities = identities(path, delivery, body).await;
        let with_key = move || (self.key.and_then(|key| order_key(&*key, &stored)), stored);
        let (order_key, stored) = payload::process(body.len(), with_key).await;
        let waiting = Waiting {
            stored,
            identities,
            order_key,
        };
        commits.commit(waiting, room, arrived).await
    }
}

/// The bodies share their bytes.
async fn take_apart(
    request: Request,
) -> Result<(Delivery, String, Bytes, StoredDelivery), Response> {
    let (mut parts, body) = request.into_parts();
    let delivery = Delivery::from_request_parts(&mut parts, &()).await;
    let delivery = delivery.map_err(IntoResponse::into_response)?;
    let Ok(OriginalUri(uri)) = OriginalUri::from_request_parts(&mut parts, &()).await;

    // The extensions hold the limit on the body's size.
    let mut for_body = Request::new(body);
    *for_body.extensions_mut() = parts.extensions.clone();
    let body = Bytes::from_request(for_body, &()).await;
    let body = body.map_err(IntoResponse::into_response)?;

    let request = Request::from_parts(parts, Body::from(body.clone()));
    let stored = StoredDelivery::from_request(request, &()).await;
    let stored = stored.map_err(IntoResponse::into_response)?;
    Ok((delivery, uri.path().into(), body, stored))
}

/// The replay guard's keys, with the one to store first. This is a stored format.
///
/// The path stands for the guard's application. Two hooks that send one event to two routes are
/// for two sets of handlers, and both must run. It is decoded, so that another spelling of one path
/// does not make a replay look new.
pub(crate) async fn identities(path: &str, delivery: &Delivery, body: &Bytes) -> Vec<String> {
    let path = percent_decode_str(path).decode_utf8_lossy();
    let Some(keys) = DeliveryKeys::of(&path, delivery, body).await else {
        return Vec::new();
    };
    let keys = iter::once(keys.record()).chain(keys.others());
    keys.map(ToString::to_string).collect()
}

/// GitHub would not send a refused delivery again, so it is better stored out of order than lost.
fn order_key(key: &KeyFn, stored: &StoredDelivery) -> Option<String> {
    let key = catch_unwind(AssertUnwindSafe(|| key(stored))).unwrap_or_else(|_| {
        tracing::error!(
            target: LOG,
            delivery_id = Labels::of(stored).delivery_id,
            "the function of `one_at_a_time_by` panicked, so the delivery is stored with no key"
        );
        None
    });
    key.as_deref().map(order::stored_key)
}

fn report(labels: Labels, result: &Result<Outcome>, arrived: Instant) {
    let code = result.as_ref().unwrap_or(&Outcome::Unavailable).code();
    let Labels {
        scheme,
        event,
        delivery_id,
    } = labels;
    match result {
        Ok(_) => {
            tracing::debug!(target: LOG, code, scheme, event, delivery_id, "delivery received")
        }
        Err(cause) => {
            tracing::error!(target: LOG, code, scheme, event, delivery_id, %cause, "cannot queue the delivery");
        }
    }
    metrics::counter!("webhook_inbox_received_total", "scheme" => scheme, "code" => code)
        .increment(1);
    metrics::histogram!("webhook_inbox_commit_seconds").record(arrived.elapsed());
}

impl<S> Handler<(), S> for Receiver {
    type Future = Pin<Box<dyn Future<Output = Response> + Send>>;

    fn call(self, request: Request, _: S) -> Self::Future {
        Box::pin(self.receive(request))
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("has_key", &self.key.is_some())
            .finish_non_exhaustive()
    }
}
