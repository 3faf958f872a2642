//! Gives the replay guard exactly what a delivery's signature covered.

use super::Delivery;
use crate::{
    engine::{
        body::BodyDecoder,
        rules::{Envelope, Spelling},
    },
    scheme::ReplayIdentity,
};
use bytes::Bytes;
use std::borrow::Cow;

/// What a signature covered beside the body, and in which form it covered the body.
#[derive(Clone)]
pub(super) struct SignedBeside {
    /// The bytes after the body, and then those before it. Stored records depend on this order.
    pub(super) bytes: Vec<u8>,
    pub(super) decoder: Option<BodyDecoder>,
}

impl SignedBeside {
    pub(super) fn new(envelope: &Envelope, spelling: usize) -> Self {
        let Spelling { before, after } = &envelope.spellings[spelling];
        Self {
            bytes: [&after[..], before].concat(),
            decoder: envelope.decoder.clone(),
        }
    }
}

impl Delivery {
    /// Every byte that was signed and no other: those around the body, and then the body's own.
    ///
    /// A form that is signed in decoded form can be encoded in many ways that all verify, so this
    /// gives the decoded form. A body that is not signed at all is returned as it is.
    pub(crate) fn signed_bytes(&self, body: &Bytes) -> (&[u8], Bytes) {
        let SignedBeside { bytes, decoder } = &self.0.signed;
        match decoder.clone().map(|decoder| decoder.read_whole(body)) {
            Some(Ok(Cow::Owned(decoded))) => (bytes, decoded.into()),
            _ => (bytes, body.clone()),
        }
    }

    /// The signed id's bytes, printable or not, if that is the scheme's replay identity.
    pub(crate) fn signed_id_bytes(&self) -> Option<&[u8]> {
        let id = self.0.labels.id.as_ref()?.as_bytes().trim_ascii();
        (*self.0.scheme.0.replay_identity() == ReplayIdentity::SignedId).then_some(id)
    }
}
