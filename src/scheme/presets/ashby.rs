use super::*;

impl Scheme {
    /// `ashby`: `Ashby-Signature: sha256=<hex>` over the body. A mismatch gets 400, because Ashby
    /// never retries a 401 or a 403.
    pub fn ashby() -> Self {
        Self::builder("ashby-signature", Hex)
            .name("ashby")
            .prefix("sha256=")
            .event([Source::field("action")])
            .mismatch_status(StatusCode::BAD_REQUEST)
            .build_preset()
    }
}
