//! What a handler learns about a verified request.

use super::{Match, ParsedSignature, Rules};
use crate::{
    Outcome::SignatureMismatch,
    Refusal, Scheme,
    scheme::{Description, FoundHeaders, Place, Role},
};
use bytes::Bytes;
use http::HeaderValue;
use std::{
    fmt,
    sync::{Arc, OnceLock},
};

/// Proof that a request was verified, and what is known about it. Only verification makes one.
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
    signed: SignedBeside,
    /// Only in a scheme that has fields to read from it.
    body: Option<Box<VerifiedBody>>,
}

/// What the signature covered beside the body.
#[cfg(feature = "replay")]
#[derive(Clone, Default)]
struct SignedBeside {
    bytes: Vec<u8>,
    body_digest: Option<[u8; 32]>,
}

/// A verified body, and a cache of the fields that have been read from it.
#[derive(Clone)]
struct VerifiedBody {
    bytes: Bytes,
    event: OnceLock<Option<String>>,
    #[cfg(any(feature = "replay", feature = "tracing"))]
    event_id: OnceLock<Option<String>>,
}

/// The values of the headers that name the event, the delivery and the hook.
#[derive(Clone, Default)]
pub(super) struct Labels {
    pub(super) event: Option<HeaderValue>,
    pub(super) id: Option<HeaderValue>,
    hook_id: Option<HeaderValue>,
}

impl Labels {
    #[inline]
    pub(super) fn new(scheme: &Description, found: &FoundHeaders) -> Self {
        let notice = scheme.notice.as_ref();
        Self {
            event: (notice.and_then(|notice| notice.in_headers(found)))
                .or_else(|| found.first(Role::Event))
                .cloned(),
            id: found.first(Role::Id).cloned(),
            hook_id: found.first(Role::HookId).cloned(),
        }
    }
}

impl Rules {
    /// Makes the delivery for a request whose signature matched, unless its body is not a webhook's
    /// or holds a stale time. `share_body` is called only by a scheme that reads the body later.
    #[inline]
    pub(crate) fn accept(
        &self,
        proof: Match,
        signature: &mut ParsedSignature,
        tenant: Option<Arc<str>>,
        body: &[u8],
        share_body: impl FnOnce() -> Bytes,
    ) -> Result<Delivery, Refusal> {
        let scheme = &self.scheme.0;
        if let Some(pattern) = scheme.refused_bodies.pattern_of(body) {
            let mut refusal = SignatureMismatch.because(format!(
                "the signature matches, but the body is not a JSON object, and fits `{pattern}`: \
                 the sender signs such messages with this secret for other uses than webhooks"
            ));
            refusal.status = scheme.status(refusal.outcome);
            return Err(refusal);
        }
        let secret = proof.into_secret();
        signature.keep_spelling(secret.spelling);
        signature.handshake_secret = secret.for_handshake;
        let body = if scheme.reads_body() {
            Some(self.keep_body(share_body())?)
        } else {
            None
        };
        Ok(Delivery(Arc::new(Facts {
            scheme: self.scheme.clone(),
            secret_index: secret.index,
            secret_name: secret.name,
            tenant,
            labels: std::mem::take(&mut signature.labels),
            #[cfg(feature = "replay")]
            signed: SignedBeside {
                bytes: std::mem::take(&mut signature.preamble),
                body_digest: signature.url.as_ref().and_then(|url| url.body_digest),
            },
            body,
        })))
    }

    fn keep_body(&self, bytes: Bytes) -> Result<Box<VerifiedBody>, Refusal> {
        if let Some(timestamp) = &self.scheme.0.timestamp
            && let Place::Body(fields) = &timestamp.place
        {
            let time = fields.read(&bytes);
            self.check_time(timestamp, time.as_ref().map(String::as_bytes))?;
        }
        Ok(VerifiedBody::new(bytes))
    }
}

impl VerifiedBody {
    fn new(bytes: Bytes) -> Box<Self> {
        Box::new(Self {
            bytes,
            event: OnceLock::new(),
            #[cfg(any(feature = "replay", feature = "tracing"))]
            event_id: OnceLock::new(),
        })
    }
}

#[cfg(all(feature = "axum", feature = "serde"))]
impl Delivery {
    /// Puts a delivery together from what its accessors gave when it was stored. This is the only
    /// way to make one without verification.
    pub(crate) fn from_trusted_storage(
        scheme: &Scheme,
        [event, id, hook_id]: [Option<&str>; 3],
        (secret_index, secret_name): (usize, Option<&str>),
        tenant: Option<&str>,
        body: &Bytes,
    ) -> Self {
        let label = |text: Option<&str>| HeaderValue::from_str(text?).ok();
        Self(Arc::new(Facts {
            scheme: scheme.clone(),
            secret_index,
            secret_name: secret_name.map(Into::into),
            tenant: tenant.map(Into::into),
            labels: Labels {
                event: label(event),
                id: label(id),
                hook_id: label(hook_id),
            },
            #[cfg(feature = "replay")]
            signed: SignedBeside::default(),
            body: (scheme.0.reads_body()).then(|| VerifiedBody::new(body.clone())),
        }))
    }
}

impl Delivery {
    /// The event's name, such as `push` from `X-GitHub-Event`, or `invoice.paid` from the `type` in
    /// Stripe's body. **A name from a header is not signed.**
    ///
    /// A name in the body is read the first time that it is asked for. Where a sender gives the name
    /// in a header too, the presets use the body's. That needs the `payload` feature; without it,
    /// only headers are read.
    pub fn event(&self) -> Option<&str> {
        let header = header_text(self.0.labels.event.as_ref());
        let Some(body) = &self.0.body else {
            return header;
        };
        let read = || self.0.scheme.0.event_name(header, &body.bytes);
        body.event.get_or_init(read).as_deref()
    }

    /// The delivery's id, such as `X-GitHub-Delivery`. **Not signed**, unless
    /// [`signed_id`](Self::signed_id) has it too.
    pub fn id(&self) -> Option<&str> {
        header_text(self.0.labels.id.as_ref())
    }

    /// The delivery's id, if the signature covers it, as in Standard Webhooks.
    pub fn signed_id(&self) -> Option<&str> {
        self.id().filter(|_| self.0.scheme.0.signs_id)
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

    /// The delivery's id, or else the event's id from the body.
    #[cfg(feature = "tracing")]
    pub(crate) fn id_for_log(&self) -> Option<&str> {
        self.id().or_else(|| self.event_id())
    }

    /// The scheme that verified the delivery.
    pub fn scheme(&self) -> &Scheme {
        &self.0.scheme
    }

    /// Whether the scheme names its events, and this delivery's name cannot be found.
    pub(crate) fn lacks_event(&self) -> bool {
        self.event().is_none_or(str::is_empty) && self.0.scheme.0.check_has_event().is_ok()
    }

    /// The same delivery, with its fields read from `body`: the verified one after a layer further
    /// in has decompressed it.
    #[cfg(feature = "router")]
    pub(crate) fn with_fields_of(&self, body: Bytes) -> Self {
        Self(Arc::new(Facts {
            body: Some(VerifiedBody::new(body)),
            ..Facts::clone(&self.0)
        }))
    }

    /// Every byte that was signed and no other: those around the body, and then the body's own.
    ///
    /// A form that is signed in decoded form can be encoded in many ways that all verify, so this
    /// gives the decoded form. A body that is not signed at all is returned as it is.
    #[cfg(feature = "replay")]
    pub(crate) fn signed_bytes(&self, body: &Bytes) -> (&[u8], Bytes) {
        let SignedBeside { bytes, body_digest } = &self.0.signed;
        let reader = super::body::BodyReader::new(self.0.scheme.0.signed.body, *body_digest);
        match reader.read_whole(body) {
            Ok(std::borrow::Cow::Owned(decoded)) => (bytes, decoded.into()),
            _ => (bytes, body.clone()),
        }
    }

    /// The event's id from the verified body, if that is the scheme's replay identity.
    #[cfg(any(feature = "replay", feature = "tracing"))]
    pub(crate) fn event_id(&self) -> Option<&str> {
        let body = self.0.body.as_ref()?;
        let read = || self.0.scheme.0.identity.event_id(&body.bytes);
        body.event_id.get_or_init(read).as_deref()
    }

    /// The signed id's bytes, printable or not, if that is the scheme's replay identity.
    #[cfg(feature = "replay")]
    pub(crate) fn signed_id_bytes(&self) -> Option<&[u8]> {
        let id = self.0.labels.id.as_ref()?.as_bytes().trim_ascii();
        (self.0.scheme.0.identity == crate::scheme::ReplayIdentity::SignedId).then_some(id)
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
