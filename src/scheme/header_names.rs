//! Tells a scheme's own headers from a request's others.

use super::{Description, Sources};
use http::{HeaderMap, HeaderName, HeaderValue};

impl Sources {
    /// Puts the value under the first header name, if there is one.
    pub(crate) fn set(&self, headers: &mut HeaderMap, value: HeaderValue) {
        if let Some(name) = self.header_names().next() {
            headers.insert(name, value);
        }
    }
}

impl Description {
    /// Each value that the scheme reads.
    pub(super) fn all_sources(&self) -> impl Iterator<Item = &Sources> {
        let time = self.timestamp.as_ref().map(|time| &time.sources);
        let notice = self.notice.as_ref().map(|notice| &notice.sources);
        let signatures = [&self.signature, &self.legacy_signature];
        let labels = [&self.hook_id, &self.event, &self.action, &self.id];
        (signatures.into_iter().chain(time).chain(labels)).chain(notice)
    }

    /// Whether the scheme reads a header of this name, in any case.
    pub(crate) fn has_header(&self, name: &[u8]) -> bool {
        let mut known = self.all_sources().flat_map(Sources::header_names);
        known.any(|known| name.eq_ignore_ascii_case(known.as_ref()))
            || self.is_numbered_signature(name)
    }

    /// The header that the signer uses.
    pub(crate) fn signature_header(&self) -> &HeaderName {
        let first = self.signature.header_names().next();
        first.expect("`build` has checked the header's name")
    }

    /// Whether this header holds one of the scheme's signatures, or its token.
    #[cfg(any(feature = "cli", all(feature = "axum", feature = "serde")))]
    pub(crate) fn is_signature_header(&self, name: &HeaderName) -> bool {
        let mut known = (self.signature.header_names()).chain(self.legacy_signature.header_names());
        known.any(|known| known == name) || self.is_numbered_signature(name.as_ref())
    }

    /// The signature header's name without its final `1`, if further ones are numbered.
    pub(crate) fn numbered_stem(&self) -> Option<&str> {
        let stem = self.signature_header().as_str().strip_suffix('1');
        stem.filter(|_| self.is_numbered)
    }

    /// Whether this header's name, in any case, is the stem and a number.
    pub(crate) fn is_numbered_signature(&self, name: &[u8]) -> bool {
        self.numbered_stem().is_some_and(|stem| {
            name.split_at_checked(stem.len())
                .is_some_and(|(start, number)| {
                    start.eq_ignore_ascii_case(stem.as_bytes())
                        && !number.is_empty()
                        && number.iter().all(u8::is_ascii_digit)
                })
        })
    }
}
