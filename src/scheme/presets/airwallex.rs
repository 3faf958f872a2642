use super::*;

impl Scheme {
    /// `airwallex`: `x-signature: <hex>` over the time in milliseconds, then the body. The
    /// timestamp's age is not checked.
    pub fn airwallex() -> Self {
        Self::builder("x-signature", Hex)
            .name("airwallex")
            .timestamp(TimeFormat::Milliseconds, [Source::header("x-timestamp")])
            .window(None)
            .signs([Part::Time, Part::Body])
            .event([Source::field("name")])
            .replay_identity(ReplayIdentity::field("id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
