//! The senders whose names start with N to R.

use super::{ALL_BUT_JSON_OBJECTS, timed_list};
use crate::scheme::{
    Algorithm,
    Encoding::{Base64, Hex},
    Handshake, Part, ReplayIdentity, Scheme, SecretFormat, Source, TimeFormat,
};
use http::StatusCode;

presets!(
    /// `notion`: `X-Notion-Signature: sha256=<hex>` over the body. The secret is the
    /// `verification_token` of Notion's first request.
    pub fn notion() -> Self {
        Self::builder("x-notion-signature", Hex)
            .name("notion")
            .prefix("sha256=")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `nylas`: `X-Nylas-Signature: <hex>` over the body. A request that should be sent again gets
    /// 429. Nylas never retries a 500. It signs a gzipped body as it is sent, so decompress that
    /// inside the layer.
    pub fn nylas() -> Self {
        Self::builder("x-nylas-signature", Hex)
            .name("nylas")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Dropbox)
            .retry_status(StatusCode::TOO_MANY_REQUESTS)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `okta`: the secret itself in `Authorization`. **The body is not signed**: whoever sees one
    /// request can send any other. For another header, use
    /// `Scheme::token_unsigned(header).to_builder().handshake(Handshake::Okta).build()`.
    pub fn okta_unsigned() -> Self {
        Self::builder("authorization", Hex)
            .name("okta")
            .algorithm(Algorithm::UnsignedToken)
            .handshake(Handshake::Okta)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }

    /// `orb`: `X-Orb-Signature: v1=<hex>` over `v1:ts:body`. The time has no zone, and is in UTC.
    pub fn orb() -> Self {
        Self::builder("x-orb-signature", Hex)
            .name("orb")
            .list(" ")
            .prefix("v1=")
            .timestamp(
                TimeFormat::Rfc3339OptionalZone,
                [Source::header("x-orb-timestamp")],
            )
            .signs([Part::text("v1:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `paddle`: `Paddle-Signature: ts=<ts>;h1=<hex>` over `ts:body`, for Paddle Billing. Give the
    /// secret with its `pdl_ntfset_`.
    pub fn paddle() -> Self {
        Self::builder("paddle-signature", Hex)
            .name("paddle")
            .list(";")
            .prefix("h1=")
            .timestamp(TimeFormat::Seconds, [Source::item("ts=")])
            .signs([Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event_type")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `pagerduty`: `X-PagerDuty-Signature: v1=<hex>` over the body, for version 3 webhooks. The
    /// secret looks like base64, but is used as text. A request that should be sent again gets 429,
    /// the only 4xx that PagerDuty retries.
    pub fn pagerduty() -> Self {
        Self::builder("x-pagerduty-signature", Hex)
            .name("pagerduty")
            .list(",")
            .prefix("v1=")
            .event([Source::field("event.event_type")])
            .id_header("x-webhook-id")
            .replay_identity(ReplayIdentity::field("event.id"))
            .retry_status(StatusCode::TOO_MANY_REQUESTS)
            .build_preset()
    }

    /// `paystack`: `x-paystack-signature: <hex>`, an HMAC-SHA512 of the body. The secret is the API
    /// secret key.
    pub fn paystack() -> Self {
        Self::builder("x-paystack-signature", Hex)
            .name("paystack")
            .algorithm(Algorithm::HmacSha512)
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `persona`: `Persona-Signature: t=<ts>,v1=<hex>` over `ts.body`. During a change of secret
    /// there are two such pairs. The timestamp's age is not checked.
    pub fn persona() -> Self {
        timed_list("persona-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("persona")
            .repeated(" ")
            .window(None)
            .event([Source::field("data.attributes.name")])
            .replay_identity(ReplayIdentity::field("data.id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `polar`: [Standard Webhooks](Self::standard_webhooks), but Polar's older secrets are used as
    /// text, `whsec_` included. Both keys are tried.
    pub fn polar() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("polar")
            .secret_format(SecretFormat::Base64OrText)
            .build_preset()
    }

    /// `pusher`: `X-Pusher-Signature: <hex>` over the body. The secret also signs the channel
    /// authorizations that browsers get, so only a JSON object passes.
    pub fn pusher() -> Self {
        Self::builder("x-pusher-signature", Hex)
            .name("pusher")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .build_preset()
    }

    /// `quickbooks`: `intuit-signature: <base64>` over the body. The secret is the verifier token.
    pub fn quickbooks() -> Self {
        Self::builder("intuit-signature", Base64)
            .name("quickbooks")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `razorpay`: `X-Razorpay-Signature: <hex>` over the body. Retries keep their old secret for a
    /// day after you change it.
    pub fn razorpay() -> Self {
        Self::builder("x-razorpay-signature", Hex)
            .name("razorpay")
            .event([Source::field("event")])
            .id_header("x-razorpay-event-id")
            .build_preset()
    }

    /// `revolut`: `Revolut-Signature: v1=<hex>` over `v1.ms.body`. Give the secret with its `wsk_`.
    pub fn revolut() -> Self {
        Self::builder("revolut-signature", Hex)
            .name("revolut")
            .list(",")
            .prefix("v1=")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("revolut-request-timestamp")],
            )
            .signs([Part::text("v1."), Part::Time, Part::text("."), Part::Body])
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
);
