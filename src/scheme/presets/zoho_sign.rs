use super::*;

impl Scheme {
    /// `zoho-sign`: `X-ZS-WEBHOOK-SIGNATURE: <base64>` over the body. Other Zoho products sign
    /// differently.
    pub fn zoho_sign() -> Self {
        Self::builder("x-zs-webhook-signature", Base64)
            .name("zoho-sign")
            .event([Source::field("notifications.operation_type")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
