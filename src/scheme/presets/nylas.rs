use super::*;

impl Scheme {
    /// `nylas`: `X-Nylas-Signature: <hex>` over the body. A request that should be sent again gets
    /// 429. Nylas never retries a 500. It signs a gzipped body as it is sent, so decompress that
    /// inside the layer.
    pub fn nylas() -> Self {
        Self::builder("x-nylas-signature", Hex)
            .name("nylas")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Dropbox)
            .retry_status(StatusCode::TOO_MANY_REQUESTS)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
