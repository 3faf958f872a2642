//! Secrets: where they come from, how they become keys, and how they rotate.

mod algorithm;
mod convert;
#[cfg(feature = "serde")]
mod deserialize;
#[cfg(feature = "ed25519")]
mod ed25519;
mod hmac;
mod key;
mod key_formats;
mod keyring;
mod layout;
mod load;
#[cfg(feature = "p256")]
mod p256;
mod public_key;
mod text;
mod warnings;
mod watch;

pub(crate) use self::hmac::{AnyHmac, SignatureBytes, padded};
pub use algorithm::{Algorithm, SecretFormat};
pub use convert::{IntoKeyring, IntoSecret};
pub(crate) use key::{ForeignSecrets, Key, KeyFormat};
pub use keyring::Keyring;
pub(crate) use keyring::{Purpose, SecretList};
pub(crate) use public_key::KeyPair;
#[cfg(feature = "cli")]
pub(crate) use {
    layout::{assigned_values, lines},
    load::{NOT_TEXT, decode_text},
    text::{is_blank, is_padding},
};

use crate::ConfigError;
use key::Material;
use layout::WrongLayout;
use std::{
    fmt,
    sync::{Arc, Mutex},
};

/// A shared secret or a sender's public key, with an optional name for logs. It is never empty.
///
/// A `&str`, a `String` or bytes are accepted wherever a `Secret` is. Use this type to load a
/// secret, to name it, or to keep its prepared key in a tenant cache. It also works as a clap
/// argument, and in a serde configuration with the `serde` feature.
///
/// Clones share the key, which is wiped when the last clone is dropped. `Debug` does not show it.
///
/// ```no_run
/// use tower_webhook::{GithubSignature, Secret};
///
/// let layer = GithubSignature::new(Secret::from_file("/run/secrets/webhook")?);
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
#[derive(Clone)]
pub struct Secret {
    pub(crate) material: Arc<Material>,
    pub(crate) name: Option<Arc<str>>,
    /// Set if the loaded text seems to hold more than the secret, until that has been warned about.
    wrong_layout: Option<Arc<Mutex<Option<WrongLayout>>>>,
}

impl Secret {
    /// Takes text or bytes exactly as they are.
    ///
    /// ```
    /// use tower_webhook::Secret;
    ///
    /// assert!(Secret::try_new("a secret").is_ok());
    /// assert!(Secret::try_new("").is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// If the secret is empty, or all zero bytes, which HMAC treats as empty.
    pub fn try_new(secret: impl AsRef<[u8]>) -> Result<Self, ConfigError> {
        let material = Material::new(secret.as_ref()).ok_or_else(|| {
            ConfigError::new(
                "the webhook secret is empty or all zero bytes, so anyone could sign a delivery; \
                 set it to the secret that the sender has",
            )
        })?;
        Ok(Self {
            material: Arc::new(material),
            name: None,
            wrong_layout: None,
        })
    }

    /// Sets the name that logs and [`Delivery::secret_name`](crate::Delivery::secret_name) show.
    ///
    /// ```
    /// let secret = tower_webhook::Secret::try_new("a secret")?.named("2026-spring");
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into().into());
        self
    }

    /// How a message refers to this secret.
    fn describe(&self) -> String {
        match &self.name {
            Some(name) => format!("the webhook secret `{name}`"),
            None => "the webhook secret".into(),
        }
    }

    /// The secret's keys in this format, or why a scheme with the format cannot use it.
    pub(crate) fn keys(&self, format: KeyFormat) -> Result<&[Key], ConfigError> {
        self.material
            .keys(format)
            .map_err(|fault| ConfigError::new(format!("{} {fault}", self.describe())))
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}
