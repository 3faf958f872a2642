use super::*;

impl Scheme {
    /// `sendgrid`: `X-Twilio-Email-Event-Webhook-Signature: <base64>`, an ECDSA signature of the
    /// time, then the body. The secret is the verification key. The timestamp's age is not checked.
    /// Needs the `p256` feature.
    pub fn sendgrid() -> Self {
        Self::builder("x-twilio-email-event-webhook-signature", Base64)
            .name("sendgrid")
            .algorithm(Algorithm::EcdsaP256)
            .signed_timestamp("x-twilio-email-event-webhook-timestamp", "")
            .window(None)
            .build_preset()
    }
}
