use super::*;

impl Scheme {
    /// `twilio`: `X-Twilio-Signature: <base64>`, an HMAC-SHA1 of the URL and the [sorted
    /// form](Part::SortedForm). The secret is the auth token. The layer needs a public URL. Needs
    /// the `sha1` and `payload` features.
    ///
    /// For a shared key that signs with SHA-256, change the algorithm through
    /// [`to_builder`](Self::to_builder). The layer's own 200 is empty, because Twilio would send or
    /// read out its text.
    pub fn twilio() -> Self {
        Self::builder("x-twilio-signature", Base64)
            .name("twilio")
            .algorithm(Algorithm::HmacSha1)
            .signs([Part::UrlReescaped, Part::SortedForm])
            .id_header("i-twilio-idempotency-token")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }
}
