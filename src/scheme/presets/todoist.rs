use super::*;

impl Scheme {
    /// `todoist`: `X-Todoist-Hmac-SHA256: <base64>` over the body. The secret is the client secret.
    pub fn todoist() -> Self {
        Self::builder("x-todoist-hmac-sha256", Base64)
            .name("todoist")
            .event([Source::field("event_name")])
            .id_header("x-todoist-delivery-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
