use super::*;

impl Scheme {
    /// `telegram`: the secret itself in `X-Telegram-Bot-Api-Secret-Token`. **The body is not
    /// signed**: whoever sees one request can send any other.
    pub fn telegram_unsigned() -> Self {
        Self::builder("x-telegram-bot-api-secret-token", Hex)
            .name("telegram")
            .algorithm(Algorithm::UnsignedToken)
            .replay_identity(ReplayIdentity::field("update_id"))
            .build_preset()
    }
}
