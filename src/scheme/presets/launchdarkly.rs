use super::*;

impl Scheme {
    /// `launchdarkly`: `X-LD-Signature: <hex>` over the body.
    pub fn launchdarkly() -> Self {
        Self::builder("x-ld-signature", Hex)
            .name("launchdarkly")
            .event([Source::field("kind")])
            .replay_identity(ReplayIdentity::field("_id"))
            .build_preset()
    }
}
