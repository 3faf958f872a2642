use super::*;

impl Scheme {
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
}
