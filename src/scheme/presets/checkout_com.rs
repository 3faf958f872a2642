use super::*;

impl Scheme {
    /// `checkout-com`: `Cko-Signature: <hex>` over the body.
    pub fn checkout_com() -> Self {
        Self::builder("cko-signature", Hex)
            .name("checkout-com")
            .event([Source::field("type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
}
