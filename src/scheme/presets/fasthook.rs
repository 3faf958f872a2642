use super::*;

impl Scheme {
    /// `fasthook`: `x-fasthook-signature: v1=<hex>` over `ts.body`.
    pub fn fasthook() -> Self {
        Self::builder("x-fasthook-signature", Hex)
            .name("fasthook")
            .prefix("v1=")
            .signed_timestamp("x-fasthook-timestamp", ".")
            .build_preset()
    }
}
