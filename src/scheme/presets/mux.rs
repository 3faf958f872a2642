use super::*;

impl Scheme {
    /// `mux`: `mux-signature: t=<ts>,v1=<hex>` over `ts.body`.
    pub fn mux() -> Self {
        timed_list("mux-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("mux")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
}
