//! Types that describe how a sender signs its webhooks.
//!
//! Every preset of [`Scheme`] is written with [`SchemeBuilder`] and the types here, so the source
//! of a preset is also an example.
//!
//! ```
//! use tower_webhook::scheme::{Algorithm, Encoding, Part, Scheme, Source, TimeFormat};
//!
//! // `Acme-Signature: at=<milliseconds>;sig=<hex>`, an HMAC-SHA512 of `<milliseconds>:<body>`.
//! let acme = Scheme::builder("Acme-Signature", Encoding::Hex)
//!     .name("acme")
//!     .algorithm(Algorithm::HmacSha512)
//!     .list(";")
//!     .prefix("sig=")
//!     .timestamp(TimeFormat::Milliseconds, [Source::item("at=")])
//!     .signs([Part::Time, Part::text(":"), Part::Body])
//!     .event([Source::header("Acme-Event")])
//!     .build()?;
//! # Ok::<_, tower_webhook::ConfigError>(())
//! ```

mod boundaries;
mod builder;
mod description;
mod encoding;
mod event;
mod features;
pub(crate) mod handshake;
mod header_names;
mod identity;
pub(crate) mod names;
mod presets;
mod refused_bodies;
mod response;
mod signed_bytes;
mod source;
mod timestamp;
mod url;
mod url_spellings;
mod validate;

pub use crate::secret::{Algorithm, SecretFormat};
pub use builder::SchemeBuilder;
pub use encoding::Encoding;
pub use identity::ReplayIdentity;
pub use presets::Handshake;
pub use signed_bytes::Part;
pub use source::Source;
pub use timestamp::TimeFormat;

pub(crate) use description::Description;
pub(crate) use encoding::MAX_DECODED;
pub(crate) use presets::{ALIASES, PRESETS};
pub(crate) use signed_bytes::{BodyForm, Values};
pub(crate) use source::{Sources, agreed};
#[cfg(feature = "cli")]
pub(crate) use timestamp::parse_rfc3339;
pub(crate) use timestamp::{Clock, DEFAULT_WINDOW, Timestamp};
pub(crate) use url::{BODY_DIGEST, PublicUrl, Url};

use event::Notice;
use refused_bodies::RefusedBodies;
use response::Responses;
use std::{fmt, sync::Arc};

/// How a sender signs its webhooks: the headers, the signed bytes, the algorithm and the key.
///
/// Pick a preset, parse its [name](Self::name), or describe another sender with
/// [`builder`](Self::builder). With the `serde` feature, it deserializes from a preset's name.
///
/// ```
/// use tower_webhook::{Scheme, WebhookLayer};
///
/// let stripe = WebhookLayer::new(Scheme::stripe(), "whsec_from_the_dashboard");
/// let slack = WebhookLayer::new("slack".parse()?, "the signing secret");
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
///
/// Unless its description says otherwise, a preset uses HMAC-SHA256 with the secret's text as the
/// key, and a signed timestamp must be within 300 s of the clock. In the descriptions, `ts` is the
/// timestamp, and "over `ts.body`" means that the timestamp, a dot and the body are signed. If a
/// preset needs a feature that is off, the layer, verifier or signer that takes it fails at start-up
/// and names the feature.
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

/// The text at which a list is split. Spaces around it are optional in a request.
pub(crate) fn list_mark(separator: &str) -> &str {
    match separator.trim_ascii() {
        "" => " ",
        mark => mark,
    }
}

fn is_printable(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}
