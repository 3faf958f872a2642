use super::*;

impl Scheme {
    /// `fastspring`: `X-FS-Signature: <base64>` over the body. Only a 200 confirms a whole batch.
    pub fn fastspring() -> Self {
        Self::builder("x-fs-signature", Base64)
            .name("fastspring")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
