//! Describes a sender that has no preset.

use super::{Description, Encoding, Headers, Scheme, Timestamp};
use crate::ConfigError;
use http::HeaderName;

/// Describes a sender that puts an HMAC-SHA256 in a header. Made by [`Scheme::builder`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SchemeBuilder {
    header: String,
    encoding: Encoding,
    name: Option<String>,
    prefix: String,
    timestamp: Option<(String, String)>,
    event: Option<String>,
    id: Option<String>,
}

impl Scheme {
    /// Starts a scheme whose `header` holds an HMAC-SHA256 of the body, keyed by the secret's text.
    ///
    /// ```
    /// use tower_webhook::{Encoding, Scheme};
    ///
    /// let bare = Scheme::builder("X-Signature-SHA256", Encoding::Hex).build()?;
    ///
    /// // `x-acme-signature: v1=<base64>` over `timestamp.body`
    /// let timed = Scheme::builder("x-acme-signature", Encoding::Base64)
    ///     .prefix("v1=")
    ///     .signed_timestamp("x-acme-timestamp", ".")
    ///     .build()?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    pub fn builder(header: impl Into<String>, encoding: Encoding) -> SchemeBuilder {
        SchemeBuilder {
            header: header.into(),
            encoding,
            name: None,
            prefix: String::new(),
            timestamp: None,
            event: None,
            id: None,
        }
    }
}

impl SchemeBuilder {
    /// Sets the scheme's [name](Scheme::name). The default is the header's, in lower case.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Requires this text, in either case, before the digest.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = prefix.into();
        self
    }

    /// Requires Unix seconds in `header`, within the window. The signed bytes become that header's
    /// text, then `separator`, then the body.
    pub fn signed_timestamp(
        mut self,
        header: impl Into<String>,
        separator: impl Into<String>,
    ) -> Self {
        self.timestamp = Some((header.into(), separator.into()));
        self
    }

    /// Names the unsigned header behind [`Delivery::event`](crate::Delivery::event).
    pub fn event_header(mut self, header: impl Into<String>) -> Self {
        self.event = Some(header.into());
        self
    }

    /// Names the unsigned header behind [`Delivery::id`](crate::Delivery::id).
    pub fn id_header(mut self, header: impl Into<String>) -> Self {
        self.id = Some(header.into());
        self
    }

    /// Finishes the scheme.
    ///
    /// # Errors
    ///
    /// If a header's name is invalid or used twice, or no header could start with the prefix.
    pub fn build(self) -> Result<Scheme, ConfigError> {
        let prefix = &self.prefix;
        if prefix.starts_with(' ') || !prefix.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            return Err(ConfigError::new(format!(
                "no header can start with the prefix {prefix:?}; use printable ASCII, with no space first"
            )));
        }
        let mut used = Vec::new();
        let mut header = |text: &str| {
            let fault = |fault| ConfigError::new(format!("the scheme's header {text:?} {fault}"));
            let name = HeaderName::try_from(text).map_err(|_| {
                fault("is not a valid name; give the name alone, with no colon or space")
            })?;
            if used.contains(&name) {
                return Err(fault("is used for two things; give each its own header"));
            }
            used.push(name.clone());
            Ok(Headers(vec![name]))
        };

        let name = self
            .name
            .unwrap_or_else(|| self.header.to_ascii_lowercase());
        let mut scheme = Description::new(&name, header(&self.header)?, prefix, self.encoding);
        if let Some((name, after)) = self.timestamp {
            scheme.timestamp = Some(Timestamp {
                after,
                ..Timestamp::in_header(header(&name)?)
            });
        }
        if let Some(name) = self.event {
            scheme.event = header(&name)?;
        }
        if let Some(name) = self.id {
            scheme.id = header(&name)?;
        }
        Ok(scheme.into_scheme())
    }
}
