//! Reads the event's name and id from a verified body, for the schemes that have them there.

use super::Delivery;
use crate::scheme::Description;
use bytes::Bytes;
use std::sync::OnceLock;

/// A verified body, and a cache of the fields that have been read from it.
#[derive(Clone)]
pub(super) struct BodyFields {
    body: Bytes,
    event: OnceLock<Option<String>>,
    #[cfg(any(feature = "replay", feature = "tracing"))]
    event_id: OnceLock<Option<String>>,
}

impl BodyFields {
    pub(super) fn new(body: Bytes) -> Box<Self> {
        Box::new(Self {
            body,
            event: OnceLock::new(),
            #[cfg(any(feature = "replay", feature = "tracing"))]
            event_id: OnceLock::new(),
        })
    }

    /// `header` is the event's name by the headers alone.
    pub(super) fn event(&self, scheme: &Description, header: Option<&str>) -> Option<&str> {
        let read = || scheme.event_name(header, &self.body);
        self.event.get_or_init(read).as_deref()
    }
}

impl Delivery {
    /// Whether the scheme names its events, and this delivery's name cannot be found.
    pub(crate) fn lacks_event(&self) -> bool {
        self.event().is_none_or(str::is_empty) && self.0.scheme.0.check_has_event().is_ok()
    }

    /// The event's id from the verified body, if that is the scheme's replay identity.
    #[cfg(any(feature = "replay", feature = "tracing"))]
    pub(crate) fn event_id(&self) -> Option<&str> {
        let fields = self.0.fields.as_ref()?;
        let read = || self.0.scheme.0.replay_identity().event_id(&fields.body);
        fields.event_id.get_or_init(read).as_deref()
    }

    /// The delivery's id, or else the event's id from the body.
    #[cfg(feature = "tracing")]
    pub(crate) fn id_for_log(&self) -> Option<&str> {
        self.id().or_else(|| self.event_id())
    }

    /// The same delivery, with its fields read from `body`: the verified one after a layer further
    /// in has decompressed it.
    #[cfg(feature = "router")]
    pub(crate) fn with_fields_of(&self, body: Bytes) -> Self {
        Self(std::sync::Arc::new(super::Facts {
            fields: Some(BodyFields::new(body)),
            ..super::Facts::clone(&self.0)
        }))
    }
}
