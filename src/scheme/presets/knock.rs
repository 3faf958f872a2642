use super::*;

impl Scheme {
    /// `knock`: `x-knock-signature: t=<ms>,s=<base64>` over `ms.body`. The timestamp's age is not
    /// checked.
    pub fn knock() -> Self {
        timed_list(
            "x-knock-signature",
            Base64,
            TimeFormat::Milliseconds,
            ["t=", "s="],
        )
        .name("knock")
        .window(None)
        .event([Source::field("type")])
        .build_preset()
    }
}
