use super::*;

impl Scheme {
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
}
