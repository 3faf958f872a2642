//! Writes the headers that a sender would.

use super::{
    body::{BodyDecoder, digest_in_url},
    list::MAX_SIGNATURES,
    public_key,
};
use crate::{
    ConfigError, IntoKeyring, Keyring, Scheme,
    error::or_panic,
    scheme::{BODY_DIGEST, BodyForm, Clock, Encoding, Part, Sources, Url, Values, list_mark},
    secret::{Key, Purpose, Secret},
    unique,
};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Request, Uri};
use sha2::{Digest, Sha256};
use std::{borrow::Cow, fmt, time::SystemTime};

/// Makes the signature headers for a body, in any [`Scheme`]. Use it to send webhooks, or to test
/// your receiver.
///
/// With a [`Keyring`], a scheme whose header is a list, repeated or numbered gets a signature for
/// each of the first 16 secrets. Any other scheme is signed with the first secret only.
///
/// A public-key scheme needs a private key, in a form that its [`Algorithm`](crate::scheme::Algorithm) lists. A layer or a
/// verifier takes that key too, so a test needs only one.
///
/// It writes only what is signed. For a test, [`request`](Self::request) makes a whole delivery.
///
/// ```
/// use tower_webhook::{Scheme, Signer};
///
/// let signer = Signer::new(Scheme::github(), "It's a Secret to Everybody");
/// let mut request = http::Request::post("/webhook")
///     .header("x-github-event", "ping")
///     .body("Hello, World!")?;
/// let headers = signer.sign(request.body());
/// request.headers_mut().extend(headers);
///
/// assert_eq!(
///     request.headers()["x-hub-signature-256"],
///     "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17",
/// );
/// # Ok::<_, http::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Signer {
    pub(crate) scheme: Scheme,
    keyring: Keyring,
    clock: Clock,
}

impl Signer {
    /// Makes a signer from one secret or a [`Keyring`].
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
    /// If a secret is empty, not in the form that the scheme needs, or a public key. Also if
    /// the scheme needs a feature that is off.
    pub fn try_new(scheme: Scheme, secret: impl IntoKeyring) -> Result<Self, ConfigError> {
        scheme.check_features()?;
        let keyring = secret
            .into_keyring()?
            .require(scheme.0.key_format(), Purpose::Signing)?;
        Ok(Self {
            scheme,
            keyring,
            clock: Clock::new(crate::wall_clock::now),
        })
    }

    /// Sets the clock that signed times come from.
    ///
    /// ```
    /// # use std::time::{Duration, UNIX_EPOCH};
    /// # use tower_webhook::{Scheme, Signer};
    /// let sent_at = UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    /// let signer = Signer::new(Scheme::slack(), "a secret").clock(move || sent_at);
    /// ```
    pub fn clock(mut self, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        self.clock = Clock::new(now);
        self
    }

    /// Returns the signature header. If the scheme signs a timestamp or an id, it also returns the
    /// current time and a new id.
    ///
    /// # Panics
    ///
    /// If the scheme signs the method or the URL. Such a scheme needs
    /// [`sign_request`](Self::sign_request).
    #[track_caller]
    pub fn sign(&self, body: impl AsRef<[u8]>) -> HeaderMap {
        or_panic(self.headers(None, None, body.as_ref()))
    }

    /// Like [`sign`](Self::sign), with your id in the scheme's id header, if it has one. Give a
    /// retry the id of the first attempt.
    ///
    /// # Errors
    ///
    /// If the id is empty or not printable ASCII without spaces, or if a signed id holds something
    /// that a verifier cannot tell from the timestamp, such as ten digits after a dot. Also where
    /// [`sign`](Self::sign) panics.
    pub fn sign_with_id(&self, id: &str, body: impl AsRef<[u8]>) -> Result<HeaderMap, ConfigError> {
        self.headers(Some(id), None, body.as_ref())
    }

    /// Adds the headers that sign a request, in any scheme. The URI must be absolute if the scheme
    /// signs the URL.
    ///
    /// Headers of the same names are replaced, except that a request which already has the scheme's
    /// signed id keeps it. In a scheme that signs a [sorted form](Part::SortedForm), any other body also
    /// adds `bodySHA256` to the URI.
    ///
    /// ```
    /// use tower_webhook::{Scheme, Signer};
    ///
    /// let mut request = http::Request::post("https://example.com/hubspot").body("[]")?;
    /// Signer::new(Scheme::hubspot(), "a secret").sign_request(&mut request)?;
    /// assert!(request.headers().contains_key("x-hubspot-signature-v3"));
    /// # Ok::<_, tower::BoxError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the scheme signs the URL and the URI is not absolute, if [`sign_with_id`](Self::sign_with_id)
    /// would refuse the id, or if a verifier would refuse the form or the `bodySHA256`.
    pub fn sign_request(&self, request: &mut Request<impl AsRef<[u8]>>) -> Result<(), ConfigError> {
        let scheme = &self.scheme.0;
        let id = scheme
            .id
            .header(request.headers())
            .filter(|_| scheme.signs(&Part::Id));
        let id = id.map(|id| String::from_utf8_lossy(id.as_bytes()));
        let body = request.body().as_ref();
        let uri = self.covering_uri(request.uri(), body)?;
        let headers = self.headers(id.as_deref(), Some((request.method(), &uri)), body)?;
        request.headers_mut().extend(headers);
        *request.uri_mut() = uri;
        Ok(())
    }

    /// Returns `uri`, with a `bodySHA256` parameter added if the scheme needs one for this body.
    pub(crate) fn covering_uri(&self, uri: &Uri, body: &[u8]) -> Result<Uri, ConfigError> {
        if self.scheme.0.body_form() != BodyForm::SortedForm
            || looks_like_a_form(body)
            || absolute(uri)?.after_body_digest_name().is_some()
        {
            return Ok(uri.clone());
        }
        let separator = if uri.query().is_some() { '&' } else { '?' };
        let digest = Encoding::Hex.encode(&Sha256::digest(body));
        format!("{uri}{separator}{BODY_DIGEST}{digest}")
            .parse()
            .map_err(|_| ConfigError::new("the URL is too long to add `bodySHA256` to it"))
    }

    /// Without an `id`, it makes one if the scheme signs one.
    pub(crate) fn headers(
        &self,
        id: Option<&str>,
        target: Option<(&Method, &Uri)>,
        body: &[u8],
    ) -> Result<HeaderMap, ConfigError> {
        let scheme = &*self.scheme.0;
        if target.is_none() && (scheme.signs_url() || scheme.signs(&Part::Method)) {
            return Err(ConfigError::new(format!(
                "the scheme `{}` signs the method or the URL, so call `sign_request`",
                scheme.name
            )));
        }
        let mut headers = HeaderMap::new();
        let mut items = Vec::new();
        // A value that is in the body is the caller's to put there.
        let mut place = |sources: &Sources, value: &str| match sources.item() {
            Some(prefix) => items.push(format!("{prefix}{value}").into_bytes()),
            None => sources.set(&mut headers, header(value)),
        };

        let mut time = String::new();
        if let Some(timestamp) = &scheme.timestamp {
            let now = self.clock.since_1970().unwrap_or_default();
            time = timestamp.write(now, scheme.time_digits().unwrap_or_default());
            place(&timestamp.sources, &time);
        }
        let id = match id {
            Some(id) => self.check_id(id).map(|()| Some(id.to_owned()))?,
            None => scheme
                .signs(&Part::Id)
                .then(|| format!("msg_{:032x}", unique::bits())),
        };
        if let Some(id) = &id {
            place(&scheme.id, id);
        }

        let url = target.filter(|_| scheme.signs_url());
        let url = url.map(|(_, uri)| absolute(uri)).transpose()?;
        let spellings = url.as_ref().map(|url| scheme.url_spellings(url));
        let values = Values {
            id: id.as_deref().unwrap_or_default().as_bytes(),
            time: time.as_bytes(),
            method: target.map_or("", |(method, _)| method.as_str()),
            url: spellings.as_ref().map_or("", |spellings| &spellings[0]),
        };
        let [before, after] = scheme.spell(values).map_err(ConfigError::new)?;
        let body = self.signed_body(url.as_ref(), body)?;
        self.write_signatures(&mut headers, &items, [&before, &body, &after]);
        Ok(headers)
    }

    fn check_id(&self, id: &str) -> Result<(), ConfigError> {
        let scheme = &self.scheme.0;
        if id.is_empty() || !id.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(ConfigError::new(
                "a delivery id must be printable ASCII, with no spaces, and not empty",
            ));
        }
        let mut separators = scheme.separator.iter().chain(&scheme.repeat_separator);
        if scheme.id.item().is_some()
            && (separators.any(|separator| id.contains(list_mark(separator))) || id.ends_with(','))
        {
            return Err(ConfigError::new(
                "a delivery id that is an item of a list cannot hold the list's separator",
            ));
        }
        Ok(())
    }

    fn signed_body<'a>(
        &self,
        url: Option<&Url>,
        body: &'a [u8],
    ) -> Result<Cow<'a, [u8]>, ConfigError> {
        let form = self.scheme.0.body_form();
        let digest = digest_in_url(form, url).map_err(ConfigError::new)?;
        let Some(decoder) = BodyDecoder::new(form, digest) else {
            return Ok(body.into());
        };
        match decoder.read_whole(body) {
            Ok(signed) => Ok(signed),
            // `sign` cannot fail for a body. A form with further fields is signed as it is, and a
            // verifier then names them.
            Err(_) if form == BodyForm::RawOrPayload => Ok(body.into()),
            Err(refusal) => Err(ConfigError::new(refusal.cause)),
        }
    }

    /// `items` are those of the list that are not signatures.
    fn write_signatures(&self, headers: &mut HeaderMap, items: &[Vec<u8>], message: [&[u8]; 3]) {
        let scheme = &self.scheme.0;
        let most = if scheme.has_list() { MAX_SIGNATURES } else { 1 };
        let secrets = self.keyring.secrets();
        let secrets = secrets.iter().take(most);
        let signatures = secrets.map(|(_, secret)| self.signature(secret, message));
        let sensitive = |text: Vec<u8>| {
            let mut value = header(text);
            value.set_sensitive(true);
            value
        };
        if let Some(stem) = scheme.numbered_stem() {
            for (signature, number) in signatures.zip(1..) {
                let name = HeaderName::try_from(format!("{stem}{number}"));
                headers.insert(
                    name.expect("the stem is that of a valid name"),
                    sensitive(signature),
                );
            }
        } else {
            let separator = scheme.separator.as_deref().unwrap_or_default().as_bytes();
            let list = |signatures: &[Vec<u8>]| [items, signatures].concat().join(separator);
            let value = match &scheme.repeat_separator {
                Some(between) => {
                    Vec::from_iter(signatures.map(|one| list(&[one]))).join(between.as_bytes())
                }
                None => list(&Vec::from_iter(signatures)),
            };
            headers.insert(scheme.signature_header(), sensitive(value));
        }
    }

    /// One secret's signature, with its prefix.
    fn signature(&self, secret: &Secret, message: [&[u8]; 3]) -> Vec<u8> {
        const CHECKED: &str = "the keyring has checked that its keys can sign";
        let scheme = &self.scheme.0;
        let write = |prefix: &str, bytes: &[u8]| {
            format!("{prefix}{}", scheme.encoding.encode(bytes)).into_bytes()
        };
        match &secret.keys(scheme.key_format()).expect(CHECKED)[0] {
            Key::Hmac(key) => {
                let mut hmac = key.clone();
                message.iter().for_each(|piece| hmac.update(piece));
                let length = scheme.algorithm.signature_length();
                write(&scheme.prefix, &hmac.finish()[..length])
            }
            Key::Pair(pair) => {
                let prefix = scheme.ed25519_prefix.as_ref().unwrap_or(&scheme.prefix);
                write(prefix, &public_key::sign(pair, message).expect(CHECKED))
            }
            Key::Token(_) => [scheme.prefix.as_bytes(), secret.material.bytes()].concat(),
        }
    }
}

fn absolute(uri: &Uri) -> Result<Url, ConfigError> {
    Url::parse(&uri.to_string()).ok_or_else(|| {
        ConfigError::new(
            "this scheme signs the URL, so the request needs an absolute URI, as in `https://example.com/hook`",
        )
    })
}

/// Looks at the body itself, because `Content-Type` is not signed. JSON and XML fail this test at
/// their first byte.
pub(crate) fn looks_like_a_form(body: &[u8]) -> bool {
    body.first().is_none_or(|first| {
        (first.is_ascii_alphanumeric() || b"%_".contains(first)) && body.contains(&b'=')
    })
}

fn header(text: impl AsRef<[u8]>) -> HeaderValue {
    HeaderValue::from_bytes(text.as_ref())
        .expect("prefixes, ids and tokens are checked on the way in")
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signer")
            .field("scheme", &self.scheme)
            .finish_non_exhaustive()
    }
}
