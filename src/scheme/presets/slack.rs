use super::*;

impl Scheme {
    /// `slack`: `X-Slack-Signature: v0=<hex>` over `v0:ts:body`. The event is the inner event's
    /// type, or else the outer one. The layer's own 200 is empty, because Slack shows a command's
    /// answer to its user.
    pub fn slack() -> Self {
        Self::builder("x-slack-signature", Hex)
            .name("slack")
            .prefix("v0=")
            .timestamp(
                TimeFormat::Seconds,
                [Source::header("x-slack-request-timestamp")],
            )
            .signs([Part::text("v0:"), Part::Time, Part::text(":"), Part::Body])
            .event([Source::field("event.type"), Source::field("type")])
            .action([Source::field("event.subtype")])
            .replay_identity(ReplayIdentity::field("event_id"))
            .handshake(Handshake::Slack)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }
}
