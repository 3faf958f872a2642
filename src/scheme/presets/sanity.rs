use super::*;

impl Scheme {
    /// `sanity`: `sanity-webhook-signature: t=<ms>,v1=<base64url>` over `ms.body`. The timestamp's
    /// age is not checked. A request that should be sent again gets 429.
    pub fn sanity() -> Self {
        timed_list(
            "sanity-webhook-signature",
            Base64Url,
            TimeFormat::Milliseconds,
            ["t=", "v1="],
        )
        .name("sanity")
        .window(None)
        .event_header("sanity-operation")
        .id_header("idempotency-key")
        .hook_id([Source::header("sanity-webhook-id")])
        .replay_identity(ReplayIdentity::SignedBytesAndId)
        .retry_status(StatusCode::TOO_MANY_REQUESTS)
        .success_status(StatusCode::OK)
        .build_preset()
    }
}
