use super::*;

impl Scheme {
    /// `pusher`: `X-Pusher-Signature: <hex>` over the body. The secret also signs the channel
    /// authorizations that browsers get, so only a JSON object passes.
    pub fn pusher() -> Self {
        Self::builder("x-pusher-signature", Hex)
            .name("pusher")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .build_preset()
    }
}
