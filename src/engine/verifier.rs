//! Verifies a body that is already in memory.

use super::{Delivery, Labels, Proof, Rules, Secrets, Target, Verification};
use crate::{
    ConfigError, IntoKeyring, Keyring, Outcome, Refusal, Scheme, error::or_panic, scheme::Clock,
    secret::Purpose,
};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};
use std::{
    fmt,
    time::{Duration, SystemTime},
};

/// Verifies headers and a body, with no Tower and no async: for other frameworks and for queues.
///
/// It makes the same checks as the layer, but you must limit the body's size and read time
/// yourself.
///
/// ```
/// use tower_webhook::{Outcome, Scheme, Signer, Verifier};
///
/// let verifier = Verifier::new(Scheme::github(), "a secret");
/// let headers = Signer::new(Scheme::github(), "a secret").sign("{}");
///
/// assert!(verifier.verify(&headers, "{}").is_ok());
/// let refusal = verifier.verify(&headers, "{ }").unwrap_err();
/// assert_eq!(refusal.outcome(), Outcome::SignatureMismatch);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Verifier {
    rules: Rules,
    keyring: Keyring,
}

impl Verifier {
    /// Makes a verifier from one secret or a [`Keyring`].
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) returns an error.
    #[track_caller]
    pub fn new(scheme: Scheme, secret: impl IntoKeyring) -> Self {
        or_panic(Self::try_new(scheme, secret))
    }

    /// Like [`new`](Self::new), with an error in place of the panic.
    ///
    /// # Errors
    ///
    /// If a secret is empty, or not in the form that the scheme needs, or if the scheme needs a
    /// feature that is off.
    pub fn try_new(scheme: Scheme, secret: impl IntoKeyring) -> Result<Self, ConfigError> {
        scheme.check_features()?;
        let keyring = secret
            .into_keyring()?
            .require(scheme.0.key_format(), Purpose::Verifying)?;
        Ok(Self {
            rules: Rules::new(scheme),
            keyring,
        })
    }

    /// Sets how far a signed time may be from the clock, either way, in whole seconds. The default
    /// is the scheme's, usually 300 s. It has no effect in a scheme that signs no time.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use tower_webhook::{Scheme, Verifier};
    /// let verifier =
    ///     Verifier::new(Scheme::slack(), "a secret").timestamp_window(Duration::from_secs(60));
    /// ```
    pub fn timestamp_window(mut self, window: Duration) -> Self {
        self.rules.window = Some(window);
        self
    }

    /// Sets the clock that signed times are checked against.
    ///
    /// ```
    /// # use std::time::{Duration, UNIX_EPOCH};
    /// # use tower_webhook::{Scheme, Verifier};
    /// let sent_at = UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    /// let verifier = Verifier::new(Scheme::slack(), "a secret").clock(move || sent_at);
    /// ```
    pub fn clock(mut self, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        self.rules.clock = Clock::new(now);
        self
    }

    /// Verifies a request. `body` must be the bytes as they arrived, before any parsing.
    ///
    /// # Errors
    ///
    /// If the headers are absent, malformed or stale, or the signature does not match any secret.
    /// A scheme that signs the method or the URL gives [`Outcome::Unavailable`]: it needs
    /// [`verify_request`](Self::verify_request).
    pub fn verify(&self, headers: &HeaderMap, body: impl AsRef<[u8]>) -> Result<Delivery, Refusal> {
        self.run(headers, Target::Unknown, body.as_ref())
    }

    /// Like [`verify`](Self::verify), with the headers as plain names and values: from a queue, or
    /// from a framework on another version of `http`, such as actix-web.
    ///
    /// ```
    /// use tower_webhook::{Scheme, Verifier};
    ///
    /// let verifier = Verifier::new(Scheme::github(), "It's a Secret to Everybody");
    /// let headers = [(
    ///     "X-Hub-Signature-256",
    ///     "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17",
    /// )];
    /// assert!(verifier.verify_pairs(headers, "Hello, World!").is_ok());
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`verify`](Self::verify), or if one of the scheme's headers has a control character.
    pub fn verify_pairs(
        &self,
        headers: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
        body: impl AsRef<[u8]>,
    ) -> Result<Delivery, Refusal> {
        self.verify(&self.collect(headers)?, body)
    }

    /// Like [`verify_pairs`](Self::verify_pairs), with the method and the URL, which some schemes
    /// sign. It works in every scheme, and `headers` may be a `&HeaderMap`.
    ///
    /// `url` is the whole URL that the sender called. Make it from a base in your configuration and
    /// the request's path and query. Never use `Host` or `X-Forwarded-*`, which anyone can set.
    ///
    /// ```
    /// use tower_webhook::{Scheme, Signer, Verifier};
    ///
    /// let url = "https://example.com/square";
    /// let mut request = http::Request::post(url).body("{}")?;
    /// Signer::new(Scheme::square(), "a secret").sign_request(&mut request)?;
    ///
    /// let verifier = Verifier::new(Scheme::square(), "a secret");
    /// verifier.verify_request("POST", url, request.headers(), request.body())?;
    /// # Ok::<_, tower::BoxError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`verify_pairs`](Self::verify_pairs). If the scheme signs the URL and `url` is not
    /// absolute, the outcome is [`Outcome::Unavailable`].
    pub fn verify_request(
        &self,
        method: impl AsRef<str>,
        url: impl AsRef<str>,
        headers: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
        body: impl AsRef<[u8]>,
    ) -> Result<Delivery, Refusal> {
        let (method, url) = (method.as_ref(), url.as_ref());
        let target = Target::Given { method, url };
        self.run(&self.collect(headers)?, target, body.as_ref())
    }

    /// Keeps only the scheme's own headers, so that an invalid unrelated header does not cause a
    /// refusal.
    fn collect(
        &self,
        pairs: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
    ) -> Result<HeaderMap, Refusal> {
        let scheme = &self.rules.scheme.0;
        let mut headers = HeaderMap::new();
        for (name, value) in pairs {
            let name = name.as_ref();
            if !scheme.has_header(name) {
                continue;
            }
            let name = HeaderName::from_bytes(name).ok();
            let value = HeaderValue::from_bytes(value.as_ref().trim_ascii()).ok();
            name.zip(value)
                .and_then(|(name, value)| headers.try_append(name, value).ok())
                .ok_or_else(|| {
                    Outcome::MalformedSignature.because(
                        "one of the scheme's headers has a control character, or there are too many",
                    )
                })?;
        }
        Ok(headers)
    }

    fn run(
        &self,
        headers: &HeaderMap,
        target: Target<'_>,
        body: &[u8],
    ) -> Result<Delivery, Refusal> {
        let proof = self
            .prove(headers, target, body)
            .map_err(|refusal| Refusal {
                status: self.rules.scheme.0.status(refusal.outcome),
                ..refusal
            });
        Ok(proof?.delivery().clone())
    }

    fn prove(
        &self,
        headers: &HeaderMap,
        target: Target<'_>,
        body: &[u8],
    ) -> Result<Proof, Refusal> {
        let signature = self.rules.read_signature(headers, target)?;
        let secrets = Secrets::Keyring(&self.keyring);
        let mut verification = Verification::new(&self.rules, &signature, secrets);
        let matched = loop {
            verification.update(body);
            if let Some(matched) = verification.conclude()? {
                break matched;
            }
        };
        let labels = &mut Labels::read(&self.rules.scheme.0, headers);
        verification.prove(matched, labels, None, body, || Bytes::copy_from_slice(body))
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verifier")
            .field("scheme", &self.rules.scheme)
            .finish_non_exhaustive()
    }
}
