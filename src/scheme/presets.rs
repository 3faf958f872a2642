//! The senders that the crate knows.

use super::{
    Description,
    Encoding::{Base64, Hex},
    Headers, Place, Scheme, TimeFormat, Timestamp,
};
use crate::{ConfigError, secret::KeyFormat};
use http::{HeaderName, StatusCode};
use std::str::FromStr;

pub(crate) const PRESETS: &[fn() -> Scheme] = &[
    Scheme::github,
    Scheme::bitbucket,
    Scheme::circleci,
    Scheme::shopify,
    Scheme::hookdeck,
    Scheme::stripe,
    Scheme::slack,
    Scheme::zendesk,
    Scheme::fasthook,
    Scheme::standard_webhooks,
    Scheme::okta_unsigned,
    Scheme::gitlab_token_unsigned,
];

/// Presets. Each is an HMAC-SHA256 keyed by the secret's text, unless it says otherwise.
impl Scheme {
    /// `github`: `X-Hub-Signature-256: sha256=<hex>` over the body. Also fits Meta, and the JSON
    /// hooks of Gitea and Forgejo.
    pub fn github() -> Self {
        Description {
            event: Headers::of(["x-github-event"]),
            id: Headers::of(["x-github-delivery"]),
            hook_id: Headers::of(["x-github-hook-id"]),
            legacy: Headers::of(["x-hub-signature"]),
            ..Description::new(
                "github",
                Headers::of(["x-hub-signature-256"]),
                "sha256=",
                Hex,
            )
        }
        .into_scheme()
    }

    /// `bitbucket`: `X-Hub-Signature: sha256=<hex>` over the body. `sha1=` is refused.
    pub fn bitbucket() -> Self {
        Description {
            event: Headers::of(["x-event-key"]),
            id: Headers::of(["x-request-uuid"]),
            hook_id: Headers::of(["x-hook-uuid"]),
            ..Description::new(
                "bitbucket",
                Headers::of(["x-hub-signature"]),
                "sha256=",
                Hex,
            )
        }
        .into_scheme()
    }

    /// `circleci`: `circleci-signature: v1=<hex>` over the body. Other versions are skipped.
    pub fn circleci() -> Self {
        Description {
            separator: Some(b','),
            event: Headers::of(["circleci-event-type"]),
            ..Description::new("circleci", Headers::of(["circleci-signature"]), "v1=", Hex)
        }
        .into_scheme()
    }

    /// `shopify`: `X-Shopify-Hmac-Sha256: <base64>` over the body, with or without the `X-`. A
    /// mismatch gets 401, as Shopify asks. The header that names the shop is **not** signed.
    pub fn shopify() -> Self {
        let signature = Headers::of(["x-shopify-hmac-sha256", "shopify-hmac-sha256"]);
        Description {
            event: Headers::of(["x-shopify-topic", "shopify-topic"]),
            id: Headers::of(["x-shopify-webhook-id", "shopify-webhook-id"]),
            mismatch_status: StatusCode::UNAUTHORIZED,
            ..Description::new("shopify", signature, "", Base64)
        }
        .into_scheme()
    }

    /// `hookdeck`: `x-hookdeck-signature` or `x-hookdeck-signature-2`, in base64, over the body.
    pub fn hookdeck() -> Self {
        let signature = Headers::of(["x-hookdeck-signature", "x-hookdeck-signature-2"]);
        Description {
            id: Headers::of(["x-hookdeck-eventid"]),
            ..Description::new("hookdeck", signature, "", Base64)
        }
        .into_scheme()
    }

    /// `stripe`: `Stripe-Signature: t=<ts>,v1=<hex>` over `ts.body`. Give the secret with its
    /// `whsec_`. `v0` never counts.
    pub fn stripe() -> Self {
        Description {
            separator: Some(b','),
            timestamp: Some(Timestamp {
                place: Place::Item("t="),
                format: TimeFormat::Unix,
                before: "",
                after: ".".into(),
            }),
            ..Description::new("stripe", Headers::of(["stripe-signature"]), "v1=", Hex)
        }
        .into_scheme()
    }

    /// `slack`: `X-Slack-Signature: v0=<hex>` over `v0:ts:body`. An unsigned `ssl_check` request is
    /// refused like any other.
    pub fn slack() -> Self {
        let time = Timestamp::in_header(Headers::of(["x-slack-request-timestamp"]));
        Description {
            timestamp: Some(Timestamp {
                before: "v0:",
                after: ":".into(),
                ..time
            }),
            ..Description::new("slack", Headers::of(["x-slack-signature"]), "v0=", Hex)
        }
        .into_scheme()
    }

    /// `zendesk`: `X-Zendesk-Webhook-Signature: <base64>` over an RFC 3339 time, then the body. The
    /// secret looks like base64, but is used as text.
    pub fn zendesk() -> Self {
        let time = Timestamp::in_header(Headers::of(["x-zendesk-webhook-signature-timestamp"]));
        Description {
            timestamp: Some(Timestamp {
                format: TimeFormat::Rfc3339,
                after: String::new(),
                ..time
            }),
            id: Headers::of(["x-zendesk-webhook-invocation-id"]),
            hook_id: Headers::of(["x-zendesk-webhook-id"]),
            ..Description::new(
                "zendesk",
                Headers::of(["x-zendesk-webhook-signature"]),
                "",
                Base64,
            )
        }
        .into_scheme()
    }

    /// `fasthook`: `x-fasthook-signature: v1=<hex>` over `ts.body`.
    pub fn fasthook() -> Self {
        Description {
            timestamp: Some(Timestamp::in_header(Headers::of(["x-fasthook-timestamp"]))),
            ..Description::new(
                "fasthook",
                Headers::of(["x-fasthook-signature"]),
                "v1=",
                Hex,
            )
        }
        .into_scheme()
    }

    /// `standard-webhooks`: `webhook-signature: v1,<base64>` over `id.ts.body`. Also fits Svix, with
    /// its `svix-` headers, and GitLab's signing token. The key is the secret's base64, decoded,
    /// after an optional `whsec_`.
    pub fn standard_webhooks() -> Self {
        let signature = Headers::of(["webhook-signature", "svix-signature"]);
        Description {
            separator: Some(b' '),
            key: KeyFormat::Base64,
            timestamp: Some(Timestamp::in_header(Headers::of([
                "webhook-timestamp",
                "svix-timestamp",
            ]))),
            signs_id: true,
            id: Headers::of(["webhook-id", "svix-id"]),
            ..Description::new("standard-webhooks", signature, "v1,", Base64)
        }
        .into_scheme()
    }

    /// `okta`: the secret itself in `Authorization`. **The body is not signed**: whoever sees one
    /// request can send any other. For another header, use [`token_unsigned`](Self::token_unsigned).
    pub fn okta_unsigned() -> Self {
        token("okta", Headers::of(["authorization"])).into_scheme()
    }

    /// `gitlab-token`: the secret itself in `X-Gitlab-Token`. **The body is not signed**: whoever
    /// sees one request can send any other. From GitLab 19, prefer a signing token and
    /// [`standard_webhooks`](Self::standard_webhooks).
    pub fn gitlab_token_unsigned() -> Self {
        Description {
            event: Headers::of(["x-gitlab-event"]),
            id: Headers::of(["x-gitlab-event-uuid"]),
            ..token("gitlab-token", Headers::of(["x-gitlab-token"]))
        }
        .into_scheme()
    }

    /// The secret itself in a header of your choice, after which the scheme is named. **The body is
    /// not signed**: whoever sees one request can send any other.
    pub fn token_unsigned(header: HeaderName) -> Self {
        token(header.as_str(), Headers(vec![header.clone()])).into_scheme()
    }
}

fn token(name: &str, header: Headers) -> Description {
    Description {
        key: KeyFormat::Token,
        ..Description::new(name, header, "", Hex)
    }
}

/// Finds a preset by its [name](Scheme::name).
impl FromStr for Scheme {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        let presets = || PRESETS.iter().map(|preset| preset());
        presets()
            .find(|scheme| scheme.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = presets().map(|scheme| scheme.name().to_owned()).collect();
                ConfigError::new(format!(
                    "no scheme is called {name:?}; use one of {}",
                    names.join(", ")
                ))
            })
    }
}
