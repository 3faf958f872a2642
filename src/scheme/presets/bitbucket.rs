use super::*;

impl Scheme {
    /// `bitbucket`: `X-Hub-Signature: sha256=<hex>` over the body, for Cloud and Data Center.
    /// `sha1=` is refused.
    pub fn bitbucket() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("bitbucket")
            .prefix("sha256=")
            .event([Source::field("eventKey"), Source::header("x-event-key")])
            .id([
                Source::header("x-request-uuid"),
                Source::header("x-request-id"),
            ])
            .hook_id([Source::header("x-hook-uuid")])
            .build_preset()
    }
}
