use super::*;

impl Scheme {
    /// `intercom`: `X-Hub-Signature: sha1=<hex>`, an HMAC-SHA1 of the body. The secret is the
    /// client secret. Needs the `sha1` feature.
    pub fn intercom() -> Self {
        Self::builder("x-hub-signature", Hex)
            .name("intercom")
            .algorithm(Algorithm::HmacSha1)
            .prefix("sha1=")
            .event([Source::field("topic")])
            .replay_identity(ReplayIdentity::field("id"))
            .handshake(Handshake::Intercom)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
