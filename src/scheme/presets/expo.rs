use super::*;

impl Scheme {
    /// `expo`: `expo-signature: sha1=<hex>`, an HMAC-SHA1 of the body, for EAS Build and Submit.
    /// Needs the `sha1` feature.
    pub fn expo() -> Self {
        Self::builder("expo-signature", Hex)
            .name("expo")
            .algorithm(Algorithm::HmacSha1)
            .prefix("sha1=")
            .build_preset()
    }
}
