//! Where in a request a value is found.

use http::{HeaderMap, HeaderName, HeaderValue};

/// Where a request carries a value, such as its time or its event's name.
///
/// The builder takes a list of sources for each value, and uses the first one that is present in
/// the request. A list may have up to three headers. They must come before all its fields, or
/// after them all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source(pub(super) Location);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Location {
    Header(HeaderName),
    /// Text that cannot be a header's name. `build` refuses it.
    InvalidHeader(String),
    Item(String),
    Field(String),
}

impl Source {
    /// A header of its own. The name's case does not matter.
    pub fn header(name: impl Into<String>) -> Self {
        let name = name.into();
        Self(HeaderName::try_from(&name).map_or(Location::InvalidHeader(name), Location::Header))
    }

    /// The item of the signature header's [list](super::SchemeBuilder::list) that starts with this
    /// prefix, such as `t=`.
    pub fn item(prefix: impl Into<String>) -> Self {
        Self(Location::Item(prefix.into()))
    }

    /// A string, number or boolean in a JSON body, or in a form's `payload`. The path is the keys
    /// of nested objects, joined by dots, such as `event.type`.
    ///
    /// It is read only after verification, and needs the `payload` feature.
    pub fn field(path: impl Into<String>) -> Self {
        Self(Location::Field(path.into()))
    }
}

/// A repeated header must have the same value each time. Otherwise the layer could verify one value
/// while the handler reads another.
const DISAGREEMENT: &str = "a repeated header or item has different values";

/// The places where one value may be, in the order in which they are tried.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(pub(crate) Vec<Source>);

impl Sources {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn header_names(&self) -> impl Iterator<Item = &HeaderName> {
        self.0.iter().filter_map(|source| match &source.0 {
            Location::Header(name) => Some(name),
            _ => None,
        })
    }

    /// The first value under the first name that is present, as it came.
    pub(crate) fn header<'a>(&self, headers: &'a HeaderMap) -> Option<&'a HeaderValue> {
        self.header_names().find_map(|name| headers.get(name))
    }

    /// The trimmed value under each name that is present, or [`DISAGREEMENT`].
    pub(crate) fn agreed_headers<'a>(
        &self,
        headers: &'a HeaderMap,
    ) -> impl Iterator<Item = Result<&'a [u8], &'static str>> {
        self.header_names().filter_map(|name| {
            let lines = headers.get_all(name).iter();
            agreed(lines.map(|value| value.as_bytes().trim_ascii())).transpose()
        })
    }

    /// The prefix of the list's item that holds the value.
    pub(crate) fn item(&self) -> Option<&str> {
        match &self.0[..] {
            [Source(Location::Item(prefix))] => Some(prefix),
            _ => None,
        }
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|source| match &source.0 {
            Location::Field(path) => Some(&**path),
            _ => None,
        })
    }

    pub(crate) fn has_fields(&self) -> bool {
        self.paths().next().is_some()
    }

    /// The first of the fields that a verified body has, and that is not empty.
    pub(crate) fn field(&self, body: &[u8]) -> Option<String> {
        self.paths().find_map(|path| read_field(body, path))
    }
}

/// The first of the values, if the rest are the same.
pub(crate) fn agreed<'a>(
    values: impl IntoIterator<Item = &'a [u8]>,
) -> Result<Option<&'a [u8]>, &'static str> {
    let mut values = values.into_iter();
    let first = values.next();
    let are_equal = values.all(|value| Some(value) == first);
    are_equal.then_some(first).ok_or(DISAGREEMENT)
}

/// A field of a verified body, unless it is empty.
#[cfg(feature = "payload")]
pub(super) fn read_field(body: &[u8], path: &str) -> Option<String> {
    crate::payload::field(body, path).filter(|value| !value.is_empty())
}

#[cfg(not(feature = "payload"))]
pub(super) fn read_field(_body: &[u8], _path: &str) -> Option<String> {
    None
}
