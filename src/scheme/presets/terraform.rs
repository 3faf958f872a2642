use super::*;

impl Scheme {
    /// `terraform`: HCP Terraform's `X-TFE-Notification-Signature`, or a run task's
    /// `X-TFC-Task-Signature`. Each is an HMAC-SHA512 of the body, in hex.
    pub fn terraform() -> Self {
        Self::builder("x-tfe-notification-signature", Hex)
            .name("terraform")
            .other_headers(["x-tfc-task-signature"])
            .algorithm(Algorithm::HmacSha512)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
