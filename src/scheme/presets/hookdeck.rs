use super::*;

impl Scheme {
    /// `hookdeck`: `x-hookdeck-signature` or `x-hookdeck-signature-2`, in base64, over the body.
    pub fn hookdeck() -> Self {
        Self::builder("x-hookdeck-signature", Base64)
            .name("hookdeck")
            .other_headers(["x-hookdeck-signature-2"])
            .id_header("x-hookdeck-eventid")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .without_retry_after()
            .build_preset()
    }
}
