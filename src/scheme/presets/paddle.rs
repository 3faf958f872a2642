use super::*;

impl Scheme {
    /// `paddle`: `Paddle-Signature: ts=<ts>;h1=<hex>` over `ts:body`, for Paddle Billing. Give the
    /// secret with its `pdl_ntfset_`.
    pub fn paddle() -> Self {
        Self::builder("paddle-signature", Hex)
            .name("paddle")
            .list(";")
            .prefix("h1=")
            .timestamp(TimeFormat::Seconds, [Source::item("ts=")])
            .signs([Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event_type")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
