use super::*;

impl Scheme {
    /// `xero`: `x-xero-signature: <base64>` over the body. Xero tests an endpoint with right and
    /// wrong signatures, which must get 200 and 401, with no body.
    pub fn xero() -> Self {
        Self::builder("x-xero-signature", Base64)
            .name("xero")
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK, StatusCode::UNAUTHORIZED])
            .build_preset()
    }
}
