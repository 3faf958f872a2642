//! Describes how a sender signs. The engine reads the description; no sender has code of its own.

mod builder;
mod encoding;
mod presets;
mod timestamp;

pub use builder::SchemeBuilder;
pub use encoding::Encoding;
#[cfg(feature = "cli")]
pub(crate) use presets::PRESETS;
pub(crate) use timestamp::{Clock, Place, TimeFormat, Timestamp};

use crate::{Outcome, secret::KeyFormat};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use std::{fmt, sync::Arc};

/// How a sender signs its webhooks: the headers, the signed bytes, the encoding and the key format.
///
/// Pick a preset, parse its [name](Self::name), or describe another sender with
/// [`builder`](Self::builder).
///
/// ```
/// use tower_webhook::{Scheme, WebhookLayer};
///
/// let stripe = WebhookLayer::new(Scheme::stripe(), "whsec_from_the_dashboard");
/// let slack = WebhookLayer::new("slack".parse()?, "the signing secret");
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Scheme(pub(crate) Arc<Description>);

impl Scheme {
    /// The name that logs, metrics, replay keys and `--scheme` use, such as `github`.
    pub fn name(&self) -> &str {
        &self.0.name
    }
}

impl fmt::Debug for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scheme").field(&self.name()).finish()
    }
}

#[derive(Clone)]
pub(crate) struct Description {
    pub(crate) name: String,
    /// A signature in any of them counts. Never empty.
    pub(crate) signature: Headers,
    pub(crate) prefix: String,
    pub(crate) encoding: Encoding,
    /// What separates the items, if the header is a list.
    pub(crate) separator: Option<u8>,
    pub(crate) key: KeyFormat,
    pub(crate) timestamp: Option<Timestamp>,
    /// Whether the signed bytes start with the id and a dot.
    pub(crate) signs_id: bool,
    pub(crate) id: Headers,
    pub(crate) event: Headers,
    pub(crate) hook_id: Headers,
    /// A weaker signature, which is named in the refusal and never checked.
    pub(crate) legacy: Headers,
    pub(crate) mismatch_status: StatusCode,
}

impl Description {
    /// An HMAC of the body alone. Every scheme starts from this.
    fn new(name: &str, signature: Headers, prefix: &str, encoding: Encoding) -> Self {
        Self {
            name: name.into(),
            signature,
            prefix: prefix.into(),
            encoding,
            separator: None,
            key: KeyFormat::Text,
            timestamp: None,
            signs_id: false,
            id: Headers::default(),
            event: Headers::default(),
            hook_id: Headers::default(),
            legacy: Headers::default(),
            mismatch_status: Outcome::SignatureMismatch.status(),
        }
    }

    fn into_scheme(self) -> Scheme {
        Scheme(Arc::new(self))
    }

    /// The signed bytes that come before the body.
    pub(crate) fn preamble(&self, id: &[u8], time: &[u8]) -> Vec<u8> {
        let Some(Timestamp { before, after, .. }) = &self.timestamp else {
            return Vec::new();
        };
        let dot: &[u8] = if self.signs_id { b"." } else { b"" };
        [id, dot, before.as_bytes(), time, after.as_bytes()].concat()
    }
}

/// The names that one header goes by. The signer writes the first.
#[derive(Clone, Default)]
pub(crate) struct Headers(pub(crate) Vec<HeaderName>);

impl Headers {
    fn of(names: &[&'static str]) -> Self {
        Self(names.iter().copied().map(HeaderName::from_static).collect())
    }

    /// The value under the first name that is present.
    pub(crate) fn get<'a>(&self, headers: &'a HeaderMap) -> Option<&'a HeaderValue> {
        self.0.iter().find_map(|name| headers.get(name))
    }

    /// Sets the header, if the scheme has it.
    pub(crate) fn set(&self, headers: &mut HeaderMap, value: HeaderValue) {
        if let Some(name) = self.0.first() {
            headers.insert(name, value);
        }
    }
}
