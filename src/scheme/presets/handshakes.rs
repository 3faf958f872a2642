//! The requests with which senders test an endpoint, and the replies that they expect.

use crate::scheme::{
    Encoding,
    handshake::{Condition, Exchange, Input, Reply, Value},
};
use http::StatusCode;

/// How a sender tests an endpoint before it sends events there. Call `answer_handshakes` on the
/// layer to answer these requests. Each variant describes the request and the response that it
/// gets.
///
/// A signed handshake is answered only after verification. An unsigned one never reaches the inner
/// service. Answering needs the `payload` feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Handshake {
    /// A signed body whose `type` is 1 gets `{"type":1}`.
    Discord,
    /// A signed body whose `type` is 0 gets an empty 204.
    DiscordEvents,
    /// An unsigned GET gets the `challenge` of its query.
    Dropbox,
    /// An unsigned HEAD gets an empty 200.
    Intercom,
    /// An unsigned GET with `hub.mode=subscribe` gets its `hub.challenge`, if its
    /// `hub.verify_token` is the layer's verify token.
    Meta,
    /// A verified GET gets its `X-Okta-Verification-Challenge`, in JSON.
    Okta,
    /// A signed body whose `type` is `url_verification` gets its `challenge`. A form with
    /// `ssl_check=1`, which may be unsigned, gets an empty 200.
    Slack,
    /// A signed body, sent with the message type `webhook_callback_verification`, gets its
    /// `challenge`.
    Twitch,
    /// A signed body whose `event` is `endpoint.url_validation` gets its `payload.plainToken` and
    /// that token's HMAC, in JSON.
    Zoom,
    /// An unsigned POST with `X-Hook-Secret` gets an empty 200 with that header. Anyone can send
    /// this, so the value never becomes a key.
    Asana,
    /// A GET with `crc_token` gets that token's HMAC under the first secret, in JSON. Anyone can
    /// ask, so a token with a `{` is refused, and the scheme must
    /// [refuse](crate::SchemeBuilder::refuse_bodies) every body that does not start with one.
    Twitter,
    /// An unsigned POST of the form `webhook_id=<number>` gets an empty 200.
    WooCommerce,
}

impl Handshake {
    pub(crate) fn has_verify_token(self) -> bool {
        (self.exchanges().iter()).any(|exchange| exchange.verify_token.is_some())
    }

    #[rustfmt::skip]
    pub(crate) fn exchanges(self) -> &'static [Exchange] {
        use {Condition::*, Input::*, Reply::*, Value::*};

        const GET: Condition = Method("GET");
        const HEAD: Condition = Method("HEAD");
        const POST: Condition = Method("POST");
        const OK: Reply = Empty(StatusCode::OK);
        const OKTA: Input = Header("x-okta-verification-challenge");
        const SSL_CHECK: Condition = Is(Form("ssl_check"), "1");
        const CHALLENGE: Input = Json("challenge");
        match self {
            Self::Asana => const { &[
                Exchange::unverified(&[POST, Has(Header("x-hook-secret"))], EchoHeader("x-hook-secret")),
            ] },
            Self::Discord => const { &[
                Exchange::verified(&[Is(Json("type"), "1")], FixedJson(r#"{"type":1}"#)),
            ] },
            Self::DiscordEvents => const { &[
                Exchange::verified(&[Is(Json("type"), "0")], Empty(StatusCode::NO_CONTENT)),
            ] },
            Self::Dropbox => const { &[
                Exchange::unverified(&[GET, Has(Query("challenge"))], Echo(Query("challenge"))),
            ] },
            Self::Intercom => const { &[Exchange::unverified(&[HEAD], OK)] },
            Self::Meta => const { &[Exchange {
                verify_token: Some(Query("hub.verify_token")),
                ..Exchange::unverified(&[GET, Is(Query("hub.mode"), "subscribe")], Echo(Query("hub.challenge")))
            }] },
            Self::Okta => const { &[
                Exchange::verified(&[GET, Has(OKTA)], Object(OKTA, &[("verification", Challenge)])),
            ] },
            Self::Slack => const { &[
                Exchange::verified(&[Is(Json("type"), "url_verification")], Echo(CHALLENGE)),
                Exchange::verified(&[SSL_CHECK], OK),
                Exchange::unverified(&[POST, SSL_CHECK], OK),
            ] },
            // The header is not signed. So a body with no challenge stays an ordinary delivery, and
            // the signed status marks a handshake whatever the header says.
            Self::Twitch => const { &[
                Exchange::verified(
                    &[Is(Header("twitch-eventsub-message-type"), "webhook_callback_verification"), Has(CHALLENGE)],
                    Echo(CHALLENGE),
                ),
                Exchange::verified(
                    &[Is(Json("subscription.status"), "webhook_callback_verification_pending"), Has(CHALLENGE)],
                    Echo(CHALLENGE),
                ),
            ] },
            Self::Twitter => const { &[Exchange::unverified(
                &[GET, Has(Query("crc_token"))],
                Object(Query("crc_token"), &[("response_token", Signature("sha256=", Encoding::Base64))]),
            )] },
            Self::WooCommerce => const { &[
                Exchange::unverified(&[POST, BodyIsNumbered("webhook_id=")], OK),
            ] },
            Self::Zoom => const { &[Exchange::verified(
                &[Is(Json("event"), "endpoint.url_validation")],
                Object(
                    Json("payload.plainToken"),
                    &[("plainToken", Challenge), ("encryptedToken", Signature("", Encoding::Hex))],
                ),
            )] },
        }
    }
}
