use super::*;

impl Scheme {
    /// `jira`: `X-Hub-Signature: sha256=<hex>` over the body.
    pub fn jira() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("jira")
            .prefix("sha256=")
            .event([Source::field("webhookEvent")])
            .id_header("x-atlassian-webhook-identifier")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
