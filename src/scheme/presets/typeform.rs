use super::*;

impl Scheme {
    /// `typeform`: `Typeform-Signature: sha256=<base64>` over the body.
    pub fn typeform() -> Self {
        Self::builder("typeform-signature", Base64)
            .name("typeform")
            .prefix("sha256=")
            .event([Source::field("event_type")])
            .build_preset()
    }
}
