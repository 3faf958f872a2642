//! The ways in which a request ends before the inner service.

use http::StatusCode;
use std::{borrow::Cow, fmt};

/// Why the layer answered a request itself.
///
/// It is in the extensions of every response that the layer makes, and of no other. `Display`
/// gives that response's body: `code: one sentence with the likely fix`. A sender that demands
/// another status or an empty body gets that instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// 401: the signature header is missing, or the signature is empty.
    MissingSignature,
    /// 401: the request has only the old SHA-1 header, which is never accepted.
    LegacySignature,
    /// 401: the signature has the wrong prefix, length or encoding, repeated headers differ, or
    /// there are too many signatures. Also used if the scheme signs an id and the request has no
    /// usable one.
    MalformedSignature,
    /// 401: the scheme signs a time, and it is absent or unreadable.
    MalformedTimestamp,
    /// 403: a wrong secret, an altered body or an unknown tenant. 401 for a sender that demands it.
    SignatureMismatch,
    /// 403: the signed time is outside the window, past or future.
    StaleTimestamp,
    /// 413: the declared length or the actual length of the body is over the size limit.
    BodyTooLarge,
    /// 408: looking up the tenant and reading the body took longer than the timeout.
    BodyTimeout,
    /// 400: reading the body failed.
    BodyUnreadable,
    /// 503: the tenant lookup or the replay store failed, or the receiver is at its capacity. Also
    /// used if the layer lacks a public URL or a verify token that its scheme needs.
    Unavailable,
    /// 409: the same delivery is being handled.
    InProgress,
    /// 200: the same delivery has been handled.
    Duplicate,
    /// 200: verified, then filtered out. The event router gives it too, with a sentence of its own,
    /// for an event that has no handler.
    Ignored,
    /// 202: verified, and the handler is still running. It occurs only with `acknowledge_after`.
    /// The status is 200 if the sender requires that.
    Accepted,
    /// 200: the sender's handshake was answered. Only `answer_handshakes` gives this. The response
    /// is the one that the sender demands, in place of this outcome's text.
    Handshake,
    /// 400: a handshake's challenge is absent, over 1,024 bytes, or not printable ASCII.
    MalformedHandshake,
}

impl Outcome {
    /// The stable name used in responses, logs and metrics, such as `signature_mismatch`.
    pub fn code(self) -> &'static str {
        self.row().0
    }

    /// The status that the layer answers with, unless the scheme or a hook says otherwise.
    pub fn status(self) -> StatusCode {
        self.row().1
    }

    /// One fixed sentence with the likely fix. Its wording may change.
    pub fn message(self) -> &'static str {
        &self.text()[self.code().len() + ": ".len()..]
    }

    /// The response's body.
    pub(crate) fn text(self) -> &'static str {
        self.row().2
    }

    pub(crate) fn because(self, cause: impl Into<Cow<'static, str>>) -> Refusal {
        Refusal {
            outcome: self,
            status: self.status(),
            cause: cause.into(),
        }
    }

    fn row(self) -> (&'static str, StatusCode, &'static str) {
        macro_rules! row {
            ($code:literal, $status:ident, $fix:literal) => {
                ($code, StatusCode::$status, concat!($code, ": ", $fix))
            };
        }
        match self {
            Self::MissingSignature => row!(
                "missing_signature",
                UNAUTHORIZED,
                "set a secret on the sender's webhook, and check that no proxy drops the signature header."
            ),
            Self::LegacySignature => row!(
                "legacy_signature",
                UNAUTHORIZED,
                "SHA-1 is not accepted, so make sure that X-Hub-Signature-256 is sent and that no proxy drops it."
            ),
            Self::MalformedSignature => row!(
                "malformed_signature",
                UNAUTHORIZED,
                "check that the signature headers are sent once, with the prefix and encoding of the receiver's scheme."
            ),
            Self::MalformedTimestamp => row!(
                "malformed_timestamp",
                UNAUTHORIZED,
                "this scheme signs a time, so check that it is sent in the scheme's format and that no proxy drops it."
            ),
            Self::SignatureMismatch => row!(
                "signature_mismatch",
                FORBIDDEN,
                "check that sender and receiver have the same secret, and that nothing changes the body on the way."
            ),
            Self::StaleTimestamp => row!(
                "stale_timestamp",
                FORBIDDEN,
                "the signed time is too far from the receiver's, so check both clocks and sign each retry with a new time."
            ),
            Self::BodyTooLarge => row!(
                "body_too_large",
                PAYLOAD_TOO_LARGE,
                "send a smaller body, or raise the receiver's size limit."
            ),
            Self::BodyTimeout => row!(
                "body_timeout",
                REQUEST_TIMEOUT,
                "the request was not read in time, so check the connection and the receiver's load, then redeliver."
            ),
            Self::BodyUnreadable => row!(
                "body_unreadable",
                BAD_REQUEST,
                "the body was cut short or was not valid HTTP, so check the connection and any proxy, then redeliver."
            ),
            Self::Unavailable => row!(
                "unavailable",
                SERVICE_UNAVAILABLE,
                "something that the receiver depends on failed, so see its logs and redeliver later."
            ),
            Self::InProgress => row!(
                "in_progress",
                CONFLICT,
                "the same delivery is being handled now, so redeliver only if that attempt fails."
            ),
            Self::Duplicate => row!(
                "duplicate",
                OK,
                "the same delivery has already been handled, so nothing needs doing."
            ),
            Self::Ignored => row!(
                "ignored",
                OK,
                "the delivery is authentic, but the receiver's filter skips it."
            ),
            Self::Accepted => row!(
                "accepted",
                ACCEPTED,
                "the delivery is authentic and is still being handled, so see the receiver's logs for the result."
            ),
            Self::Handshake => row!(
                "handshake",
                OK,
                "the sender's test of the endpoint was answered, so nothing needs doing."
            ),
            Self::MalformedHandshake => row!(
                "malformed_handshake",
                BAD_REQUEST,
                "a handshake's challenge must be 1 to 1,024 printable ASCII characters, so check that no proxy changes it."
            ),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text())
    }
}

/// Whether a handler that answers with this status has succeeded. A switch to a WebSocket counts,
/// since such a request can be signed too.
pub(crate) fn is_success(status: StatusCode) -> bool {
    status.is_success() || status == StatusCode::SWITCHING_PROTOCOLS
}

/// The error of [`Verifier::verify`](crate::Verifier::verify): an [`Outcome`] and its exact cause.
///
/// `Display` gives `code: cause`, for your log. Answer the sender with
/// [`status`](Self::status) and the [`Outcome`]'s text.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub(crate) outcome: Outcome,
    pub(crate) status: StatusCode,
    pub(crate) cause: Cow<'static, str>,
}

impl Refusal {
    /// What kind of refusal this is.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// The status to answer with: the outcome's, unless the sender asks for another.
    pub fn status(&self) -> StatusCode {
        self.status
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.outcome.code(), self.cause)
    }
}

impl std::error::Error for Refusal {}

/// Why a handler failed, for the operator. It is in the extensions of a failed response from a
/// `HandlerError`, one of this crate's extractors or its router, and is never sent.
///
/// The layer puts it in its log line. A worker that calls the handlers itself can keep it with the
/// job. `Display` gives the text, which is not escaped.
#[derive(Clone, Debug)]
pub struct FailureCause(pub(crate) String);

impl fmt::Display for FailureCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
