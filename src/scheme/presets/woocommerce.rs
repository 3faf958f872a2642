use super::*;

impl Scheme {
    /// `woocommerce`: `X-WC-Webhook-Signature: <base64>` over the body. Two events can have the
    /// same body and the same id, so the replay guard lets all of them run.
    pub fn woocommerce() -> Self {
        Self::builder("x-wc-webhook-signature", Base64)
            .name("woocommerce")
            .event_header("x-wc-webhook-topic")
            .id_header("x-wc-webhook-delivery-id")
            .hook_id([Source::header("x-wc-webhook-id")])
            .replay_identity(ReplayIdentity::None)
            .handshake(Handshake::WooCommerce)
            .build_preset()
    }
}
