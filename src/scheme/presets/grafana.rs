use super::*;

impl Scheme {
    /// `grafana`: `X-Grafana-Alerting-Signature: <hex>` over the body. A reminder repeats the body,
    /// so the replay guard lets all of them run. If the contact point has a timestamp header, add
    /// `signed_timestamp(header, ":")` through [`to_builder`](Self::to_builder).
    pub fn grafana() -> Self {
        Self::builder("x-grafana-alerting-signature", Hex)
            .name("grafana")
            .event([Source::field("state")])
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }
}
