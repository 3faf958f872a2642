use super::*;

impl Scheme {
    /// `supabase`: auth hooks. They are [Standard Webhooks](Self::standard_webhooks), with a secret
    /// that is shown as `v1,whsec_…`. The URL says which hook it is, so there is no event. The
    /// layer's own 2xx is `{}`, because Supabase refuses one that is not JSON.
    pub fn supabase() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("supabase")
            .secret_format(SecretFormat::VersionedBase64)
            .event([])
            .success_json("{}")
            .build_preset()
    }
}
