//! What a handler learns about a verified request.

mod fields;
#[cfg(feature = "replay")]
mod signed_bytes;
#[cfg(all(feature = "axum", feature = "serde"))]
mod trusted;

use super::rules::Envelope;
use crate::{
    Scheme, Secret,
    scheme::{Description, Part},
};
use bytes::Bytes;
use fields::BodyFields;
use http::{HeaderMap, HeaderValue};
use std::{fmt, sync::Arc};

/// What is known about a verified request. Only verification makes one, or a `StoredDelivery` that
/// was verified before it was stored.
///
/// The layer puts it in the request's extensions. With the `axum` feature it is an extractor, which
/// answers 500 on a route without the layer.
///
/// **In most schemes, GitHub's included, [`event`](Self::event), [`id`](Self::id) and
/// [`hook_id`](Self::hook_id) come from headers that are not signed.** Whoever captures a request
/// can send it again with other values. Use them to route and to log; take what matters from the
/// body. Each is `None` if the scheme or the request has no such value, or if it is not printable
/// ASCII.
///
/// In a scheme that has the event's name or id in the body, a `Delivery` keeps that body in memory.
#[derive(Clone)]
pub struct Delivery(Arc<Facts>);

/// Shared, because the layer's log and each extractor take a copy.
#[derive(Clone)]
struct Facts {
    scheme: Scheme,
    secret_index: usize,
    secret_name: Option<Arc<str>>,
    tenant: Option<Arc<str>>,
    labels: Labels,
    #[cfg(feature = "replay")]
    signed: signed_bytes::SignedBeside,
    /// Only in a scheme that has the event's name or id in the body.
    fields: Option<Box<BodyFields>>,
}

/// The values of the headers that name the event, the delivery and the hook.
#[derive(Clone, Default)]
pub(crate) struct Labels {
    pub(crate) event: Option<HeaderValue>,
    pub(crate) id: Option<HeaderValue>,
    hook_id: Option<HeaderValue>,
}

impl Labels {
    pub(crate) fn read(scheme: &Description, headers: &HeaderMap) -> Self {
        let notice = (scheme.notice.as_ref()).and_then(|notice| notice.in_headers(headers));
        Self {
            event: notice.or_else(|| scheme.event.header(headers).cloned()),
            id: scheme.id.header(headers).cloned(),
            hook_id: scheme.hook_id.header(headers).cloned(),
        }
    }
}

impl Delivery {
    pub(super) fn new(
        scheme: &Scheme,
        mut labels: Labels,
        (secret_index, secret): (usize, &Secret),
        tenant: Option<Arc<str>>,
        (envelope, _spelling): (&Envelope, usize),
        body: Option<Bytes>,
    ) -> Self {
        labels.id = envelope.item_id.clone().or(labels.id);
        Self(Arc::new(Facts {
            scheme: scheme.clone(),
            secret_index,
            secret_name: secret.name.clone(),
            tenant,
            labels,
            #[cfg(feature = "replay")]
            signed: signed_bytes::SignedBeside::new(envelope, _spelling),
            fields: body.map(BodyFields::new),
        }))
    }

    /// The event's name, such as `push` from `X-GitHub-Event`, or `invoice.paid` from a field
    /// of the body. **A name from a header is not signed.**
    ///
    /// A name in the body is read the first time that it is asked for. Where a sender gives the name
    /// in a header too, the presets use the body's. That needs the `payload` feature; without it,
    /// only headers are read.
    pub fn event(&self) -> Option<&str> {
        let header = header_text(self.0.labels.event.as_ref());
        match &self.0.fields {
            Some(fields) => fields.event(&self.0.scheme.0, header),
            None => header,
        }
    }

    /// The delivery's id, such as `X-GitHub-Delivery`. **Not signed**, unless
    /// [`signed_id`](Self::signed_id) has it too.
    pub fn id(&self) -> Option<&str> {
        header_text(self.0.labels.id.as_ref())
    }

    /// The delivery's id, if the signature covers it, as in Standard Webhooks.
    pub fn signed_id(&self) -> Option<&str> {
        self.id().filter(|_| self.0.scheme.0.signs(&Part::Id))
    }

    /// The id of the sender's hook, such as `X-GitHub-Hook-ID`. **Not signed.**
    pub fn hook_id(&self) -> Option<&str> {
        header_text(self.0.labels.hook_id.as_ref())
    }

    /// The index, from 0, of the matching secret in the keyring or in the tenant's list.
    pub fn secret_index(&self) -> usize {
        self.0.secret_index
    }

    /// The [name](crate::Secret::named) of the secret that matched, if it has one.
    pub fn secret_name(&self) -> Option<&str> {
        self.0.secret_name.as_deref()
    }

    /// The id of the [`Tenant`](crate::Tenant) whose secret matched, if the layer has a lookup.
    pub fn tenant(&self) -> Option<&str> {
        self.0.tenant.as_deref()
    }

    /// The scheme that verified the delivery.
    pub fn scheme(&self) -> &Scheme {
        &self.0.scheme
    }
}

fn header_text(value: Option<&HeaderValue>) -> Option<&str> {
    value?.to_str().ok().map(str::trim_ascii)
}

/// Leaves out the body, which may be large or private.
impl fmt::Debug for Delivery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Delivery")
            .field("scheme", &self.0.scheme)
            .field("event", &self.event())
            .field("id", &self.id())
            .field("hook_id", &self.hook_id())
            .field("secret_index", &self.0.secret_index)
            .field("secret_name", &self.0.secret_name)
            .field("tenant", &self.0.tenant)
            .finish_non_exhaustive()
    }
}
