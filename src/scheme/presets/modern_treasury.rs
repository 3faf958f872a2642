use super::*;

impl Scheme {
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
}
