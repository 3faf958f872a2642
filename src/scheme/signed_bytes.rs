//! The bytes that a signature covers, as a sequence of parts.

use super::{
    Description, Url,
    boundaries::{IdBoundary, check_method},
};

/// One part of the bytes that a sender signs. See [`signs`](super::SchemeBuilder::signs).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// Fixed text. Made by [`text`](Self::text).
    #[non_exhaustive]
    Text(String),
    /// The delivery's [id](super::SchemeBuilder::id), as it was sent.
    Id,
    /// The [timestamp](super::SchemeBuilder::timestamp), as it was sent.
    Time,
    /// The request's method, such as `POST`. It must be one of the nine standard methods.
    Method,
    /// The URL that the sender called: the layer's public URL, then the request's path and query.
    Url,
    /// Like `Url`, but the signature may cover the URL with or without a port. If the URL has no
    /// port, it is also tried with 443 or 80.
    UrlAnyPort,
    /// Like `Url`, but the percent-escapes of `: / ? @ ! $ ' ( ) * , ;` are decoded. The URL is
    /// also tried unchanged.
    UrlDecoded,
    /// The body, byte for byte.
    Body,
    /// Like `Body`, unless the body is a form whose only field is `payload`. Then it is that
    /// field's decoded value. Needs the `payload` feature.
    BodyOrFormPayload,
    /// Each decoded name and value of a form, sorted, with repeats dropped. The form may have up to
    /// 64 KiB and 1,000 fields.
    ///
    /// If the signed URL has a `bodySHA256` parameter, this part is empty instead, and the body
    /// must have that SHA-256. Needs the `payload` feature.
    SortedForm,
    /// Like `UrlAnyPort`, but a URL of up to 8 KiB is also tried with its escapes written in two
    /// other ways: as a browser writes them, and with only letters, digits and `-_.!~*'()` left
    /// bare in the query's names and values. Needs the `payload` feature.
    UrlReescaped,
}

impl Part {
    /// Fixed text, such as a separator.
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub(super) fn is_url(&self) -> bool {
        matches!(
            self,
            Self::Url | Self::UrlAnyPort | Self::UrlDecoded | Self::UrlReescaped
        )
    }

    pub(super) fn body_form(&self) -> Option<BodyForm> {
        match self {
            Self::Body => Some(BodyForm::Raw),
            Self::BodyOrFormPayload => Some(BodyForm::RawOrPayload),
            Self::SortedForm => Some(BodyForm::SortedForm),
            _ => None,
        }
    }
}

/// The form in which the body is signed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BodyForm {
    Raw,
    RawOrPayload,
    SortedForm,
    Unsigned,
}

/// One request's value for each part. A part that the scheme does not sign may be left empty.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub(crate) id: &'a [u8],
    pub(crate) time: &'a [u8],
    pub(crate) method: &'a str,
    pub(crate) url: &'a str,
}

impl Description {
    pub(crate) fn signs_url(&self) -> bool {
        self.signed_parts().iter().any(Part::is_url)
    }

    pub(crate) fn body_form(&self) -> BodyForm {
        let form = self.signed_parts().iter().find_map(Part::body_form);
        form.unwrap_or(BodyForm::Unsigned)
    }

    /// The parts before the body and those after it.
    pub(super) fn sides(&self) -> [&[Part]; 2] {
        let mut sides = (self.signed_parts()).splitn(2, |part| part.body_form().is_some());
        [(); 2].map(|()| sides.next().unwrap_or_default())
    }

    /// Each way in which the sender may have written `url`. The signer uses the first.
    pub(crate) fn url_spellings(&self, url: &Url) -> Vec<String> {
        let urls = match self.signed_parts().iter().find(|part| part.is_url()) {
            Some(Part::UrlAnyPort) => url.with_any_port(),
            Some(Part::UrlDecoded) => vec![url.decoded(), url.clone()],
            #[cfg(feature = "payload")]
            Some(Part::UrlReescaped) => url
                .reescaped()
                .iter()
                .flat_map(Url::with_any_port)
                .collect(),
            _ => vec![url.clone()],
        };
        let bare: Vec<_> = urls.iter().filter_map(Url::without_final_slash).collect();
        let mut spellings = Vec::new();
        for spelling in urls.iter().chain(&bare).map(Url::to_string) {
            if !spellings.contains(&spelling) {
                spellings.push(spelling);
            }
        }
        spellings
    }

    /// Joins the signed parts before the body, and those after it. Fails if other values could give
    /// the same bytes.
    pub(crate) fn spell(&self, values: Values<'_>) -> Result<[Vec<u8>; 2], &'static str> {
        let sides = self.sides();
        let [before, after] = sides.map(|parts| values.join(parts));
        if self.signs(&Part::Method) {
            check_method(values.method)?;
        }
        if let Some(boundary) = IdBoundary::of(self) {
            let is_id = |part: &Part| *part == Part::Id;
            let (side, parts, at) = match boundary.is_after_body {
                true => (&after, sides[1], sides[1].iter().rposition(is_id)),
                false => (&before, sides[0], sides[0].iter().position(is_id)),
            };
            let start = values.length(&parts[..at.unwrap_or_default()]);
            boundary.check(side, start..start + values.id.len())?;
        }
        Ok([before, after])
    }
}

impl<'a> Values<'a> {
    fn of(self, part: &'a Part) -> &'a [u8] {
        match part {
            Part::Text(text) => text.as_bytes(),
            Part::Id => self.id,
            Part::Time => self.time,
            Part::Method => self.method.as_bytes(),
            Part::Url | Part::UrlAnyPort | Part::UrlDecoded | Part::UrlReescaped => {
                self.url.as_bytes()
            }
            Part::Body | Part::BodyOrFormPayload | Part::SortedForm => &[],
        }
    }

    fn length(self, parts: &'a [Part]) -> usize {
        parts.iter().map(|part| self.of(part).len()).sum()
    }

    fn join(self, parts: &'a [Part]) -> Vec<u8> {
        let mut joined = Vec::with_capacity(self.length(parts));
        for part in parts {
            joined.extend_from_slice(self.of(part));
        }
        joined
    }
}
