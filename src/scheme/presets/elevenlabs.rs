use super::*;

impl Scheme {
    /// `elevenlabs`: `ElevenLabs-Signature: t=<ts>,v0=<hex>` over `ts.body`. The timestamp's age is
    /// not checked. Retries are off until you turn them on for the hook. A request that should be
    /// sent again gets 429, because ElevenLabs retries a 408 but not a 409.
    pub fn elevenlabs() -> Self {
        timed_list(
            "elevenlabs-signature",
            Hex,
            TimeFormat::Seconds,
            ["t=", "v0="],
        )
        .name("elevenlabs")
        .window(None)
        .event([Source::field("type")])
        .retry_status(StatusCode::TOO_MANY_REQUESTS)
        .success_status(StatusCode::OK)
        .build_preset()
    }
}
