use super::*;

impl Scheme {
    /// `webflow`: `x-webflow-signature: <hex>` over `ms:body`. Hooks that were made in the
    /// dashboard are not signed, and are refused.
    pub fn webflow() -> Self {
        Self::builder("x-webflow-signature", Hex)
            .name("webflow")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("x-webflow-timestamp")],
            )
            .signs([Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("triggerType")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
