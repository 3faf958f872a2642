use super::*;

impl Scheme {
    /// `gocardless`: `Webhook-Signature: <hex>` over the body.
    pub fn gocardless() -> Self {
        Self::builder("webhook-signature", Hex)
            .name("gocardless")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
