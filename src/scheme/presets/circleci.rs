use super::*;

impl Scheme {
    /// `circleci`: `circleci-signature: v1=<hex>` over the body. Other versions are skipped.
    pub fn circleci() -> Self {
        Self::builder("circleci-signature", Hex)
            .name("circleci")
            .list(",")
            .prefix("v1=")
            .event([Source::field("type"), Source::header("circleci-event-type")])
            .replay_identity(ReplayIdentity::field("id"))
            .build_preset()
    }
}
