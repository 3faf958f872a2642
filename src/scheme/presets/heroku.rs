use super::*;

impl Scheme {
    /// `heroku`: `Heroku-Webhook-Hmac-SHA256: <base64>` over the body.
    pub fn heroku() -> Self {
        Self::builder("heroku-webhook-hmac-sha256", Base64)
            .name("heroku")
            .event([Source::field("resource")])
            .action([Source::field("action")])
            .replay_identity(ReplayIdentity::field("webhook_metadata.delivery.id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
