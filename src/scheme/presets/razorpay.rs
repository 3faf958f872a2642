use super::*;

impl Scheme {
    /// `razorpay`: `X-Razorpay-Signature: <hex>` over the body. Retries keep their old secret for a
    /// day after you change it.
    pub fn razorpay() -> Self {
        Self::builder("x-razorpay-signature", Hex)
            .name("razorpay")
            .event([Source::field("event")])
            .id_header("x-razorpay-event-id")
            .build_preset()
    }
}
