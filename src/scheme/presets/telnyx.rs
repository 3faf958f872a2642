use super::*;

impl Scheme {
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
}
