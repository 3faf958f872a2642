//! The terms in which `presets/handshakes.rs` describes a request that tests an endpoint, and its reply.
#![cfg_attr(
    not(feature = "payload"),
    allow(dead_code, reason = "none is answered")
)]

use super::Encoding;
use http::StatusCode;

/// One kind of request that a handshake has, and its reply.
pub(crate) struct Exchange {
    /// Whether it is answered after verification, or to a request that has failed it.
    pub(crate) is_verified: bool,
    /// All of these must hold.
    pub(crate) when: &'static [Condition],
    /// Where the request must have the layer's verify token.
    pub(crate) verify_token: Option<Input>,
    pub(crate) reply: Reply,
}

/// A value in the request.
#[derive(Clone, Copy)]
pub(crate) enum Input {
    Header(&'static str),
    Query(&'static str),
    /// A field of a JSON body.
    Json(&'static str),
    /// A field of a body that is a form.
    Form(&'static str),
}

pub(crate) enum Condition {
    Method(&'static str),
    Has(Input),
    Is(Input, &'static str),
    /// The whole body is this text and then a number.
    BodyIsNumbered(&'static str),
}

pub(crate) enum Reply {
    Empty(StatusCode),
    FixedJson(&'static str),
    /// The challenge, as plain text.
    Echo(Input),
    /// This header of the request, and no body.
    EchoHeader(&'static str),
    /// A JSON object with these fields, each made from the challenge.
    Object(Input, &'static [(&'static str, Value)]),
}

pub(crate) enum Value {
    Challenge,
    /// The challenge's HMAC, after a prefix.
    Signature(&'static str, Encoding),
}

impl Exchange {
    pub(super) const fn verified(when: &'static [Condition], reply: Reply) -> Self {
        Self {
            is_verified: true,
            when,
            verify_token: None,
            reply,
        }
    }

    pub(super) const fn unverified(when: &'static [Condition], reply: Reply) -> Self {
        Self {
            is_verified: false,
            ..Self::verified(when, reply)
        }
    }

    pub(crate) fn signs_reply(&self) -> bool {
        let is_signature = |(_, value): &(_, Value)| matches!(value, Value::Signature(..));
        matches!(self.reply, Reply::Object(_, fields) if fields.iter().any(is_signature))
    }

    /// Whether only the body can show that a request is this one.
    pub(crate) fn reads_form(&self) -> bool {
        use Condition::{BodyIsNumbered, Is};
        (self.when.iter()).any(|test| matches!(test, Is(Input::Form(_), _) | BodyIsNumbered(_)))
    }
}
