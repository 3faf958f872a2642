use super::*;

impl Scheme {
    /// `docusign`: `X-DocuSign-Signature-1: <base64>` over the body, and `-2` and up for further
    /// keys.
    pub fn docusign() -> Self {
        Self::builder("x-docusign-signature-1", Base64)
            .name("docusign")
            .numbered_headers()
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
