//! The senders whose names start with D to G.

use super::timed_list;
use crate::scheme::{
    Algorithm,
    Encoding::{Base64, Hex},
    Handshake, Part, ReplayIdentity, Scheme, Source, TimeFormat,
};
use http::StatusCode;

presets!(
    /// `discord`: interactions. `X-Signature-Ed25519: <hex>` over the time, then the body. The
    /// secret is the application's public key. The timestamp's age is not checked. Needs the
    /// `ed25519` feature.
    pub fn discord() -> Self {
        Self::builder("x-signature-ed25519", Hex)
            .name("discord")
            .algorithm(Algorithm::Ed25519)
            .signed_timestamp("x-signature-timestamp", "")
            .window(None)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Discord)
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .empty_body_for([StatusCode::OK, StatusCode::ACCEPTED])
            .build_preset()
    }

    /// `discord-events`: webhook events. They are signed as [interactions](Self::discord) are, but
    /// have another handshake and must get a 204. Needs the `ed25519` feature.
    pub fn discord_events() -> Self {
        Self::discord()
            .to_builder()
            .name("discord-events")
            .event([Source::field("event.type")])
            .replay_identity(ReplayIdentity::SignedBytes)
            .handshake(Handshake::DiscordEvents)
            .success_status(StatusCode::NO_CONTENT)
            .build_preset()
    }

    /// `docusign`: `X-DocuSign-Signature-1: <base64>` over the body, and `-2` and up for further
    /// keys.
    pub fn docusign() -> Self {
        Self::builder("x-docusign-signature-1", Base64)
            .name("docusign")
            .numbered_headers()
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `dropbox`: `X-Dropbox-Signature: <hex>` over the body. The secret is the app secret. Every
    /// change to one account has the same body, so the replay guard lets all of them run.
    pub fn dropbox() -> Self {
        Self::builder("x-dropbox-signature", Hex)
            .name("dropbox")
            .replay_identity(ReplayIdentity::None)
            .handshake(Handshake::Dropbox)
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `elevenlabs`: `ElevenLabs-Signature: t=<ts>,v0=<hex>` over `ts.body`. The timestamp's age is
    /// not checked. Retries are off until you turn them on for the hook. A request that should be
    /// sent again gets 429, because ElevenLabs retries a 408 but not a 409.
    pub fn elevenlabs() -> Self {
        timed_list(
            "elevenlabs-signature",
            Hex,
            TimeFormat::Seconds,
            ["t=", "v0="],
        )
        .name("elevenlabs")
        .window(None)
        .event([Source::field("type")])
        .retry_status(StatusCode::TOO_MANY_REQUESTS)
        .success_status(StatusCode::OK)
        .build_preset()
    }

    /// `expo`: `expo-signature: sha1=<hex>`, an HMAC-SHA1 of the body, for EAS Build and Submit.
    /// Needs the `sha1` feature.
    pub fn expo() -> Self {
        Self::builder("expo-signature", Hex)
            .name("expo")
            .algorithm(Algorithm::HmacSha1)
            .prefix("sha1=")
            .build_preset()
    }

    /// `fasthook`: `x-fasthook-signature: v1=<hex>` over `ts.body`.
    pub fn fasthook() -> Self {
        Self::builder("x-fasthook-signature", Hex)
            .name("fasthook")
            .prefix("v1=")
            .signed_timestamp("x-fasthook-timestamp", ".")
            .build_preset()
    }

    /// `fastspring`: `X-FS-Signature: <base64>` over the body. Only a 200 confirms a whole batch.
    pub fn fastspring() -> Self {
        Self::builder("x-fs-signature", Base64)
            .name("fastspring")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `frame-io`: `X-Frameio-Signature: v0=<hex>` over `v0:ts:body`. Its events have no id or
    /// time, so the replay guard lets all of them run.
    pub fn frame_io() -> Self {
        Self::builder("x-frameio-signature", Hex)
            .name("frame-io")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-frameio-request-timestamp")],
            )
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }

    /// `gitea`: `X-Gitea-Signature: <hex>` over the JSON, whether it is the body or a form's
    /// `payload`. Also fits Forgejo. Needs the `payload` feature.
    pub fn gitea() -> Self {
        // Each body of these events has a time or a commit of its own.
        let always_differ = ["issue_comment", "issues", "pull_request", "push"];
        Self::builder("x-gitea-signature", Hex)
            .name("gitea")
            .other_headers(["x-forgejo-signature"])
            .signs([Part::BodyOrFormPayload])
            .event([
                Source::header("x-gitea-event"),
                Source::header("x-forgejo-event"),
            ])
            .action([Source::field("action")])
            .id([
                Source::header("x-gitea-delivery"),
                Source::header("x-forgejo-delivery"),
            ])
            .replay_identity(ReplayIdentity::signed_bytes_and_id_except(always_differ))
            .build_preset()
    }

    /// `github`: `X-Hub-Signature-256: sha256=<hex>` over the body. SHA-1 is never accepted.
    pub fn github() -> Self {
        // Each body of these events has a time or an id of its own. Others, such as a second click on
        // a check run's button, can repeat a body exactly.
        let always_differ = [
            "commit_comment",
            "deployment",
            "deployment_status",
            "fork",
            "issue_comment",
            "issues",
            "pull_request",
            "pull_request_review",
            "pull_request_review_comment",
            "push",
            "status",
            "workflow_job",
            "workflow_run",
        ];
        Self::builder("x-hub-signature-256", Hex)
            .name("github")
            .prefix("sha256=")
            .legacy_header("x-hub-signature")
            .event_header("x-github-event")
            .action([Source::field("action")])
            .id_header("x-github-delivery")
            .hook_id([Source::header("x-github-hook-id")])
            .replay_identity(ReplayIdentity::signed_bytes_and_id_except(always_differ))
            .build_preset()
    }

    /// `gitlab`: the signing token of GitLab 19 and later. It is
    /// [Standard Webhooks](Self::standard_webhooks), with the event in `X-Gitlab-Event`.
    pub fn gitlab() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("gitlab")
            .event_header("x-gitlab-event")
            .action([Source::field("object_attributes.action")])
            .build_preset()
    }

    /// `gitlab-token`: the secret itself in `X-Gitlab-Token`. **The body is not signed**: whoever
    /// sees one request can send any other. From GitLab 19, prefer [`gitlab`](Self::gitlab).
    pub fn gitlab_token_unsigned() -> Self {
        // `x-gitlab-event-uuid` is the last choice, because hooks that trigger each other share it.
        // Old GitLab versions send no other id.
        Self::builder("x-gitlab-token", Hex)
            .name("gitlab-token")
            .algorithm(Algorithm::UnsignedToken)
            .event_header("x-gitlab-event")
            .action([Source::field("object_attributes.action")])
            .id([
                Source::header("idempotency-key"),
                Source::header("webhook-id"),
                Source::header("x-gitlab-event-uuid"),
            ])
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }

    /// `gocardless`: `Webhook-Signature: <hex>` over the body.
    pub fn gocardless() -> Self {
        Self::builder("webhook-signature", Hex)
            .name("gocardless")
            .success_status(StatusCode::OK)
            .build_preset()
    }

    /// `grafana`: `X-Grafana-Alerting-Signature: <hex>` over the body. A reminder repeats the body,
    /// so the replay guard lets all of them run. If the contact point has a timestamp header, add
    /// `signed_timestamp(header, ":")` through [`to_builder`](Self::to_builder).
    pub fn grafana() -> Self {
        Self::builder("x-grafana-alerting-signature", Hex)
            .name("grafana")
            .event([Source::field("state")])
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }
);
