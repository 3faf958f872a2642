use super::*;

impl Scheme {
    /// `cloudflare-stream`: `Webhook-Signature: time=<ts>,sig1=<hex>` over `ts.body`. The secret
    /// looks like hex, but is used as text. The timestamp's age is not checked.
    pub fn cloudflare_stream() -> Self {
        timed_list(
            "webhook-signature",
            Hex,
            TimeFormat::Seconds,
            ["time=", "sig1="],
        )
        .name("cloudflare-stream")
        .window(None)
        .success_status(StatusCode::OK)
        .build_preset()
    }
}
