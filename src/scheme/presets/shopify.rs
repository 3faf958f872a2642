use super::*;

impl Scheme {
    /// `shopify`: `X-Shopify-Hmac-Sha256: <base64>` over the body, with or without the `X-`. A
    /// mismatch gets 401, as Shopify asks. The header that names the shop is **not** signed.
    /// Session tokens and queries that the app secret has signed are refused. Subscribe in JSON: an
    /// XML body with a shopper's note can look like such a query.
    pub fn shopify() -> Self {
        // A session token starts with a JSON object in base64.
        let tokens = ["ey*", "ew*", "e3*"];
        // The app secret also signs the query of an OAuth redirect, and that of an app proxy.
        let queries = ["*shop=*&timestamp=*", "*path_prefix=*shop=*timestamp=*"];
        Self::builder("x-shopify-hmac-sha256", Base64)
            .name("shopify")
            .other_headers(["shopify-hmac-sha256"])
            .refuse_bodies(tokens.into_iter().chain(queries))
            .event([
                Source::header("x-shopify-topic"),
                Source::header("shopify-topic"),
            ])
            .id([
                Source::header("x-shopify-webhook-id"),
                Source::header("shopify-webhook-id"),
            ])
            .replay_identity(ReplayIdentity::SignedBytesAndId)
            .mismatch_status(StatusCode::UNAUTHORIZED)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
