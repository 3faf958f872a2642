use super::*;

impl Scheme {
    /// `twitter`: X's `x-twitter-webhooks-signature: sha256=<base64>` over the body, under the
    /// consumer secret, or `x-twitter-webhooks-signature-oauth2`, under the OAuth 2.0 client secret.
    /// Only X's newer bodies name their event. The handshake signs a stranger's text, so only a JSON
    /// object passes, and **no other scheme may use this secret**.
    pub fn twitter() -> Self {
        Self::builder("x-twitter-webhooks-signature", Base64)
            .name("twitter")
            .other_headers(["x-twitter-webhooks-signature-oauth2"])
            .prefix("sha256=")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .event([Source::field("data.event_type")])
            .replay_identity(ReplayIdentity::field("data.event_uuid"))
            .handshake(Handshake::Twitter)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
