use super::*;

impl Scheme {
    /// `hubspot`: `X-HubSpot-Signature-v3: <base64>` over the method, the URL, the body and the
    /// time. The secret is the client secret. The layer needs a public URL. Signature versions 1
    /// and 2 are never accepted.
    pub fn hubspot() -> Self {
        Self::builder("x-hubspot-signature-v3", Base64)
            .name("hubspot")
            .timestamp(
                TimeFormat::Milliseconds,
                [Source::header("x-hubspot-request-timestamp")],
            )
            .signs([Part::Method, Part::UrlDecoded, Part::Body, Part::Time])
            .build_preset()
    }
}
