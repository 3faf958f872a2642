use super::*;

impl Scheme {
    /// `dropbox`: `X-Dropbox-Signature: <hex>` over the body. The secret is the app secret. Every
    /// change to one account has the same body, so the replay guard lets all of them run.
    pub fn dropbox() -> Self {
        Self::builder("x-dropbox-signature", Hex)
            .name("dropbox")
            .replay_identity(ReplayIdentity::None)
            .handshake(Handshake::Dropbox)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
