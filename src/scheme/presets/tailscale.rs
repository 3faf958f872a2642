use super::*;

impl Scheme {
    /// `tailscale`: `Tailscale-Webhook-Signature: t=<ts>,v1=<hex>` over `ts.body`. The timestamp's
    /// age is not checked.
    pub fn tailscale() -> Self {
        timed_list(
            "tailscale-webhook-signature",
            Hex,
            TimeFormat::Seconds,
            ["t=", "v1="],
        )
        .name("tailscale")
        .window(None)
        .build_preset()
    }
}
