use super::*;

impl Scheme {
    /// `stripe`: `Stripe-Signature: t=<ts>,v1=<hex>` over `ts.body`. Give the endpoint's secret
    /// with its `whsec_`; an API key gets a warning. `v0` signatures are never accepted.
    pub fn stripe() -> Self {
        timed_list("stripe-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("stripe")
            .secret_format(SecretFormat::TextNotApiKey)
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
}
