//! Finds the name of a delivery's event.

use super::{Description, Source, Sources, source::Location};
use http::{HeaderMap, HeaderValue};

/// A message about a subscription that comes under the name of the subscription's event. See
/// [`notice`](super::SchemeBuilder::notice).
#[derive(Clone, Debug)]
pub(crate) struct Notice {
    pub(super) name: String,
    pub(super) sources: Sources,
    pub(super) usual_values: Vec<String>,
}

impl Notice {
    /// The notice's name, if the headers mark the request as one.
    pub(crate) fn in_headers(&self, headers: &HeaderMap) -> Option<HeaderValue> {
        let value = self.sources.header(headers)?.as_bytes().trim_ascii();
        (!self.is_usual(value)).then(|| self.name.parse().ok())?
    }

    /// The notice's name, if this is one. `header` is the event's name by the headers alone.
    fn in_request(&self, header: Option<&str>, body: &[u8]) -> Option<&str> {
        let is_notice = match self.sources.field(body) {
            Some(value) => !self.is_usual(value.as_bytes()),
            None => header == Some(&self.name),
        };
        is_notice.then_some(&self.name)
    }

    fn is_usual(&self, value: &[u8]) -> bool {
        (self.usual_values.iter()).any(|usual| usual.as_bytes() == value)
    }
}

impl Description {
    /// The event's name, given the name that the headers have and the verified body.
    pub(crate) fn event_name(&self, header: Option<&str>, body: &[u8]) -> Option<String> {
        let notice = self.notice.as_ref();
        let fields_come_first = matches!(self.event.0[..], [Source(Location::Field(_)), ..]);
        let first = (notice.and_then(|notice| notice.in_request(header, body)))
            .or(header.filter(|_| !fields_come_first));
        if let Some(name) = first {
            return Some(name.into());
        }
        match self.event.field(body) {
            Some(name) => super::is_printable(&name).then_some(name),
            None => header.map(Into::into),
        }
    }

    /// Fails if `Delivery::event` is `None` for every request, and says why.
    pub(crate) fn check_has_event(&self) -> Result<(), String> {
        let name = &self.name;
        if self.event.is_empty() {
            Err(format!("the scheme `{name}` has no event header or field"))
        } else if cfg!(feature = "payload") || self.event.header_names().next().is_some() {
            Ok(())
        } else {
            Err(format!(
                "the scheme `{name}` has the event's name in the body, which needs \
                 tower-webhook's feature `payload`"
            ))
        }
    }
}
