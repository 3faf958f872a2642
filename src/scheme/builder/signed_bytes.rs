//! Options for a signature that covers more than the body, or less.

use crate::scheme::{Part, RefusedBodies, SchemeBuilder, Source, Sources, TimeFormat, Timestamp};
use std::time::Duration;

/// Options for the signed bytes and the timestamp.
///
/// ```
/// use std::time::Duration;
/// use tower_webhook::scheme::{Encoding, Part, Scheme, Source, TimeFormat};
///
/// // Signs `<milliseconds>:<body>`, and the time must be within a minute.
/// let acme = Scheme::builder("acme-signature", Encoding::Hex)
///     .timestamp(TimeFormat::Milliseconds, [Source::header("acme-time")])
///     .window(Some(Duration::from_secs(60)))
///     .signs([Part::Time, Part::text(":"), Part::Body])
///     .build()?;
///
/// // Signs `<seconds>.<body>`.
/// let short = Scheme::builder("acme-signature", Encoding::Hex)
///     .signed_timestamp("acme-time", ".")
///     .build()?;
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
impl SchemeBuilder {
    /// Sets the signed bytes: these parts, in order, with nothing between them. The default is the
    /// body alone.
    ///
    /// One part must be the body, unless you call [`allow_unsigned_body`](Self::allow_unsigned_body).
    pub fn signs(mut self, parts: impl IntoIterator<Item = Part>) -> Self {
        // Neighbouring texts are joined and empty ones dropped, so that each boundary is one part.
        let mut joined = Vec::new();
        for part in parts {
            match (joined.last_mut(), part) {
                (_, Part::Text(text)) if text.is_empty() => {}
                (Some(Part::Text(last)), Part::Text(text)) => last.push_str(&text),
                (_, part) => joined.push(part),
            }
        }
        self.0.parts = Some(joined);
        self
    }

    /// Lets [`signs`](Self::signs) leave out the body, for a sender that really does not sign it.
    /// **Whoever sees one request can then send it with any other body.**
    ///
    /// The word `unsigned` in the scheme's [name](Self::name) has the same effect.
    ///
    /// ```
    /// use tower_webhook::scheme::{Encoding, Part, Scheme};
    ///
    /// let acme = Scheme::builder("acme-signature", Encoding::Hex)
    ///     .id_header("acme-delivery")
    ///     .signs([Part::Id]);
    /// assert!(acme.clone().build().is_err());
    /// assert!(acme.allow_unsigned_body().build().is_ok());
    /// ```
    pub fn allow_unsigned_body(mut self) -> Self {
        self.0.allows_unsigned_body = true;
        self
    }

    /// Refuses a body that fits one of these patterns, even if its signature matches. Use it if the
    /// sender signs other messages with the same secret, such as a token that it gives to browsers.
    /// The outcome is [`SignatureMismatch`](crate::Outcome::SignatureMismatch).
    ///
    /// A pattern must fit the whole body, and `*` stands for any bytes. A body that starts with `{`
    /// is never refused, so the pattern `*` allows only JSON objects.
    ///
    /// ```
    /// use tower_webhook::{Encoding, Scheme};
    ///
    /// // The secret also signs JSON Web Tokens, and the query of a redirect.
    /// let acme = Scheme::builder("acme-signature", Encoding::Hex)
    ///     .refuse_bodies(["eyJ*", "code=*&user=*"])
    ///     .build()?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    pub fn refuse_bodies(mut self, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.refused_bodies = RefusedBodies(patterns.into_iter().map(Into::into).collect());
        self
    }

    /// Requires a timestamp within the [window](Self::window), and says where to find it: in
    /// headers, in one item of the [list](Self::list), or in fields of the body.
    ///
    /// The time must be signed: [`signs`](Self::signs) needs a [`Part::Time`], unless the time is
    /// in the body.
    pub fn timestamp(
        mut self,
        format: TimeFormat,
        sources: impl IntoIterator<Item = Source>,
    ) -> Self {
        let sources = Sources(sources.into_iter().collect());
        self.0.timestamp = Some(Timestamp { sources, format });
        self
    }

    /// Sets how far the timestamp may be from the clock, past or future, in whole seconds. The
    /// default is 300 s. `None` accepts any time. Use that if the sender's retries keep the
    /// timestamp of the first attempt.
    ///
    /// A layer's or a verifier's `timestamp_window` overrides it.
    pub fn window(mut self, window: Option<Duration>) -> Self {
        self.0.window = Some(window.unwrap_or(Duration::MAX));
        self
    }

    /// Requires Unix seconds in `header`, within the window. The signed bytes become that header's
    /// text, then `separator`, then the body.
    ///
    /// This is short for a call of [`timestamp`](Self::timestamp) and one of [`signs`](Self::signs).
    pub fn signed_timestamp(self, header: impl Into<String>, separator: impl Into<String>) -> Self {
        self.timestamp(TimeFormat::Seconds, [Source::header(header)])
            .signs([Part::Time, Part::text(separator), Part::Body])
    }
}
