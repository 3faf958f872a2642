use super::*;

impl Scheme {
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
}
