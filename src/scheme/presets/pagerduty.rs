use super::*;

impl Scheme {
    /// `pagerduty`: `X-PagerDuty-Signature: v1=<hex>` over the body, for version 3 webhooks. The
    /// secret looks like base64, but is used as text. A request that should be sent again gets 429,
    /// the only 4xx that PagerDuty retries.
    pub fn pagerduty() -> Self {
        Self::builder("x-pagerduty-signature", Hex)
            .name("pagerduty")
            .list(",")
            .prefix("v1=")
            .event([Source::field("event.event_type")])
            .id_header("x-webhook-id")
            .replay_identity(ReplayIdentity::field("event.id"))
            .retry_status(StatusCode::TOO_MANY_REQUESTS)
            .build_preset()
    }
}
