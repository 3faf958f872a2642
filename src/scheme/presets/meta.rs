use super::*;

impl Scheme {
    /// `meta`: `X-Hub-Signature-256: sha256=<hex>` over the body, for Facebook, Instagram and
    /// WhatsApp. Its handshake needs the layer's verify token. The secret is the app secret, which
    /// also signs access tokens and each `signed_request`, so only a JSON object passes.
    pub fn meta() -> Self {
        Self::builder("x-hub-signature-256", Hex)
            .name("meta")
            .prefix("sha256=")
            .legacy_header("x-hub-signature")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .event([Source::field("object")])
            .handshake(Handshake::Meta)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
