use super::*;

impl Scheme {
    /// `tiktok`: `TikTok-Signature: t=<ts>,s=<hex>` over `ts.body`. The secret is the client
    /// secret. The timestamp's age is not checked.
    pub fn tiktok() -> Self {
        timed_list("tiktok-signature", Hex, TimeFormat::Seconds, ["t=", "s="])
            .name("tiktok")
            .window(None)
            .event([Source::field("event")])
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
