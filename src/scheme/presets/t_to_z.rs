//! The senders whose names start with T to Z.

use super::{ALL_BUT_JSON_OBJECTS, timed_list};
use crate::scheme::{
    Algorithm,
    Encoding::{Base64, Hex},
    Handshake, Part, ReplayIdentity, Scheme, Source, TimeFormat,
};
use http::StatusCode;
use std::time::Duration;

presets!(
    /// `tailscale`: `Tailscale-Webhook-Signature: t=<ts>,v1=<hex>` over `ts.body`. The timestamp's
    /// age is not checked.
    pub fn tailscale() -> Self {
        timed_list(
            "tailscale-webhook-signature",
            Hex,
            TimeFormat::Seconds,
            ["t=", "v1="],
        )
        .name("tailscale")
        .window(None)
        .build_preset()
    }

    /// `telegram`: the secret itself in `X-Telegram-Bot-Api-Secret-Token`. **The body is not
    /// signed**: whoever sees one request can send any other.
    pub fn telegram_unsigned() -> Self {
        Self::builder("x-telegram-bot-api-secret-token", Hex)
            .name("telegram")
            .algorithm(Algorithm::UnsignedToken)
            .replay_identity(ReplayIdentity::field("update_id"))
            .build_preset()
    }

    /// `telnyx`: `telnyx-signature-ed25519: <base64>` over `ts|body`. The secret is the account's
    /// public key. Needs the `ed25519` feature.
    pub fn telnyx() -> Self {
        Self::builder("telnyx-signature-ed25519", Base64)
            .name("telnyx")
            .algorithm(Algorithm::Ed25519)
            .signed_timestamp("telnyx-timestamp", "|")
            .event([Source::field("data.event_type")])
            .replay_identity(ReplayIdentity::field("data.id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `terraform`: HCP Terraform's `X-TFE-Notification-Signature`, or a run task's
    /// `X-TFC-Task-Signature`. Each is an HMAC-SHA512 of the body, in hex.
    pub fn terraform() -> Self {
        Self::builder("x-tfe-notification-signature", Hex)
            .name("terraform")
            .other_headers(["x-tfc-task-signature"])
            .algorithm(Algorithm::HmacSha512)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `tiktok`: `TikTok-Signature: t=<ts>,s=<hex>` over `ts.body`. The secret is the client
    /// secret. The timestamp's age is not checked.
    pub fn tiktok() -> Self {
        timed_list("tiktok-signature", Hex, TimeFormat::Seconds, ["t=", "s="])
            .name("tiktok")
            .window(None)
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `todoist`: `X-Todoist-Hmac-SHA256: <base64>` over the body. The secret is the client secret.
    pub fn todoist() -> Self {
        Self::builder("x-todoist-hmac-sha256", Base64)
            .name("todoist")
            .event([Source::field("event_name")])
            .id_header("x-todoist-delivery-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `twilio`: `X-Twilio-Signature: <base64>`, an HMAC-SHA1 of the URL and the [sorted
    /// form](Part::SortedForm). The secret is the auth token. The layer needs a public URL. Needs
    /// the `sha1` and `payload` features.
    ///
    /// For a shared key that signs with SHA-256, change the algorithm through
    /// [`to_builder`](Self::to_builder). The layer's own 200 is empty, because Twilio would send or
    /// read out its text.
    pub fn twilio() -> Self {
        Self::builder("x-twilio-signature", Base64)
            .name("twilio")
            .algorithm(Algorithm::HmacSha1)
            .signs([Part::UrlReescaped, Part::SortedForm])
            .id_header("i-twilio-idempotency-token")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }

    /// `twitch`: EventSub's `Twitch-Eventsub-Message-Signature: sha256=<hex>` over the id, an RFC
    /// 3339 time and the body. The window is 600 s. When Twitch revokes a subscription, the event
    /// is `revocation`.
    pub fn twitch() -> Self {
        Self::builder("twitch-eventsub-message-signature", Hex)
            .name("twitch")
            .prefix("sha256=")
            .id_header("twitch-eventsub-message-id")
            .timestamp(
                TimeFormat::Rfc3339,
                [Source::header("twitch-eventsub-message-timestamp")],
            )
            .window(Some(Duration::from_secs(600)))
            .signs([Part::Id, Part::Time, Part::Body])
            .event([
                Source::field("subscription.type"),
                Source::header("twitch-eventsub-subscription-type"),
            ])
            .notice(
                "revocation",
                [
                    Source::field("subscription.status"),
                    Source::header("twitch-eventsub-message-type"),
                ],
                [
                    "enabled",
                    "webhook_callback_verification_pending",
                    "notification",
                    "webhook_callback_verification",
                ],
            )
            .handshake(Handshake::Twitch)
            .build_preset()
    }

    /// `twitter`: X's `x-twitter-webhooks-signature: sha256=<base64>` over the body, under the
    /// consumer secret, or `x-twitter-webhooks-signature-oauth2`, under the OAuth 2.0 client secret.
    /// Only X's newer bodies name their event. The handshake signs a stranger's text, so only a JSON
    /// object passes, and **no other scheme may use this secret**.
    pub fn twitter() -> Self {
        Self::builder("x-twitter-webhooks-signature", Base64)
            .name("twitter")
            .other_headers(["x-twitter-webhooks-signature-oauth2"])
            .prefix("sha256=")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .event([Source::field("data.event_type")])
            .replay_identity(ReplayIdentity::field("data.event_uuid"))
            .handshake(Handshake::Twitter)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `typeform`: `Typeform-Signature: sha256=<base64>` over the body.
    pub fn typeform() -> Self {
        Self::builder("typeform-signature", Base64)
            .name("typeform")
            .prefix("sha256=")
            .event([Source::field("event_type")])
            .build_preset()
    }

    /// `vercel`: `x-vercel-signature: <hex>`, an HMAC-SHA1 of the body. Needs the `sha1` feature.
    pub fn vercel() -> Self {
        Self::builder("x-vercel-signature", Hex)
            .name("vercel")
            .algorithm(Algorithm::HmacSha1)
            .event([Source::field("type")])
            .build_preset()
    }

    /// `webflow`: `x-webflow-signature: <hex>` over `ms:body`. Hooks that were made in the
    /// dashboard are not signed, and are refused.
    pub fn webflow() -> Self {
        Self::builder("x-webflow-signature", Hex)
            .name("webflow")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("x-webflow-timestamp")],
            )
            .signs([Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("triggerType")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `woocommerce`: `X-WC-Webhook-Signature: <base64>` over the body. Two events can have the
    /// same body and the same id, so the replay guard lets all of them run.
    pub fn woocommerce() -> Self {
        Self::builder("x-wc-webhook-signature", Base64)
            .name("woocommerce")
            .event_header("x-wc-webhook-topic")
            .id_header("x-wc-webhook-delivery-id")
            .hook_id([Source::header("x-wc-webhook-id")])
            .replay_identity(ReplayIdentity::None)
            .handshake(Handshake::WooCommerce)
            .build_preset()
    }

    /// `workos`: `WorkOS-Signature: t=<ms>, v1=<hex>` over `ms.body`. The window is 180 s.
    pub fn workos() -> Self {
        timed_list(
            "workos-signature",
            Hex,
            TimeFormat::Milliseconds,
            ["t=", "v1="],
        )
        .name("workos")
        .list(", ")
        .window(Some(Duration::from_secs(180)))
        .event([Source::field("event")])
        .replay_identity(ReplayIdentity::field("id"))
        .success_status(StatusCode::OK)
        .build_preset()
    }

    /// `xero`: `x-xero-signature: <base64>` over the body. Xero tests an endpoint with right and
    /// wrong signatures, which must get 200 and 401, with no body.
    pub fn xero() -> Self {
        Self::builder("x-xero-signature", Base64)
            .name("xero")
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK, StatusCode::UNAUTHORIZED])
            .build_preset()
    }

    /// `zendesk`: `X-Zendesk-Webhook-Signature: <base64>` over an RFC 3339 time, then the body. The
    /// secret looks like base64, but is used as text.
    pub fn zendesk() -> Self {
        Self::builder("x-zendesk-webhook-signature", Base64)
            .name("zendesk")
            .timestamp(
                TimeFormat::Rfc3339,
                [Source::header("x-zendesk-webhook-signature-timestamp")],
            )
            .signs([Part::Time, Part::Body])
            .event([Source::field("type")])
            .id_header("x-zendesk-webhook-invocation-id")
            .hook_id([Source::header("x-zendesk-webhook-id")])
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }

    /// `zoho-sign`: `X-ZS-WEBHOOK-SIGNATURE: <base64>` over the body. Other Zoho products sign
    /// differently.
    pub fn zoho_sign() -> Self {
        Self::builder("x-zs-webhook-signature", Base64)
            .name("zoho-sign")
            .event([Source::field("notifications.operation_type")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `zoom`: `x-zm-signature: v0=<hex>` over `v0:ts:body`. The secret is the secret token. The
    /// timestamp's age is not checked.
    pub fn zoom() -> Self {
        Self::builder("x-zm-signature", Hex)
            .name("zoom")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-zm-request-timestamp")],
            )
            .window(None)
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event")])
            .handshake(Handshake::Zoom)
            .success_status(StatusCode::OK)
            .build_preset()
    }
);
