use super::*;

impl Scheme {
    /// `sonarqube`: `X-Sonar-Webhook-HMAC-SHA256: <hex>` over the body.
    pub fn sonarqube() -> Self {
        Self::builder("x-sonar-webhook-hmac-sha256", Hex)
            .name("sonarqube")
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
