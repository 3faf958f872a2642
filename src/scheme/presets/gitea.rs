use super::*;

impl Scheme {
    /// `gitea`: `X-Gitea-Signature: <hex>` over the JSON, whether it is the body or a form's
    /// `payload`. Also fits Forgejo. Needs the `payload` feature.
    pub fn gitea() -> Self {
        // Each body of these events has a time or a commit of its own.
        let always_differ = ["issue_comment", "issues", "pull_request", "push"];
        Self::builder("x-gitea-signature", Hex)
            .name("gitea")
            .other_headers(["x-forgejo-signature"])
            .signs([Part::BodyOrFormPayload])
            .event([
                Source::header("x-gitea-event"),
                Source::header("x-forgejo-event"),
            ])
            .action([Source::field("action")])
            .id([
                Source::header("x-gitea-delivery"),
                Source::header("x-forgejo-delivery"),
            ])
            .replay_identity(ReplayIdentity::signed_bytes_and_id_except(always_differ))
            .build_preset()
    }
}
