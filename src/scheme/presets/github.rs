use super::{Hex, ReplayIdentity, Scheme, Source};

impl Scheme {
    /// `github`: `X-Hub-Signature-256: sha256=<hex>` over the body. SHA-1 is never accepted.
    pub fn github() -> Self {
        // Each body of these events has a time or an id of its own. Others, such as a second click on
        // a check run's button, can repeat a body exactly.
        let always_differ = [
            "commit_comment",
            "deployment",
            "deployment_status",
            "fork",
            "issue_comment",
            "issues",
            "pull_request",
            "pull_request_review",
            "pull_request_review_comment",
            "push",
            "status",
            "workflow_job",
            "workflow_run",
        ];
        Self::builder("x-hub-signature-256", Hex)
            .name("github")
            .prefix("sha256=")
            .legacy_header("x-hub-signature")
            .event_header("x-github-event")
            .action([Source::field("action")])
            .id_header("x-github-delivery")
            .hook_id([Source::header("x-github-hook-id")])
            .replay_identity(ReplayIdentity::signed_bytes_and_id_except(always_differ))
            .build_preset()
    }
}
