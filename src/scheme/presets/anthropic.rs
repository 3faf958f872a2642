use super::*;

impl Scheme {
    /// `anthropic`: [Standard Webhooks](Self::standard_webhooks), with the event in `data.type`.
    pub fn anthropic() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("anthropic")
            .event([Source::field("data.type")])
            .build_preset()
    }
}
