//! Reads what a scheme signs beside the body: an id, a time, the method or the URL.

use super::{
    Rules,
    body::{BodyDecoder, digest_in_url},
    list::named_items,
    rules::{Envelope, Spelling},
};
use crate::{
    Outcome::{MalformedSignature, Unavailable},
    Refusal,
    scheme::{Description, Part, Url, Values, agreed},
};
use http::{HeaderMap, HeaderValue, request::Parts};

const NEEDS_REQUEST: &str = "this scheme signs the method or the URL, so call `verify_request`";

/// Where a request's method and URL come from.
#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    /// The request that reached a layer. Its path is added to the layer's public URL.
    Request(&'a Parts),
    Given {
        method: &'a str,
        url: &'a str,
    },
    Unknown,
}

impl Rules {
    pub(super) fn read_envelope(
        &self,
        headers: &HeaderMap,
        target: Target<'_>,
    ) -> Result<Envelope, Refusal> {
        let scheme = &*self.scheme.0;
        let malformed = |fault| MalformedSignature.because(fault);
        let id = read_id(scheme, headers).map_err(malformed)?;
        let times = self.read_times(headers)?;
        let method = match target {
            Target::Request(parts) => parts.method.as_str(),
            Target::Given { method, .. } => method,
            Target::Unknown if !scheme.signs(&Part::Method) => "",
            Target::Unknown => return Err(Unavailable.because(NEEDS_REQUEST)),
        };
        let url = scheme.signs_url().then(|| self.read_url(target));
        let url = url.transpose().map_err(|fix| Unavailable.because(fix))?;
        let digest = digest_in_url(scheme.body_form(), url.as_ref()).map_err(malformed)?;

        let urls = match &url {
            Some(url) => scheme.url_spellings(url),
            None => vec![String::new()],
        };
        let mut spellings = Vec::new();
        for time in times {
            for url in &urls {
                let values = Values {
                    id: id.unwrap_or_default(),
                    time,
                    method,
                    url,
                };
                let [before, after] = scheme.spell(values).map_err(malformed)?;
                spellings.push(Spelling { before, after });
            }
        }
        let item_id = id.filter(|_| scheme.id.item().is_some());
        Ok(Envelope {
            spellings,
            decoder: BodyDecoder::new(scheme.body_form(), digest),
            url_for_log: url.as_ref().map(Url::for_log),
            item_id: item_id.and_then(|id| HeaderValue::from_bytes(id).ok()),
        })
    }

    /// The URL, or how to make it known.
    fn read_url(&self, target: Target<'_>) -> Result<Url, &'static str> {
        match target {
            Target::Request(parts) => (self.public_url.as_ref())
                .and_then(|base| base.of_request(parts))
                .ok_or(
                    "this scheme signs the URL, so give the layer the base that the sender \
                     calls, as in .public_url(\"https://example.com\")",
                ),
            Target::Given { url, .. } => Url::parse(url).ok_or(
                "this scheme signs the URL, so give the full URL, starting with http:// or https://",
            ),
            Target::Unknown => Err(NEEDS_REQUEST),
        }
    }
}

/// The id, if it is signed or is an item of the list.
fn read_id<'a>(
    scheme: &Description,
    headers: &'a HeaderMap,
) -> Result<Option<&'a [u8]>, &'static str> {
    let is_signed = scheme.signs(&Part::Id);
    let id = match scheme.id.item() {
        Some(prefix) => agreed(named_items(scheme, headers, prefix)?)?,
        None if is_signed => scheme.id.agreed_headers(headers).next().transpose()?,
        None => None,
    };
    if is_signed && id.is_none_or(<[u8]>::is_empty) {
        return Err("the signed id is absent or empty");
    }
    Ok(id)
}
