//! The builder that describes how a sender signs.

mod responses;
mod signature;
mod signed_bytes;

use super::{Description, Encoding, Notice, ReplayIdentity, Scheme, Source, Sources};
use crate::ConfigError;
use std::sync::Arc;

/// Describes a sender. Made by [`Scheme::builder`] or [`Scheme::to_builder`].
///
/// The calls may come in any order, and a second call of a method replaces the first. The
/// [module](crate::scheme) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct SchemeBuilder(pub(super) Description);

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
        SchemeBuilder(Description::new(header.into(), encoding))
    }

    /// Starts a scheme from this one's description, to change a part of it.
    ///
    /// ```
    /// use tower_webhook::{Scheme, scheme::Source};
    ///
    /// // A sender of Standard Webhooks that has the event's name in another field.
    /// let acme = Scheme::standard_webhooks()
    ///     .to_builder()
    ///     .name("acme")
    ///     .event([Source::field("meta.kind")])
    ///     .build()?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    pub fn to_builder(&self) -> SchemeBuilder {
        // The advice is about choosing this very scheme.
        SchemeBuilder(Description {
            mismatch_advice: None,
            ..Description::clone(&self.0)
        })
    }
}

impl SchemeBuilder {
    /// Sets the scheme's [name](Scheme::name). The default is the header's, in lower case.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.0.name = name.into();
        self
    }

    /// Sets the text that must come before the signature, such as `sha256=`. Its case is ignored.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.0.prefix = prefix.into();
        self
    }

    /// Names a header with a SHA-1 signature that is never accepted. A request that has only that
    /// one gets [`LegacySignature`](crate::Outcome::LegacySignature), whose
    /// advice is to send `X-Hub-Signature-256`.
    pub fn legacy_header(mut self, header: impl Into<String>) -> Self {
        self.0.legacy_signature = Sources(vec![Source::header(header)]);
        self
    }

    /// Finishes the scheme.
    ///
    /// # Errors
    ///
    /// Fails if the body is not signed, unless that is [allowed](Self::allow_unsigned_body), or if a
    /// timestamp is checked but not signed. It also fails if no request could match (for example, a
    /// header name is invalid), or if a required Cargo feature is off. The message names the cause.
    pub fn build(self) -> Result<Scheme, ConfigError> {
        self.0.validate()?;
        let scheme = Scheme(Arc::new(self.0));
        scheme.check_features()?;
        Ok(scheme)
    }

    /// Like [`build`](Self::build), but a preset's function cannot fail. A feature that is off is
    /// reported when a layer, a verifier or a signer takes the scheme.
    pub(super) fn build_preset(self) -> Scheme {
        self.0.validate().expect("the tests build every preset");
        Scheme(Arc::new(self.0))
    }
}

/// Options that say where the event's name and the ids are.
///
/// ```
/// use tower_webhook::scheme::{Encoding, ReplayIdentity, Scheme, Source};
///
/// let acme = Scheme::builder("acme-signature", Encoding::Hex)
///     .event([Source::field("event.type")]) // or `.event_header("acme-event")`
///     .action([Source::field("event.action")])
///     .id([Source::header("acme-delivery")]) // or `.id_header("acme-delivery")`
///     .hook_id([Source::header("acme-hook")])
///     .replay_identity(ReplayIdentity::field("event.id"))
///     .build()?;
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
impl SchemeBuilder {
    /// Says where [`Delivery::event`](crate::Delivery::event) is: in headers, which are not signed,
    /// or in fields of the body. If the sender gives both, put the fields first, so that the signed
    /// name counts.
    pub fn event(mut self, sources: impl IntoIterator<Item = Source>) -> Self {
        self.0.event = Sources(sources.into_iter().collect());
        self
    }

    /// Names the unsigned header that holds [`Delivery::event`](crate::Delivery::event). This is
    /// short for [`event`](Self::event) with one header.
    pub fn event_header(self, header: impl Into<String>) -> Self {
        self.event([Source::header(header)])
    }

    /// Gives the event name `name` to a notice about a subscription, such as its revocation, that
    /// the sender labels as one of the subscription's own events. A request is such a notice if its
    /// value in `sources` is none of `usual_values`. Fields count before headers.
    ///
    /// ```
    /// use tower_webhook::scheme::{Encoding, Scheme, Source};
    ///
    /// let acme = Scheme::builder("acme-signature", Encoding::Hex)
    ///     .event([Source::field("subscription.type")])
    ///     .notice("cancelled", [Source::field("subscription.status")], ["active"])
    ///     .build()?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    pub fn notice(
        mut self,
        name: impl Into<String>,
        sources: impl IntoIterator<Item = Source>,
        usual_values: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.0.notice = Some(Notice {
            name: name.into(),
            sources: Sources(sources.into_iter().collect()),
            usual_values: usual_values.into_iter().map(Into::into).collect(),
        });
        self
    }

    /// Says which fields of the body hold the event's action, such as `opened` for GitHub's
    /// `pull_request`. The event router then matches names such as `pull_request.opened`. Needs the
    /// `payload` feature.
    pub fn action(mut self, sources: impl IntoIterator<Item = Source>) -> Self {
        self.0.action = Sources(sources.into_iter().collect());
        self
    }

    /// Says where [`Delivery::id`](crate::Delivery::id) is: in headers, or in one item of the list.
    /// It is signed only if [`signs`](Self::signs) has a [`Part::Id`](super::Part::Id).
    pub fn id(mut self, sources: impl IntoIterator<Item = Source>) -> Self {
        self.0.id = Sources(sources.into_iter().collect());
        self
    }

    /// Names the header that holds [`Delivery::id`](crate::Delivery::id). This is short for
    /// [`id`](Self::id) with one header.
    pub fn id_header(self, header: impl Into<String>) -> Self {
        self.id([Source::header(header)])
    }

    /// Says which unsigned headers hold [`Delivery::hook_id`](crate::Delivery::hook_id).
    pub fn hook_id(mut self, sources: impl IntoIterator<Item = Source>) -> Self {
        self.0.hook_id = Sources(sources.into_iter().collect());
        self
    }

    /// Sets how the replay guard recognizes two requests as the same delivery. The default is the
    /// signed id if there is one, and otherwise the signed bytes. It has an effect only with the
    /// `replay` feature.
    pub fn replay_identity(mut self, identity: ReplayIdentity) -> Self {
        self.0.identity = Some(identity);
        self
    }
}
