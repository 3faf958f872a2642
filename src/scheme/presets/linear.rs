use super::*;

impl Scheme {
    /// `linear`: `Linear-Signature: <hex>` over the body, whose `webhookTimestamp` must be within
    /// 60 s. Needs the `payload` feature.
    pub fn linear() -> Self {
        Self::builder("linear-signature", Hex)
            .name("linear")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::field("webhookTimestamp")],
            )
            .window(Some(Duration::from_secs(60)))
            .event([Source::field("type")])
            .action([Source::field("action")])
            .id_header("linear-delivery")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
