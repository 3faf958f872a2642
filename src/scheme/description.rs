//! A sender as data. The engine reads only this, and has no code for any one sender.

use super::{
    Algorithm, Encoding, Handshake, Notice, Part, RefusedBodies, ReplayIdentity, Responses,
    SecretFormat, Source, Sources, Timestamp,
};
use crate::secret::{ForeignSecrets, KeyFormat};
use std::time::Duration;

/// What a [`SchemeBuilder`](super::SchemeBuilder)'s methods have set. A [`Scheme`](super::Scheme)
/// holds one that has passed `validate`, which only refuses descriptions and never changes one.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub(crate) name: String,

    /// The headers that may carry the signature. The signer uses the first.
    pub(crate) signature: Sources,
    pub(crate) legacy_signature: Sources,
    pub(crate) prefix: String,
    pub(crate) encoding: Encoding,
    pub(crate) algorithm: Algorithm,
    pub(crate) secret_format: SecretFormat,

    /// Whether further headers are named like the first, with other numbers.
    pub(crate) is_numbered: bool,
    /// What stands between the items, if the header is a list.
    pub(crate) separator: Option<String>,
    /// What stands between the values, if the header may have several.
    pub(crate) repeat_separator: Option<String>,
    /// The prefix of the Ed25519 signatures in a list that also has HMACs.
    pub(crate) ed25519_prefix: Option<String>,

    /// Read it through [`signed_parts`](Self::signed_parts), which knows the default.
    pub(super) parts: Option<Vec<Part>>,
    pub(super) allows_unsigned_body: bool,
    pub(crate) refused_bodies: RefusedBodies,
    pub(crate) timestamp: Option<Timestamp>,
    /// `None` for the default. `Duration::MAX` if the time is not checked.
    pub(crate) window: Option<Duration>,

    pub(crate) event: Sources,
    pub(crate) notice: Option<Notice>,
    pub(crate) action: Sources,
    pub(crate) id: Sources,
    pub(crate) hook_id: Sources,
    /// Read it through [`replay_identity`](Self::replay_identity), which knows the default.
    pub(super) identity: Option<ReplayIdentity>,

    pub(crate) handshake: Option<Handshake>,
    pub(super) responses: Responses,

    /// What the log adds to the cause of a mismatch.
    pub(crate) mismatch_advice: Option<&'static str>,
    pub(super) foreign_secrets: ForeignSecrets,
}

impl Description {
    /// An HMAC-SHA256 of the body in this header, keyed by the secret's text.
    pub(super) fn new(header: String, encoding: Encoding) -> Self {
        Self {
            name: header.to_ascii_lowercase(),
            signature: Sources(vec![Source::header(header)]),
            legacy_signature: Sources::default(),
            prefix: String::new(),
            encoding,
            algorithm: Algorithm::HmacSha256,
            secret_format: SecretFormat::Text,
            is_numbered: false,
            separator: None,
            repeat_separator: None,
            ed25519_prefix: None,
            parts: None,
            allows_unsigned_body: false,
            refused_bodies: RefusedBodies::default(),
            timestamp: None,
            window: None,
            event: Sources::default(),
            notice: None,
            action: Sources::default(),
            id: Sources::default(),
            hook_id: Sources::default(),
            identity: None,
            handshake: None,
            responses: Responses::default(),
            mismatch_advice: None,
            foreign_secrets: &[],
        }
    }

    /// What the signature covers. By default that is the body, and for a token nothing.
    pub(crate) fn signed_parts(&self) -> &[Part] {
        match &self.parts {
            Some(parts) => parts,
            None if self.algorithm == Algorithm::UnsignedToken => &[],
            None => &[Part::Body],
        }
    }

    pub(crate) fn signs(&self, part: &Part) -> bool {
        self.signed_parts().contains(part)
    }

    pub(crate) fn key_format(&self) -> KeyFormat {
        KeyFormat {
            algorithm: self.algorithm,
            secret: self.secret_format,
            or_ed25519: self.ed25519_prefix.is_some(),
            foreign_secrets: self.foreign_secrets,
        }
    }

    /// Whether a request may have several signatures in one header, or in numbered ones.
    pub(crate) fn has_list(&self) -> bool {
        self.separator.is_some() || self.repeat_separator.is_some() || self.is_numbered
    }

    /// Whether a `Delivery` reads the event's name or id from the verified body.
    pub(crate) fn has_labels_in_body(&self) -> bool {
        let has_id = matches!(self.identity, Some(ReplayIdentity::Field(_)));
        cfg!(feature = "payload") && (self.event.has_fields() || self.notice.is_some() || has_id)
    }
}
