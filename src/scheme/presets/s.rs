//! The senders whose names start with S.

use super::timed_list;
use crate::scheme::{
    Algorithm,
    Encoding::{Base64, Base64Url, Hex},
    Handshake, Part, ReplayIdentity, Scheme, SecretFormat, Source, TimeFormat,
};
use http::StatusCode;

presets!(
    /// `sanity`: `sanity-webhook-signature: t=<ms>,v1=<base64url>` over `ms.body`. The timestamp's
    /// age is not checked. A request that should be sent again gets 429.
    pub fn sanity() -> Self {
        timed_list(
            "sanity-webhook-signature",
            Base64Url,
            TimeFormat::Milliseconds,
            ["t=", "v1="],
        )
        .name("sanity")
        .window(None)
        .event_header("sanity-operation")
        .id_header("idempotency-key")
        .hook_id([Source::header("sanity-webhook-id")])
        .replay_identity(ReplayIdentity::SignedBytesAndId)
        .retry_status(StatusCode::TOO_MANY_REQUESTS)
        .success_status(StatusCode::OK)
        .build_preset()
    }

    /// `segment`: `X-Signature: <hex>`, an HMAC-SHA1 of the whole body. A mapping can give two
    /// events the same body, so the replay guard lets all of them run. Turn batching off, since
    /// a batch's signature may cover only its first event. Needs the `sha1` feature.
    pub fn segment() -> Self {
        Self::builder("x-signature", Hex)
            .name("segment")
            .algorithm(Algorithm::HmacSha1)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::None)
            .retry_status(StatusCode::SERVICE_UNAVAILABLE)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `sendgrid`: `X-Twilio-Email-Event-Webhook-Signature: <base64>`, an ECDSA signature of the
    /// time, then the body. The secret is the verification key. The timestamp's age is not checked.
    /// Needs the `p256` feature.
    pub fn sendgrid() -> Self {
        Self::builder("x-twilio-email-event-webhook-signature", Base64)
            .name("sendgrid")
            .algorithm(Algorithm::EcdsaP256)
            .signed_timestamp("x-twilio-email-event-webhook-timestamp", "")
            .window(None)
            .build_preset()
    }

    /// `sentry`: `Sentry-Hook-Signature` or `Sentry-App-Signature`, in hex, over the body. The
    /// secret is the client secret. Sentry's timestamp is not signed, so it is not checked.
    pub fn sentry() -> Self {
        Self::builder("sentry-hook-signature", Hex)
            .name("sentry")
            .other_headers(["sentry-app-signature"])
            .event_header("sentry-hook-resource")
            .action([Source::field("action")])
            .id_header("request-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }

    /// `shopify`: `X-Shopify-Hmac-Sha256: <base64>` over the body, with or without the `X-`. A
    /// mismatch gets 401, as Shopify asks. The header that names the shop is **not** signed.
    /// Session tokens and queries that the app secret has signed are refused. Subscribe in JSON: an
    /// XML body with a shopper's note can look like such a query.
    pub fn shopify() -> Self {
        // A session token starts with a JSON object in base64.
        let tokens = ["ey*", "ew*", "e3*"];
        // The app secret also signs the query of an OAuth redirect, and that of an app proxy.
        let queries = ["*shop=*&timestamp=*", "*path_prefix=*shop=*timestamp=*"];
        Self::builder("x-shopify-hmac-sha256", Base64)
            .name("shopify")
            .other_headers(["shopify-hmac-sha256"])
            .refuse_bodies(tokens.into_iter().chain(queries))
            .event([
                Source::header("x-shopify-topic"),
                Source::header("shopify-topic"),
            ])
            .id([
                Source::header("x-shopify-webhook-id"),
                Source::header("shopify-webhook-id"),
            ])
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `slack`: `X-Slack-Signature: v0=<hex>` over `v0:ts:body`. The event is the inner event's
    /// type, or else the outer one. The layer's own 200 is empty, because Slack shows a command's
    /// answer to its user.
    pub fn slack() -> Self {
        Self::builder("x-slack-signature", Hex)
            .name("slack")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-slack-request-timestamp")],
            )
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event.type"), Source::field("type")])
            .action([Source::field("event.subtype")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .handshake(Handshake::Slack)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }

    /// `snyk`: `X-Hub-Signature: sha256=<hex>` over the body. Snyk's timestamp is not signed, so it
    /// is not checked.
    pub fn snyk() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("snyk")
            .prefix("sha256=")
            .event_header("x-snyk-event")
            .id_header("x-snyk-transport-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `sonarqube`: `X-Sonar-Webhook-HMAC-SHA256: <hex>` over the body.
    pub fn sonarqube() -> Self {
        Self::builder("x-sonar-webhook-hmac-sha256", Hex)
            .name("sonarqube")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `square`: `x-square-hmacsha256-signature: <base64>` over the URL, then the body. The layer
    /// needs a public URL.
    pub fn square() -> Self {
        Self::builder("x-square-hmacsha256-signature", Base64)
            .name("square")
            .signs([Part::Url, Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .build_preset()
    }

    /// `standard-webhooks`: `webhook-signature: v1,<base64>` over `id.ts.body`. Also fits Svix,
    /// with its `svix-` headers, and so Clerk, Dodo Payments, Liveblocks, OpenAI, Replicate and
    /// Resend.
    ///
    /// The key is the secret's base64, decoded, after an optional `whsec_`. With the `ed25519`
    /// feature, a `whpk_` public key verifies `v1a` signatures.
    pub fn standard_webhooks() -> Self {
        Self::builder("webhook-signature", Base64)
            .name("standard-webhooks")
            .other_headers(["svix-signature"])
            .list(" ")
            .prefix("v1,")
            .ed25519_prefix("v1a,")
            .secret_format(SecretFormat::Base64)
            .id([Source::header("webhook-id"), Source::header("svix-id")])
            .timestamp(
                TimeFormat::Seconds,
                [
                    Source::header("webhook-timestamp"),
                    Source::header("svix-timestamp"),
                ],
            )
            .signs([
                Part::Id,
                Part::text("."),
                Part::Time,
                Part::text("."),
                Part::Body,
            ])
            .event([Source::field("type")])
            .build_preset()
            .with_mismatch_advice("if the sender is Polar, use the scheme `polar`")
    }

    /// `stripe`: `Stripe-Signature: t=<ts>,v1=<hex>` over `ts.body`. Give the endpoint's secret
    /// with its `whsec_`; an API key gets a warning. `v0` signatures are never accepted.
    pub fn stripe() -> Self {
        timed_list("stripe-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("stripe")
            .secret_format(SecretFormat::TextNotApiKey)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }

    /// `supabase`: auth hooks. They are [Standard Webhooks](Self::standard_webhooks), with a secret
    /// that is shown as `v1,whsec_…`. The URL says which hook it is, so there is no event. The
    /// layer's own 2xx is `{}`, because Supabase refuses one that is not JSON.
    pub fn supabase() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("supabase")
            .secret_format(SecretFormat::VersionedBase64)
            .event([])
            .success_json("{}")
            .build_preset()
    }
);
