//! The signatures parsed from a request's headers, before they are verified.

use super::{delivery::Labels, items::Signatures};
use crate::{
    Secret,
    scheme::{BodyForm, Envelope},
};

/// A request's signatures, and the signed bytes other than its body. They are well formed and any
/// timestamp is within the window, but nothing has been compared yet.
pub(crate) struct ParsedSignature {
    pub(super) signatures: Signatures,
    /// The signed bytes that come before the body.
    ///
    /// Once the request is [accepted](super::Rules::accept), any signed bytes that come after the
    /// body are put in front of these. This and [`signed_body`](Self::signed_body) then hold every
    /// byte that was signed and no other, which makes them the delivery's identity.
    pub(crate) preamble: Vec<u8>,
    /// The signed bytes that come after the body.
    pub(super) suffix: Vec<u8>,
    /// The signed bytes around the body, for each other way in which they may have been written.
    pub(super) other_spellings: Vec<Envelope>,
    pub(super) body_form: BodyForm,
    pub(super) url: Option<Box<SignedUrl>>,
    pub(super) labels: Labels,
    /// Once the request is accepted, the secret that matched, if the scheme has a handshake.
    pub(crate) handshake_secret: Option<Secret>,
}

/// What only a scheme that signs the URL needs.
pub(super) struct SignedUrl {
    pub(super) for_log: String,
    /// The SHA-256 that the URL gives for the body, if the URL covers the body in that way.
    pub(super) body_digest: Option<[u8; 32]>,
}

impl ParsedSignature {
    /// How many variants of the signed bytes to try, such as the URL with and without its port. At
    /// least 1.
    #[inline]
    pub(super) fn spellings(&self) -> usize {
        1 + self.other_spellings.len()
    }

    /// The signed bytes before and after the body, in one of the spellings.
    #[inline]
    pub(super) fn around_body(&self, spelling: usize) -> (&[u8], &[u8]) {
        match spelling.checked_sub(1).map(|at| &self.other_spellings[at]) {
            Some(Envelope { before, after }) => (before, after),
            None => (&self.preamble, &self.suffix),
        }
    }

    /// Makes `preamble` all the bytes around the body, as they were signed.
    #[inline]
    pub(super) fn keep_spelling(&mut self, spelling: usize) {
        if spelling > 0 || !self.suffix.is_empty() {
            let (before, after) = self.around_body(spelling);
            self.preamble = [after, before].concat();
        }
    }
}
