use super::*;

impl Scheme {
    /// `calendly`: `Calendly-Webhook-Signature: t=<ts>,v1=<hex>` over `ts.body`. The timestamp's
    /// age is not checked.
    pub fn calendly() -> Self {
        timed_list(
            "calendly-webhook-signature",
            Hex,
            TimeFormat::Seconds,
            ["t=", "v1="],
        )
        .name("calendly")
        .window(None)
        .event([Source::field("event")])
        .build_preset()
    }
}
