//! Options for other algorithms, and for several signatures in a request.

use crate::scheme::{Algorithm, SchemeBuilder, SecretFormat, Source};

/// Options for the signature and its key.
///
/// ```
/// use tower_webhook::scheme::{Algorithm, Encoding, Scheme, SecretFormat};
///
/// // `acme-signature: v1=<hex>,v1=<hex>`, where the secret is shown in base64.
/// let listed = Scheme::builder("acme-signature", Encoding::Hex)
///     .name("acme")
///     .algorithm(Algorithm::HmacSha512)
///     .secret_format(SecretFormat::Base64)
///     .list(",")
///     .prefix("v1=")
///     .ed25519_prefix("ed=")
///     .other_headers(["x-acme-signature"])
///     .legacy_header("acme-signature-sha1")
///     .build()?;
///
/// // One header for each key: `acme-signature-1`, `acme-signature-2` and so on.
/// let numbered = Scheme::builder("acme-signature-1", Encoding::Hex).numbered_headers().build()?;
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
impl SchemeBuilder {
    /// Sets the algorithm. The default is HMAC-SHA256.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.0.algorithm = algorithm;
        self
    }

    /// Sets how a secret becomes the key of an HMAC. The default is to use it as it is.
    pub fn secret_format(mut self, format: SecretFormat) -> Self {
        self.0.secret_format = format;
        self
    }

    /// Makes the header a list, with this text between its items.
    ///
    /// Each item with the [prefix](Self::prefix) is a signature, and any one of them may match.
    /// Unknown items are skipped, and so is whitespace around an item. A list may have 16
    /// signatures. Of public-key signatures, only the first four are checked.
    pub fn list(mut self, separator: impl Into<String>) -> Self {
        self.0.separator = Some(separator.into());
        self
    }

    /// Lets the header have several values, such as one for each secret during a rotation. They may
    /// be on lines of their own, or joined by `separator`. A match in any of them is enough.
    ///
    /// Each value may be a [list](Self::list), as in `t=1,v1=a t=2,v1=b`. Two different times are
    /// tried. Without this option, a header that is repeated with another value is refused.
    ///
    /// ```
    /// use tower_webhook::{Encoding, Scheme};
    ///
    /// // A proxy may join two header lines with a comma.
    /// let acme = Scheme::builder("acme-signature", Encoding::Hex).repeated(",").build()?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    pub fn repeated(mut self, separator: impl Into<String>) -> Self {
        self.0.repeat_separator = Some(separator.into());
        self
    }

    /// Also accepts Ed25519 signatures in a list of HMACs, marked by this prefix. They are checked
    /// only with a key that starts with `whpk_` or `whsk_`. Needs the `ed25519` feature.
    pub fn ed25519_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.0.ed25519_prefix = Some(prefix.into());
        self
    }

    /// Sets up to two more headers that may carry the signature. A match in any of them is enough.
    pub fn other_headers(mut self, headers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let sources = &mut self.0.signature.0;
        sources.splice(1.., headers.into_iter().map(Source::header));
        self
    }

    /// Also accepts signatures in numbered headers: `x-signature-2`, `x-signature-3` and so on. The
    /// scheme's header name must end in `1`. A request may have up to 100 of them.
    pub fn numbered_headers(mut self) -> Self {
        self.0.is_numbered = true;
        self
    }
}
