use super::*;

impl Scheme {
    /// `lemon-squeezy`: `X-Signature: <hex>` over the body. Only a 200 counts as delivered.
    pub fn lemon_squeezy() -> Self {
        Self::builder("x-signature", Hex)
            .name("lemon-squeezy")
            .event([
                Source::field("meta.event_name"),
                Source::header("x-event-name"),
            ])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
