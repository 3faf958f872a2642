use super::*;

impl Scheme {
    /// `revolut`: `Revolut-Signature: v1=<hex>` over `v1.ms.body`. Give the secret with its `wsk_`.
    pub fn revolut() -> Self {
        Self::builder("revolut-signature", Hex)
            .name("revolut")
            .list(",")
            .prefix("v1=")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("revolut-request-timestamp")],
            )
            .signs([Part::text("v1."), Part::Time, Part::text("."), Part::Body])
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
