use super::*;

impl Scheme {
    /// `polar`: [Standard Webhooks](Self::standard_webhooks), but Polar's older secrets are used as
    /// text, `whsec_` included. Both keys are tried.
    pub fn polar() -> Self {
        Self::standard_webhooks()
            .to_builder()
            .name("polar")
            .secret_format(SecretFormat::Base64OrText)
            .build_preset()
    }
}
