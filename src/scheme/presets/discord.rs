use super::*;

impl Scheme {
    /// `discord`: interactions. `X-Signature-Ed25519: <hex>` over the time, then the body. The
    /// secret is the application's public key. The timestamp's age is not checked. Needs the
    /// `ed25519` feature.
    pub fn discord() -> Self {
        Self::builder("x-signature-ed25519", Hex)
            .name("discord")
            .algorithm(Algorithm::Ed25519)
            .signed_timestamp("x-signature-timestamp", "")
            .window(None)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Discord)
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .empty_body_for([StatusCode::OK, StatusCode::ACCEPTED])
            .build_preset()
    }

    /// `discord-events`: webhook events. They are signed as [interactions](Self::discord) are, but
    /// have another handshake and must get a 204. Needs the `ed25519` feature.
    pub fn discord_events() -> Self {
        Self::discord()
            .to_builder()
            .name("discord-events")
            .event([Source::field("event.type")])
            .replay_identity(ReplayIdentity::SignedBytes)
            .handshake(Handshake::DiscordEvents)
            .success_status(StatusCode::NO_CONTENT)
            .build_preset()
    }
}
