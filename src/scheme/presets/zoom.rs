use super::*;

impl Scheme {
    /// `zoom`: `x-zm-signature: v0=<hex>` over `v0:ts:body`. The secret is the secret token. The
    /// timestamp's age is not checked.
    pub fn zoom() -> Self {
        Self::builder("x-zm-signature", Hex)
            .name("zoom")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-zm-request-timestamp")],
            )
            .window(None)
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event")])
            .handshake(Handshake::Zoom)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
