use super::*;

impl Scheme {
    /// `buildkite`: `X-Buildkite-Signature: timestamp=<ts>,signature=<hex>` over `ts.body`. Set the
    /// hook to send a signature, not its token.
    pub fn buildkite() -> Self {
        timed_list(
            "x-buildkite-signature",
            Hex,
            TimeFormat::Seconds,
            ["timestamp=", "signature="],
        )
        .name("buildkite")
        .event([Source::field("event"), Source::header("x-buildkite-event")])
        .build_preset()
    }
}
