use super::*;

impl Scheme {
    /// `vercel`: `x-vercel-signature: <hex>`, an HMAC-SHA1 of the body. Needs the `sha1` feature.
    pub fn vercel() -> Self {
        Self::builder("x-vercel-signature", Hex)
            .name("vercel")
            .algorithm(Algorithm::HmacSha1)
            .event([Source::field("type")])
            .build_preset()
    }
}
