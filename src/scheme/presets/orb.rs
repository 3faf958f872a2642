use super::*;

impl Scheme {
    /// `orb`: `X-Orb-Signature: v1=<hex>` over `v1:ts:body`. The time has no zone, and is in UTC.
    pub fn orb() -> Self {
        Self::builder("x-orb-signature", Hex)
            .name("orb")
            .list(" ")
            .prefix("v1=")
            .timestamp(
                TimeFormat::Rfc3339OptionalZone,
                [Source::header("x-orb-timestamp")],
            )
            .signs([Part::text("v1:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
