use super::*;

impl Scheme {
    /// `gitlab`: the signing token of GitLab 19 and later. It is
    /// [Standard Webhooks](Self::standard_webhooks), with the event in `X-Gitlab-Event`.
    pub fn gitlab() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("gitlab")
            .event_header("x-gitlab-event")
            .action([Source::field("object_attributes.action")])
            .build_preset()
    }

    /// `gitlab-token`: the secret itself in `X-Gitlab-Token`. **The body is not signed**: whoever
    /// sees one request can send any other. From GitLab 19, prefer [`gitlab`](Self::gitlab).
    pub fn gitlab_token_unsigned() -> Self {
        // `x-gitlab-event-uuid` is the last choice, because hooks that trigger each other share it.
        // Old GitLab versions send no other id.
        Self::builder("x-gitlab-token", Hex)
            .name("gitlab-token")
            .algorithm(Algorithm::UnsignedToken)
            .event_header("x-gitlab-event")
            .action([Source::field("object_attributes.action")])
            .id([
                Source::header("idempotency-key"),
                Source::header("webhook-id"),
                Source::header("x-gitlab-event-uuid"),
            ])
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .build_preset()
    }
}
