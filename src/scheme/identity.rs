//! What makes two requests the same delivery.

use super::{Description, Part};

/// How the replay guard recognizes two requests as the same delivery. The guard's own options can
/// override it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReplayIdentity {
    /// The signed bytes. This stops replays, and retries that sign the same bytes as the first
    /// attempt. It is the default in a scheme that signs no id.
    SignedBytes,
    /// The signed bytes and the delivery's id, for a sender whose distinct events often have the
    /// same bytes. This stops retries. It does not stop replays, because the id is not signed.
    SignedBytesAndId,
    /// The delivery's id, which must be signed. This stops retries and replays. It is the default
    /// in a scheme that signs an id.
    SignedId,
    /// The event's id, in this field of the signed body. This stops retries and replays. A body
    /// without the field is identified by its signed bytes. Made by [`field`](Self::field).
    #[non_exhaustive]
    Field(String),
    /// A new event cannot be distinguished from a copy of an old one, so the guard lets every
    /// delivery run.
    None,
    /// `SignedBytesAndId` for these events, and `SignedBytes` for the rest. Made by
    /// [`signed_bytes_and_id_for`](Self::signed_bytes_and_id_for).
    #[non_exhaustive]
    SignedBytesAndIdFor(Vec<String>),
    /// `SignedBytes` for these events, and `SignedBytesAndId` for the rest. Made by
    /// [`signed_bytes_and_id_except`](Self::signed_bytes_and_id_except).
    #[non_exhaustive]
    SignedBytesAndIdExcept(Vec<String>),
}

impl ReplayIdentity {
    /// The event's id is in this field of the body, written as for
    /// [`Source::field`](super::Source::field).
    pub fn field(path: impl Into<String>) -> Self {
        Self::Field(path.into())
    }

    /// The signed bytes, with the delivery's id added only for these events: those whose bodies hold
    /// no time or id of their own. A delivery that was handled as any other event stays a duplicate
    /// when it is sent again under one of these names.
    ///
    /// If the list misses such an event, the second of two is dropped. So prefer
    /// [`signed_bytes_and_id_except`](Self::signed_bytes_and_id_except).
    pub fn signed_bytes_and_id_for(events: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::SignedBytesAndIdFor(events.into_iter().map(Into::into).collect())
    }

    /// The signed bytes and the delivery's id, with the id left out for these events: those whose
    /// bodies are known to differ every time. An event that is not listed, or that has no name, is
    /// never dropped for looking like another. A delivery that was handled as a listed event stays a
    /// duplicate under any name and id.
    pub fn signed_bytes_and_id_except(events: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::SignedBytesAndIdExcept(events.into_iter().map(Into::into).collect())
    }

    /// Whether the event's name decides if the delivery's id is added.
    #[cfg(feature = "replay")]
    pub(crate) fn depends_on_event(&self) -> bool {
        matches!(
            self,
            Self::SignedBytesAndIdFor(_) | Self::SignedBytesAndIdExcept(_)
        )
    }

    /// The event's id in a verified body, if that is the identity.
    #[cfg(any(feature = "replay", feature = "tracing"))]
    pub(crate) fn event_id(&self, body: &[u8]) -> Option<String> {
        match self {
            Self::Field(path) => super::source::read_field(body, path),
            _ => None,
        }
    }
}

impl Description {
    pub(crate) fn replay_identity(&self) -> &ReplayIdentity {
        match &self.identity {
            Some(identity) => identity,
            None if self.signs(&Part::Id) => &ReplayIdentity::SignedId,
            None => &ReplayIdentity::SignedBytes,
        }
    }
}
