//! Says which Cargo features a scheme needs.

use super::{Algorithm, BodyForm, Part, Scheme};
use crate::ConfigError;

impl Scheme {
    /// Fails for a scheme that cannot verify anything because a feature is off.
    pub(crate) fn check_features(&self) -> Result<(), ConfigError> {
        let scheme = &self.0;
        let algorithm = match scheme.algorithm {
            Algorithm::HmacSha1 if !cfg!(feature = "sha1") => Some("sha1"),
            Algorithm::Ed25519 if !cfg!(feature = "ed25519") => Some("ed25519"),
            Algorithm::EcdsaP256 if !cfg!(feature = "p256") => Some("p256"),
            _ => None,
        };
        let parses = matches!(
            scheme.body_form(),
            BodyForm::RawOrPayload | BodyForm::SortedForm
        ) || scheme.signs(&Part::UrlReescaped)
            || scheme.has_time_in_body();
        let payload = (parses && !cfg!(feature = "payload")).then_some("payload");
        let features = match (algorithm, payload) {
            (None, None) => return Ok(()),
            (Some(only), None) | (None, Some(only)) => format!("feature `{only}`"),
            (Some(first), Some(second)) => format!("features `{first}` and `{second}`"),
        };
        Err(ConfigError::new(format!(
            "the scheme `{}` needs tower-webhook's {features}; add that to its `features` in Cargo.toml",
            self.name()
        )))
    }
}
