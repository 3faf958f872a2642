use super::*;

impl Scheme {
    /// `twitch`: EventSub's `Twitch-Eventsub-Message-Signature: sha256=<hex>` over the id, an RFC
    /// 3339 time and the body. The window is 600 s. When Twitch revokes a subscription, the event
    /// is `revocation`.
    pub fn twitch() -> Self {
        Self::builder("twitch-eventsub-message-signature", Hex)
            .name("twitch")
            .prefix("sha256=")
            .id_header("twitch-eventsub-message-id")
            .timestamp(
                TimeFormat::Rfc3339,
                [Source::header("twitch-eventsub-message-timestamp")],
            )
            .window(Some(Duration::from_secs(600)))
            .signs([Part::Id, Part::Time, Part::Body])
            .event([
                Source::field("subscription.type"),
                Source::header("twitch-eventsub-subscription-type"),
            ])
            .notice(
                "revocation",
                [
                    Source::field("subscription.status"),
                    Source::header("twitch-eventsub-message-type"),
                ],
                [
                    "enabled",
                    "webhook_callback_verification_pending",
                    "notification",
                    "webhook_callback_verification",
                ],
            )
            .handshake(Handshake::Twitch)
            .build_preset()
    }
}
