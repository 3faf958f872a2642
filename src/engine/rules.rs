//! Reads what a request claims. Everything here is decided without a secret or the body.

use super::{Target, body::BodyDecoder, signatures::Signatures};
use crate::{
    Refusal, Scheme,
    scheme::{Clock, Part, PublicUrl},
};
use http::{HeaderMap, HeaderValue};
use std::time::Duration;

/// A scheme, and the receiver's settings for it.
#[derive(Clone)]
pub(crate) struct Rules {
    pub(crate) scheme: Scheme,
    /// `None` for the scheme's own.
    pub(crate) window: Option<Duration>,
    pub(crate) clock: Clock,
    pub(crate) public_url: Option<PublicUrl>,
}

/// A request's signatures, and what they must cover. They are well formed, and any time in the
/// headers is current, but nothing has been compared yet.
pub(crate) struct ParsedSignature {
    pub(super) signatures: Signatures,
    pub(super) envelope: Envelope,
}

/// What a signature covers beside the raw body.
#[derive(Default)]
pub(super) struct Envelope {
    /// Each way in which the sender may have written the bytes around the body. At least one.
    pub(super) spellings: Vec<Spelling>,
    /// `None` if the body is signed byte for byte.
    pub(super) decoder: Option<BodyDecoder>,
    pub(super) url_for_log: Option<String>,
    /// The delivery's id, if it is in the signature's own header.
    pub(super) item_id: Option<HeaderValue>,
}

/// The signed bytes before the body, and those after it.
#[derive(Default)]
pub(super) struct Spelling {
    pub(super) before: Vec<u8>,
    pub(super) after: Vec<u8>,
}

impl ParsedSignature {
    /// The scheme's own size limit for this request's body, if it has one.
    pub(crate) fn max_body_size(&self) -> Option<usize> {
        self.envelope.decoder.as_ref()?.max_body_size()
    }
}

impl Rules {
    pub(crate) fn new(scheme: Scheme) -> Self {
        Self {
            scheme,
            window: None,
            clock: Clock::new(crate::wall_clock::now),
            public_url: None,
        }
    }

    pub(crate) fn read_signature(
        &self,
        headers: &HeaderMap,
        target: Target<'_>,
    ) -> Result<ParsedSignature, Refusal> {
        let scheme = &*self.scheme.0;
        let signatures = Signatures::read(scheme, headers)?;
        let envelope = if scheme.signed_parts() == [Part::Body] && !scheme.has_list() {
            // The body alone is signed, so there is one spelling, with nothing in it.
            Envelope {
                spellings: vec![Spelling::default()],
                ..Envelope::default()
            }
        } else {
            self.read_envelope(headers, target)?
        };
        Ok(ParsedSignature {
            signatures,
            envelope,
        })
    }
}
