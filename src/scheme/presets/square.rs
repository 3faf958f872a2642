use super::*;

impl Scheme {
    /// `square`: `x-square-hmacsha256-signature: <base64>` over the URL, then the body. The layer
    /// needs a public URL.
    pub fn square() -> Self {
        Self::builder("x-square-hmacsha256-signature", Base64)
            .name("square")
            .signs([Part::Url, Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .build_preset()
    }
}
