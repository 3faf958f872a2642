use super::*;

impl Scheme {
    /// `standard-webhooks`: `webhook-signature: v1,<base64>` over `id.ts.body`. Also fits Svix,
    /// with its `svix-` headers, and so Clerk, Dodo Payments, Liveblocks, OpenAI, Replicate and
    /// Resend.
    ///
    /// The key is the secret's base64, decoded, after an optional `whsec_`. With the `ed25519`
    /// feature, a `whpk_` public key verifies `v1a` signatures.
    pub fn standard_webhooks() -> Self {
        let mut builder = Self::builder("webhook-signature", Base64)
            .name("standard-webhooks")
            .other_headers(["svix-signature"])
            .list(" ")
            .prefix("v1,")
            .ed25519_prefix("v1a,")
            .secret_format(SecretFormat::Base64)
            .id([Source::header("webhook-id"), Source::header("svix-id")])
            .timestamp(
                TimeFormat::Seconds,
                [
                    Source::header("webhook-timestamp"),
                    Source::header("svix-timestamp"),
                ],
            )
            .signs([
                Part::Id,
                Part::text("."),
                Part::Time,
                Part::text("."),
                Part::Body,
            ])
            .event([Source::field("type")]);
        builder.0.mismatch_advice = Some("if the sender is Polar, use the scheme `polar`");
        builder.0.foreign_secrets = &[
            (
                "polar_whs_",
                "starts with `polar_whs_`, as Polar's do; use the scheme `polar`",
            ),
            (
                "v1,",
                "starts with `v1,`, as Supabase's do; use the scheme `supabase`",
            ),
        ];
        builder.build_preset()
    }
}
