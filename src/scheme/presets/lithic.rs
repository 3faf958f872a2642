use super::*;

impl Scheme {
    /// `lithic`: [Standard Webhooks](Self::standard_webhooks), with the event in `event_type`.
    pub fn lithic() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("lithic")
            .event([Source::field("event_type")])
            .build_preset()
    }
}
