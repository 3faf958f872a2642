//! Deserializes a webhook's payload, from a JSON body or from a form.

mod error;
mod field;
mod form;
mod github;
mod repair;

pub use error::PayloadError;
pub(crate) use field::field;
#[cfg(feature = "cli")]
pub(crate) use form::form_payload;
pub use github::{GithubAccount, GithubEvent, GithubRepository};

use serde_core::de::DeserializeOwned;
use std::ops::{Deref, DerefMut};

/// A webhook's JSON, deserialized, whether it came bare or as a form (`payload=…`). Needs the
/// `payload` feature.
///
/// The format is detected from the body itself. `Content-Type` is ignored, because it is not
/// signed.
///
/// It tolerates the encoding errors that real senders make. A byte-order mark is skipped. In a
/// string, bytes that are not UTF-8 and half of a surrogate pair (`"\ud83d"`) become U+FFFD, the
/// replacement character.
///
/// With the `axum` feature it is an extractor, which must be the handler's last argument. It
/// answers 400 for bad JSON, 422 naming the field for JSON that does not fit `T`, and 500 on a
/// route without the layer.
///
/// ```
/// use tower_webhook::Payload;
///
/// #[derive(serde::Deserialize)]
/// struct Push {
///     after: String,
/// }
///
/// async fn handler(Payload(push): Payload<Push>) {
///     println!("now at {:?}", push.after);
/// }
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Payload<T>(pub T);

impl<T: DeserializeOwned> Payload<T> {
    /// Deserializes a body, as in a filter or outside Axum. **This does not verify it.**
    ///
    /// # Errors
    ///
    /// If the body holds no JSON, or JSON that does not fit `T`. The message names the field.
    pub fn from_bytes(body: &[u8]) -> Result<Self, PayloadError> {
        parse(&form::json_text(body)).map(Self)
    }
}

fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, PayloadError> {
    if let Ok(value) = serde_json::from_slice(json) {
        return Ok(value);
    }
    // Repairing Unicode and tracking field names are slow, so they are done only after a first parse
    // has failed.
    let json = repair::repair_unicode(json);
    let mut parser = serde_json::Deserializer::from_slice(json.as_bytes());
    let value = serde_path_to_error::deserialize(&mut parser).map_err(PayloadError::in_field)?;
    parser.end().map_err(PayloadError::after_value)?;
    Ok(value)
}

impl<T> Deref for Payload<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Payload<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
