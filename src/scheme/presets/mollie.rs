use super::*;

impl Scheme {
    /// `mollie`: `X-Mollie-Signature: sha256=<hex>` over the body. The header comes twice for a day
    /// after a change of secret. Classic hooks are not signed, and are refused.
    pub fn mollie() -> Self {
        Self::builder("x-mollie-signature", Hex)
            .name("mollie")
            .repeated(",")
            .prefix("sha256=")
            .event([Source::field("type")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
