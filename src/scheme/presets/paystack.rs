use super::*;

impl Scheme {
    /// `paystack`: `x-paystack-signature: <hex>`, an HMAC-SHA512 of the body. The secret is the API
    /// secret key.
    pub fn paystack() -> Self {
        Self::builder("x-paystack-signature", Hex)
            .name("paystack")
            .algorithm(Algorithm::HmacSha512)
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
