use super::*;

impl Scheme {
    /// `cal-com`: `X-Cal-Signature-256: <hex>` over the body. A template can give two events the
    /// same body, so the replay guard lets all of them run.
    pub fn cal_com() -> Self {
        Self::builder("x-cal-signature-256", Hex)
            .name("cal-com")
            .event([Source::field("triggerEvent")])
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }
}
