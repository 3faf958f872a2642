use super::*;

impl Scheme {
    /// `microsoft-teams`: outgoing webhooks. `Authorization: HMAC <base64>` over the body. The key
    /// is the security token's base64, decoded. The layer's own 2xx is a chat message with no text.
    pub fn microsoft_teams() -> Self {
        Self::builder("authorization", Base64)
            .name("microsoft-teams")
            .prefix("HMAC ")
            .secret_format(SecretFormat::Base64)
            .success_status(StatusCode::OK)
            .success_json(r#"{"type":"message","text":""}"#)
            .build_preset()
    }
}
