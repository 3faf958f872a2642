use super::*;

impl Scheme {
    /// `sentry`: `Sentry-Hook-Signature` or `Sentry-App-Signature`, in hex, over the body. The
    /// secret is the client secret. Sentry's timestamp is not signed, so it is not checked.
    pub fn sentry() -> Self {
        Self::builder("sentry-hook-signature", Hex)
            .name("sentry")
            .other_headers(["sentry-app-signature"])
            .event_header("sentry-hook-resource")
            .action([Source::field("action")])
            .id_header("request-id")
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }
}
