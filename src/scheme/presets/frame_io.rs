use super::*;

impl Scheme {
    /// `frame-io`: `X-Frameio-Signature: v0=<hex>` over `v0:ts:body`. Its events have no id or
    /// time, so the replay guard lets all of them run.
    pub fn frame_io() -> Self {
        Self::builder("x-frameio-signature", Hex)
            .name("frame-io")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-frameio-request-timestamp")],
            )
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }
}
