use super::*;

impl Scheme {
    /// `box`: `BOX-SIGNATURE-PRIMARY` or `BOX-SIGNATURE-SECONDARY`, in base64, over the body and
    /// then an RFC 3339 time. The window is 600 s. `box` is a keyword, so call `Scheme::r#box()`.
    pub fn r#box() -> Self {
        Self::builder("box-signature-primary", Base64)
            .name("box")
            .other_headers(["box-signature-secondary"])
            .timestamp(
                TimeFormat::Rfc3339,
                [Source::header("box-delivery-timestamp")],
            )
            .window(Some(Duration::from_secs(600)))
            .signs([Part::Body, Part::Time])
            .event([Source::field("trigger")])
            .id_header("box-delivery-id")
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
}
