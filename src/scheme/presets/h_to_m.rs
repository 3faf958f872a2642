//! The senders whose names start with H to M.

use super::{ALL_BUT_JSON_OBJECTS, timed_list};
use crate::scheme::{
    Algorithm,
    Encoding::{Base64, Hex},
    Handshake, Part, ReplayIdentity, Scheme, SecretFormat, Source, TimeFormat,
};
use http::StatusCode;
use std::time::Duration;

presets!(
    /// `heroku`: `Heroku-Webhook-Hmac-SHA256: <base64>` over the body.
    pub fn heroku() -> Self {
        Self::builder("heroku-webhook-hmac-sha256", Base64)
            .name("heroku")
            .event([Source::field("resource")])
            .action([Source::field("action")])
            .replay_identity(ReplayIdentity::field("webhook_metadata.delivery.id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `hookdeck`: `x-hookdeck-signature` or `x-hookdeck-signature-2`, in base64, over the body.
    pub fn hookdeck() -> Self {
        Self::builder("x-hookdeck-signature", Base64)
            .name("hookdeck")
            .other_headers(["x-hookdeck-signature-2"])
            .id_header("x-hookdeck-eventid")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .without_retry_after()
            .build_preset()
    }

    /// `hubspot`: `X-HubSpot-Signature-v3: <base64>` over the method, the URL, the body and the
    /// time. The secret is the client secret. The layer needs a public URL. Signature versions 1
    /// and 2 are never accepted.
    pub fn hubspot() -> Self {
        Self::builder("x-hubspot-signature-v3", Base64)
            .name("hubspot")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("x-hubspot-request-timestamp")],
            )
            .signs([Part::Method, Part::UrlDecoded, Part::Body, Part::Time])
            .build_preset()
    }

    /// `intercom`: `X-Hub-Signature: sha1=<hex>`, an HMAC-SHA1 of the body. The secret is the
    /// client secret. Needs the `sha1` feature.
    pub fn intercom() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("intercom")
            .algorithm(Algorithm::HmacSha1)
            .prefix("sha1=")
            .event([Source::field("topic")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Intercom)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `jira`: `X-Hub-Signature: sha256=<hex>` over the body.
    pub fn jira() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("jira")
            .prefix("sha256=")
            .event([Source::field("webhookEvent")])
            .id_header("x-atlassian-webhook-identifier")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `knock`: `x-knock-signature: t=<ms>,s=<base64>` over `ms.body`. The timestamp's age is not
    /// checked.
    pub fn knock() -> Self {
        timed_list(
            "x-knock-signature",
            Base64,
            TimeFormat::Milliseconds,
            ["t=", "s="],
        )
        .name("knock")
        .window(None)
        .event([Source::field("type")])
        .build_preset()
    }

    /// `launchdarkly`: `X-LD-Signature: <hex>` over the body.
    pub fn launchdarkly() -> Self {
        Self::builder("x-ld-signature", Hex)
            .name("launchdarkly")
            .event([Source::field("kind")])
            .replay_identity(ReplayIdentity::field("_id"))
            .build_preset()
    }

    /// `lemon-squeezy`: `X-Signature: <hex>` over the body. Only a 200 counts as delivered.
    pub fn lemon_squeezy() -> Self {
        Self::builder("x-signature", Hex)
            .name("lemon-squeezy")
            .event([
                Source::field("meta.event_name"),
                Source::header("x-event-name"),
            ])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `line`: `x-line-signature: <base64>` over the body. The channel secret looks like hex, but
    /// is used as text. It also signs the ID tokens of LINE Login, so only a JSON object passes.
    pub fn line() -> Self {
        Self::builder("x-line-signature", Base64)
            .name("line")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `linear`: `Linear-Signature: <hex>` over the body, whose `webhookTimestamp` must be within
    /// 60 s. Needs the `payload` feature.
    pub fn linear() -> Self {
        Self::builder("linear-signature", Hex)
            .name("linear")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::field("webhookTimestamp")],
            )
            .window(Some(Duration::from_secs(60)))
            .event([Source::field("type")])
            .action([Source::field("action")])
            .id_header("linear-delivery")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `lithic`: [Standard Webhooks](Self::standard_webhooks), with the event in `event_type`.
    pub fn lithic() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("lithic")
            .event([Source::field("event_type")])
            .build_preset()
    }

    /// `meta`: `X-Hub-Signature-256: sha256=<hex>` over the body, for Facebook, Instagram and
    /// WhatsApp. Its handshake needs the layer's verify token. The secret is the app secret, which
    /// also signs access tokens and each `signed_request`, so only a JSON object passes.
    pub fn meta() -> Self {
        Self::builder("x-hub-signature-256", Hex)
            .name("meta")
            .prefix("sha256=")
            .legacy_header("x-hub-signature")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .event([Source::field("object")])
            .handshake(Handshake::Meta)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `microsoft-teams`: outgoing webhooks. `Authorization: HMAC <base64>` over the body. The key
    /// is the security token's base64, decoded. The layer's own 2xx is a chat message with no text.
    pub fn microsoft_teams() -> Self {
        Self::builder("authorization", Base64)
            .name("microsoft-teams")
            .prefix("HMAC ")
            .secret_format(SecretFormat::Base64)
            .success_status(StatusCode::OK)
            .success_json(r#"{"type":"message","text":""}"#)
            .build_preset()
    }

    /// `modern-treasury`: `X-Signature: <hex>` over the body.
    pub fn modern_treasury() -> Self {
        Self::builder("x-signature", Hex)
            .name("modern-treasury")
            .event_header("x-topic")
            .action([Source::field("event")])
            .id_header("x-webhook-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }

    /// `mollie`: `X-Mollie-Signature: sha256=<hex>` over the body. The header comes twice for a day
    /// after a change of secret. Classic hooks are not signed, and are refused.
    pub fn mollie() -> Self {
        Self::builder("x-mollie-signature", Hex)
            .name("mollie")
            .repeated(",")
            .prefix("sha256=")
            .event([Source::field("type")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `mux`: `mux-signature: t=<ts>,v1=<hex>` over `ts.body`.
    pub fn mux() -> Self {
        timed_list("mux-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("mux")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
);
