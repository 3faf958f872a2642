//! A verified delivery as a value, for a durable queue.

mod format;

use crate::{
    ConfigError, Delivery, ExtractRejection, Scheme,
    body::BufferedBody,
    extract::{unreadable_body, verified},
    intake::Limits,
    layer::axum_limit,
    log::Quoted,
};
use axum::extract::{FromRequest, OriginalUri};
use bytes::Bytes;
use format::StoredBytes;
use http::{HeaderName, HeaderValue, Request};
use std::fmt;

/// A verified delivery that can be serialized, and later given to your handlers in any process.
/// Needs the features `axum` and `serde`.
///
/// It is an extractor, and must be a handler's last argument. On a route without the layer it
/// answers 500 `missing_layer`. The crate `webhook-inbox` is a whole
/// [durable queue](crate::manual::inbox) that is built on it.
///
/// ```
/// use axum::{BoxError, Router, http::StatusCode};
/// use tower::ServiceExt;
/// use tower_webhook::{Scheme, StoredDelivery};
/// # async fn commit(_row: Vec<u8>) -> Result<(), BoxError> { Ok(()) }
///
/// // Behind the layer. Answer with a 2xx only after the commit.
/// async fn receive(stored: StoredDelivery) -> StatusCode {
///     let row = serde_json::to_vec(&stored).expect("JSON can hold every delivery");
///     match commit(row).await {
///         Ok(()) => StatusCode::ACCEPTED,
///         Err(_) => StatusCode::SERVICE_UNAVAILABLE,
///     }
/// }
///
/// // In a worker, with no secret. `handlers` has your routes, and no layer.
/// async fn work(row: &[u8], handlers: Router) -> Result<StatusCode, BoxError> {
///     let stored: StoredDelivery = serde_json::from_slice(row)?;
///     let request = stored.into_trusted_request(&Scheme::github())?;
///     Ok(handlers.oneshot(request).await?.status())
/// }
/// ```
///
/// **Nothing is verified again, so whoever can write to your queue can forge a delivery.** For the
/// same reason, never deserialize one from a request.
///
/// # What it keeps
///
/// It keeps the exact body, the method, the URI with its query, the headers, and all that
/// [`Delivery`] knows. Under [`Router::nest`](axum::Router::nest), the URI is the whole one, with
/// the prefix. It keeps no trailers, and no extensions such as the peer's address.
///
/// It leaves out the headers that could let a reader of the queue send requests:
///
/// - the scheme's signature or token;
/// - any other header whose name marks a key, a secret, a token, a password, a cookie or a signature,
///   such as `Authorization` or a gateway's `X-Api-Key`. Gitea sends copies of its signature, for
///   example, and GitLab can send its secret token beside a signature.
///
/// It keeps `Idempotency-Key`, and the headers that the scheme reads, such as Bitbucket's
/// `X-Event-Key`.
///
/// To leave out more, remove it in a middleware inside the layer.
///
#[doc = include_str!("format.md")]
#[derive(Clone)]
pub struct StoredDelivery {
    scheme: String,
    event: Option<String>,
    id: Option<String>,
    hook_id: Option<String>,
    tenant: Option<String>,
    secret_index: usize,
    secret_name: Option<String>,
    method: String,
    uri: String,
    headers: Vec<(String, StoredBytes)>,
    body: StoredBytes,
}

impl StoredDelivery {
    /// The [name](Scheme::name) of the scheme that verified it. If one queue serves several
    /// senders, this tells the worker which scheme to give to
    /// [`into_trusted_request`](Self::into_trusted_request).
    pub fn scheme_name(&self) -> &str {
        &self.scheme
    }

    /// The event's name, as [`Delivery::event`] gave it. **A name from a header is not signed.**
    pub fn event(&self) -> Option<&str> {
        self.event.as_deref()
    }

    /// The delivery's id, as [`Delivery::id`] gave it. **Most senders do not sign it.**
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// The id of the [`Tenant`](crate::Tenant) whose secret matched, if the layer has a lookup.
    pub fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// The body's exact bytes.
    pub fn body(&self) -> &[u8] {
        &self.body.0
    }

    /// Makes the request that the layer passed on, with its [`Delivery`]. Give it to handlers that
    /// have no layer in front of them, since it has no signature.
    ///
    /// **This trusts the storage, and verifies nothing.** A signed time may be of any age. Axum's
    /// extractors take the body whatever its size.
    ///
    /// # Errors
    ///
    /// If a scheme of another name verified the delivery, or if another program wrote the row and
    /// its method, URI or headers are not valid HTTP.
    pub fn into_trusted_request(
        self,
        scheme: &Scheme,
    ) -> Result<Request<BufferedBody>, ConfigError> {
        if self.scheme != scheme.name() {
            return Err(ConfigError::new(format!(
                "the stored delivery was verified by the scheme {}, not by {}; pass the scheme \
                 that the receiver's layer has",
                Quoted::name(&self.scheme),
                Quoted::name(scheme.name()),
            )));
        }
        let delivery = Delivery::from_trusted_storage(
            scheme,
            [self.event(), self.id(), self.hook_id.as_deref()],
            (self.secret_index, self.secret_name.as_deref()),
            self.tenant(),
            &self.body.0,
        );
        // Not unlimited, because a layer in front of the handlers may decompress the body.
        let limit = self.body().len().max(Limits::default().max_body_size);

        let mut request = Request::builder().method(&*self.method).uri(self.uri);
        for (name, value) in self.headers {
            request = request.header(name, &value.0[..]);
        }
        let request = request
            .extension(delivery)
            .body(self.body.0.into())
            .map_err(|error| ConfigError::new(format::damage(error)))?;
        Ok(axum_limit::raise(request, limit))
    }
}

impl<S: Send + Sync> FromRequest<S> for StoredDelivery {
    type Rejection = ExtractRejection;

    async fn from_request(
        request: axum::extract::Request,
        state: &S,
    ) -> Result<Self, ExtractRejection> {
        let delivery = verified(request.extensions())?.clone();
        let method = request.method().to_string();
        // A nested router has removed its own prefix from `uri`.
        let uri = match request.extensions().get() {
            Some(OriginalUri(original)) => original.to_string(),
            None => request.uri().to_string(),
        };
        let copy = |value: &HeaderValue| StoredBytes(Bytes::copy_from_slice(value.as_bytes()));
        let headers = (request.headers().iter())
            .filter(|(name, _)| !is_credential(name, &delivery))
            .map(|(name, value)| (name.to_string(), copy(value)))
            .collect();
        let body = Bytes::from_request(request, state)
            .await
            .map_err(|error| unreadable_body(error.status(), error))?;
        Ok(Self {
            scheme: delivery.scheme().name().into(),
            event: delivery.event().map(Into::into),
            id: delivery.id().map(Into::into),
            hook_id: delivery.hook_id().map(Into::into),
            tenant: delivery.tenant().map(Into::into),
            secret_index: delivery.secret_index(),
            secret_name: delivery.secret_name().map(Into::into),
            method,
            uri,
            headers,
            body: StoredBytes(body),
        })
    }
}

fn is_credential(name: &HeaderName, delivery: &Delivery) -> bool {
    /// Anywhere in a name.
    const MARKS: [&str; 9] = [
        "authorization",
        "cookie",
        "credential",
        "hmac",
        "jwt",
        "passw",
        "secret",
        "signature",
        "token",
    ];
    let (scheme, text) = (&delivery.scheme().0, name.as_str());
    if scheme.is_signature_header(name) {
        return true;
    }
    if scheme.has_header(text.as_bytes()) || text.ends_with("idempotency-key") {
        return false;
    }
    let is_key = |word: &str| word.ends_with("key") || word.ends_with("keys");
    MARKS.iter().any(|mark| text.contains(mark))
        || text.split(|c: char| !c.is_ascii_alphabetic()).any(is_key)
        || text.ends_with("auth")
}

/// Leaves out the body, the URI and the headers, which may be large or private.
impl fmt::Debug for StoredDelivery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredDelivery")
            .field("scheme", &self.scheme)
            .field("event", &self.event)
            .field("id", &self.id)
            .field("tenant", &self.tenant)
            .field("size", &self.body().len())
            .finish_non_exhaustive()
    }
}
