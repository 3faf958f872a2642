//! The URL that a sender called, for the schemes that sign it.

use crate::ConfigError;
use http::{Uri, request::Parts};
use std::fmt;

/// The query parameter that holds the body's SHA-256. The URL is signed, so this protects a body
/// that is not a form.
pub(crate) const BODY_DIGEST: &str = "bodySHA256=";

/// An absolute URL. Its text is never normalized, because the signature covers the text.
#[derive(Clone)]
pub(crate) struct Url {
    /// The scheme, the host and any port.
    pub(super) origin: String,
    pub(super) path: String,
    /// Empty, or `?` and the query.
    pub(super) query: String,
    /// Whether the request's own path was `/`. It is that whether or not the sender wrote the slash.
    pub(super) is_root: bool,
}

impl Url {
    /// `None` unless the text starts with an HTTP or WebSocket scheme and a host. A fragment is
    /// dropped, because no request carries one.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.split('#').next()?;
        let (scheme, rest) = text.split_once("://")?;
        let host = rest.split(['/', '?']).next()?;
        let (origin, target) = text.split_at(scheme.len() + "://".len() + host.len());
        let (path, query) = target.split_at(target.find('?').unwrap_or(target.len()));
        let is_known = ["http", "https", "ws", "wss"].map(|name| name.eq_ignore_ascii_case(scheme));
        (is_known.contains(&true) && !host.is_empty()).then(|| Self {
            origin: origin.into(),
            path: path.into(),
            query: query.into(),
            is_root: path == "/",
        })
    }

    /// The query's text after its first `bodySHA256=`. The sender appends that parameter, so in a real
    /// request this is the digest and nothing else.
    pub(crate) fn after_body_digest_name(&self) -> Option<&str> {
        let mut rest = self.query.strip_prefix('?')?;
        loop {
            if let Some(text) = rest.strip_prefix(BODY_DIGEST) {
                return Some(text);
            }
            rest = rest.split_once('&')?.1;
        }
    }

    /// The URL without its user and its query, which may hold secrets.
    pub(crate) fn for_log(&self) -> String {
        let origin = self.origin.rsplit('@').next().unwrap_or_default();
        format!("{origin}{}", self.path).escape_debug().collect()
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.origin, self.path, self.query)
    }
}

/// The base of the URLs that senders call, with no final slash.
#[derive(Clone)]
pub(crate) struct PublicUrl(String);

impl PublicUrl {
    pub(crate) fn new(base: &str) -> Result<Self, ConfigError> {
        // The URL is not quoted, since it may hold a password.
        let is_base = Url::parse(base).is_some_and(|url| !url.origin.contains('@'))
            && !base.contains(['?', '#'])
            && base.parse::<Uri>().is_ok();
        if !is_base {
            return Err(ConfigError::new(
                "the public URL must be like `https://example.com`, with no user, query or \
                 fragment; each request's path and query are added to it",
            ));
        }
        Ok(Self(base.trim_end_matches('/').into()))
    }

    /// The base, then the request's path and query. `Host` and `X-Forwarded-*` are ignored, because
    /// an attacker can set them.
    pub(crate) fn of_request(&self, parts: &Parts) -> Option<Url> {
        let uri = &parts.uri;
        // A nested router has removed its own prefix from `uri`.
        #[cfg(feature = "axum")]
        let uri = parts
            .extensions
            .get()
            .map_or(uri, |axum::extract::OriginalUri(original)| original);
        // `OPTIONS *` and `CONNECT` have no path, and must not add to the host.
        let slash = if uri.path().starts_with('/') { "" } else { "/" };
        let query = uri.query().map(|query| format!("?{query}"));
        let (base, path, query) = (&self.0, uri.path(), query.unwrap_or_default());
        Some(Url {
            is_root: path == "/",
            ..Url::parse(&format!("{base}{slash}{path}{query}"))?
        })
    }
}
