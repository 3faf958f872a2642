use super::*;

impl Scheme {
    /// `asana`: `X-Hook-Signature: <hex>` over the body. The secret is the `X-Hook-Secret` in the
    /// answer to the call that made the hook. It looks like hex, but is used as text.
    pub fn asana() -> Self {
        Self::builder("x-hook-signature", Hex)
            .name("asana")
            .handshake(Handshake::Asana)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
