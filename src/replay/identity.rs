//! Decides which requests are copies of one event, by giving them the same key.

use super::{Key, key::KeyBuilder};
use crate::{
    Delivery,
    runtime::Pace,
    scheme::{Algorithm, ReplayIdentity},
};
use bytes::Bytes;
use http::request::Parts;
use std::sync::Arc;

/// Whether the sender's unsigned delivery id is part of an event's identity, for
/// [`ReplayGuard::identity`](super::ReplayGuard::identity). Each scheme has its own default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identity {
    /// Only what is signed: the signed id header, or else the event's id in the body, or else the
    /// signed bytes.
    ///
    /// A captured request cannot be made to look new. But where there is no signed id, the second of
    /// two real events with the same signed bytes is dropped as a duplicate.
    SignedOnly,
    /// Like `SignedOnly`, but [`Delivery::id`] is also part of the identity.
    ///
    /// Two events with the same bytes both run. But whoever captures a request can **replay it with
    /// another id**. It changes nothing for a scheme whose id is signed, or that has no id header.
    WithDeliveryId,
}

pub(super) type IdentifyFn = dyn Fn(&Delivery, &Parts, &[u8]) -> Option<String> + Send + Sync;

/// What the user has chosen. Whatever is `None` is left to the scheme.
#[derive(Clone, Default)]
pub(super) struct IdentityOptions {
    pub(super) identity: Option<Identity>,
    pub(super) function: Option<Arc<IdentifyFn>>,
}

/// The keys by which the replay guard recognizes a delivery. Use them to find duplicates in a queue
/// of your own in the same way.
///
/// A delivery is a duplicate if one was recorded under its [`record`](Self::record) key, or under
/// any of the [`others`](Self::others).
///
/// ```
/// use bytes::Bytes;
/// use tower_webhook::{Delivery, replay::DeliveryKeys};
///
/// async fn receive(delivery: Delivery, body: Bytes) {
///     if let Some(keys) = DeliveryKeys::of("my-queue", &delivery, &body).await {
///         println!("store it as {}, unless that or {:?} exists", keys.record(), keys.others());
///     }
/// }
/// ```
#[derive(Clone, Debug)]
pub struct DeliveryKeys {
    pub(super) record: Key,
    pub(super) others: Vec<Key>,
}

impl DeliveryKeys {
    /// The keys that a guard of this `application` has by default for a delivery and its verified
    /// body. `None` if the sender's events cannot be told apart, so that each must run.
    ///
    /// A `StoredDelivery` keeps no signature. So the request that it gives back has the keys of the
    /// original only if the scheme signs the body alone, as GitHub's does.
    pub async fn of(application: &str, delivery: &Delivery, body: &Bytes) -> Option<Self> {
        let options = IdentityOptions::default();
        let keys = options.keys(application, delivery, None, body, Pace::default())?;
        Some(keys.await)
    }

    /// The key to record this delivery under.
    pub fn record(&self) -> &Key {
        &self.record
    }

    /// The keys under which the same request may have been recorded before: as another event, with
    /// another identity, or by an earlier version. Record nothing under them.
    pub fn others(&self) -> &[Key] {
        &self.others
    }
}

/// How the key of the record is made.
enum RecordKey {
    /// The basic key is made of the signed id or the signed bytes alone. Version 0.1.0 records every
    /// delivery under it, so it is checked whichever key the record has.
    Basic,
    FromId(Key),
    /// Waits for the basic key's digest, so that the body is hashed only once. Any further keys
    /// are only checked.
    AroundBasic(Vec<KeyBuilder>),
}

impl IdentityOptions {
    /// Computes the request's keys. The borrowed parts are hashed now, and the body when the future
    /// runs. Returns `None` if different events cannot be told apart, so the guard must let the
    /// request run.
    ///
    /// `parts` are for the user's function.
    pub(super) fn keys(
        &self,
        application: &str,
        delivery: &Delivery,
        parts: Option<&Parts>,
        body: &Bytes,
        mut pace: Pace,
    ) -> Option<impl Future<Output = DeliveryKeys> + use<>> {
        let (scheme, tenant) = (delivery.scheme(), delivery.tenant().unwrap_or_default());
        let start = |kind: &str| KeyBuilder::new(&[application, scheme.name(), tenant, kind]);
        let record = self.record_key(delivery, parts, body, start)?;

        // No length separates the body from the other signed bytes, because the signature has none.
        // Otherwise moving the boundary between them would make a replay look new.
        let (kind, (head, body)) = match delivery.signed_id_bytes() {
            Some(id) => ("id", (id, Bytes::new())),
            None => ("bytes", delivery.signed_bytes(body)),
        };
        let mut basic = start(kind);
        basic.append(head);

        Some(async move {
            pace.work(&body, |bytes| basic.append(bytes)).await;
            let basic = basic.finish();
            let mut keys = match record {
                RecordKey::Basic => Vec::new(),
                RecordKey::FromId(key) => vec![key],
                RecordKey::AroundBasic(keys) => Vec::from_iter(keys.into_iter().map(|mut key| {
                    key.append(basic.digest());
                    key.finish()
                })),
            };
            keys.push(basic);
            DeliveryKeys {
                record: keys.remove(0),
                others: keys,
            }
        })
    }

    fn record_key(
        &self,
        delivery: &Delivery,
        parts: Option<&Parts>,
        body: &[u8],
        start: impl Fn(&str) -> KeyBuilder,
    ) -> Option<RecordKey> {
        let scheme = &delivery.scheme().0;
        // An empty id counts as none, or all such events would be copies of the first.
        if let Some((function, parts)) = self.function.as_ref().zip(parts)
            && let Some(id) = function(delivery, parts, body)
            && !id.is_empty()
        {
            return Some(RecordKey::FromId(start("custom").field(&id).finish()));
        }
        // Such a request, like a challenge to a token's endpoint, has no body, no signed time and no signed id.
        if scheme.algorithm == Algorithm::UnsignedToken && body.is_empty() {
            return None;
        }
        if delivery.signed_id_bytes().is_some() {
            return Some(RecordKey::Basic);
        }
        let has_id = !scheme.id.is_empty();
        let is_in = |events: &[String]| events.iter().any(|name| Some(&**name) == delivery.event());
        let adds_delivery_id = match (self.identity, scheme.replay_identity()) {
            (Some(Identity::SignedOnly), _) => false,
            (Some(Identity::WithDeliveryId), _) if has_id => true,
            // This sender's events look alike, so they are guarded only if the user has said how.
            (_, ReplayIdentity::None) => return None,
            (_, ReplayIdentity::SignedBytesAndId) => true,
            (_, ReplayIdentity::SignedBytesAndIdFor(events)) => is_in(events),
            (_, ReplayIdentity::SignedBytesAndIdExcept(events)) => !is_in(events),
            _ => false,
        };

        let delivery_id = delivery.id().filter(|_| adds_delivery_id);
        let delivery_id = delivery_id.unwrap_or_default();
        if let Some(id) = delivery.event_id() {
            let key = start("event").field(delivery_id).field(id);
            return Some(RecordKey::FromId(key.finish()));
        }
        // A record under the basic key stops every event with these bytes. So where headers can tell
        // such events apart, even a request that lacks those headers must not write one.
        if !adds_delivery_id && self.function.is_none() {
            return Some(RecordKey::Basic);
        }
        let mut keys = vec![start("delivery").field(delivery_id)];
        // With a function, an event that does not add its id is recorded under an empty one. It must
        // stay a duplicate when it comes again under the name of an event that does.
        let depends_on_event =
            self.identity.is_none() && scheme.replay_identity().depends_on_event();
        if depends_on_event && self.function.is_some() && !delivery_id.is_empty() {
            keys.push(start("delivery").field(""));
        }
        Some(RecordKey::AroundBasic(keys))
    }
}
