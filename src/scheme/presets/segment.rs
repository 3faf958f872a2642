use super::*;

impl Scheme {
    /// `segment`: `X-Signature: <hex>`, an HMAC-SHA1 of the whole body. A mapping can give two
    /// events the same body, so the replay guard lets all of them run. Turn batching off, since
    /// a batch's signature may cover only its first event. Needs the `sha1` feature.
    pub fn segment() -> Self {
        Self::builder("x-signature", Hex)
            .name("segment")
            .algorithm(Algorithm::HmacSha1)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::None)
            .retry_status(StatusCode::SERVICE_UNAVAILABLE)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
