use super::*;

impl Scheme {
    /// `quickbooks`: `intuit-signature: <base64>` over the body. The secret is the verifier token.
    pub fn quickbooks() -> Self {
        Self::builder("intuit-signature", Base64)
            .name("quickbooks")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
