//! The senders that the crate knows, each in a file of its own name. No code outside this folder
//! knows one sender from another.

use super::{
    Algorithm,
    Encoding::{self, Base64, Base64Url, Hex},
    Part, ReplayIdentity, Scheme, SchemeBuilder, SecretFormat, Source, TimeFormat,
};
use http::{HeaderName, StatusCode};
use std::time::Duration;

pub use handshakes::Handshake;

mod airwallex;
mod anthropic;
mod asana;
mod ashby;
mod bitbucket;
mod r#box;
mod buildkite;
mod cal_com;
mod calendly;
mod checkout_com;
mod circleci;
mod cloudflare_stream;
mod discord;
mod docusign;
mod dropbox;
mod elevenlabs;
mod expo;
mod fasthook;
mod fastspring;
mod frame_io;
mod gitea;
mod github;
mod github_secret_scanning;
mod gitlab;
mod gocardless;
mod grafana;
mod handshakes;
mod heroku;
mod hookdeck;
mod hubspot;
mod intercom;
mod jira;
mod knock;
mod launchdarkly;
mod lemon_squeezy;
mod line;
mod linear;
mod lithic;
mod meta;
mod microsoft_teams;
mod modern_treasury;
mod mollie;
mod mux;
mod notion;
mod nylas;
mod okta;
mod orb;
mod paddle;
mod pagerduty;
mod paystack;
mod persona;
mod polar;
mod pusher;
mod quickbooks;
mod razorpay;
mod revolut;
mod sanity;
mod segment;
mod sendgrid;
mod sentry;
mod shopify;
mod slack;
mod snyk;
mod sonarqube;
mod square;
mod standard_webhooks;
mod stripe;
mod supabase;
mod tailscale;
mod telegram;
mod telnyx;
mod terraform;
mod tiktok;
mod todoist;
mod twilio;
mod twitch;
mod twitter;
mod typeform;
mod vercel;
mod webflow;
mod woocommerce;
mod workos;
mod xero;
mod zendesk;
mod zoho_sign;
mod zoom;

type Preset = (&'static str, fn() -> Scheme);

/// Every preset, under its name. Where several fit a request, the command suggests the first, so the
/// two that other senders imitate come first.
pub(crate) const PRESETS: &[Preset] = &[
    ("github", Scheme::github),
    ("standard-webhooks", Scheme::standard_webhooks),
    ("airwallex", Scheme::airwallex),
    ("anthropic", Scheme::anthropic),
    ("asana", Scheme::asana),
    ("ashby", Scheme::ashby),
    ("bitbucket", Scheme::bitbucket),
    ("box", Scheme::r#box),
    ("buildkite", Scheme::buildkite),
    ("cal-com", Scheme::cal_com),
    ("calendly", Scheme::calendly),
    ("checkout-com", Scheme::checkout_com),
    ("circleci", Scheme::circleci),
    ("cloudflare-stream", Scheme::cloudflare_stream),
    ("discord", Scheme::discord),
    ("discord-events", Scheme::discord_events),
    ("docusign", Scheme::docusign),
    ("dropbox", Scheme::dropbox),
    ("elevenlabs", Scheme::elevenlabs),
    ("expo", Scheme::expo),
    ("fasthook", Scheme::fasthook),
    ("fastspring", Scheme::fastspring),
    ("frame-io", Scheme::frame_io),
    ("gitea", Scheme::gitea),
    ("github-secret-scanning", Scheme::github_secret_scanning),
    ("gitlab", Scheme::gitlab),
    ("gitlab-token", Scheme::gitlab_token_unsigned),
    ("gocardless", Scheme::gocardless),
    ("grafana", Scheme::grafana),
    ("heroku", Scheme::heroku),
    ("hookdeck", Scheme::hookdeck),
    ("hubspot", Scheme::hubspot),
    ("intercom", Scheme::intercom),
    ("jira", Scheme::jira),
    ("knock", Scheme::knock),
    ("launchdarkly", Scheme::launchdarkly),
    ("lemon-squeezy", Scheme::lemon_squeezy),
    ("line", Scheme::line),
    ("linear", Scheme::linear),
    ("lithic", Scheme::lithic),
    ("meta", Scheme::meta),
    ("microsoft-teams", Scheme::microsoft_teams),
    ("modern-treasury", Scheme::modern_treasury),
    ("mollie", Scheme::mollie),
    ("mux", Scheme::mux),
    ("notion", Scheme::notion),
    ("nylas", Scheme::nylas),
    ("okta", Scheme::okta_unsigned),
    ("orb", Scheme::orb),
    ("paddle", Scheme::paddle),
    ("pagerduty", Scheme::pagerduty),
    ("paystack", Scheme::paystack),
    ("persona", Scheme::persona),
    ("polar", Scheme::polar),
    ("pusher", Scheme::pusher),
    ("quickbooks", Scheme::quickbooks),
    ("razorpay", Scheme::razorpay),
    ("revolut", Scheme::revolut),
    ("sanity", Scheme::sanity),
    ("segment", Scheme::segment),
    ("sendgrid", Scheme::sendgrid),
    ("sentry", Scheme::sentry),
    ("shopify", Scheme::shopify),
    ("slack", Scheme::slack),
    ("snyk", Scheme::snyk),
    ("sonarqube", Scheme::sonarqube),
    ("square", Scheme::square),
    ("stripe", Scheme::stripe),
    ("supabase", Scheme::supabase),
    ("tailscale", Scheme::tailscale),
    ("telegram", Scheme::telegram_unsigned),
    ("telnyx", Scheme::telnyx),
    ("terraform", Scheme::terraform),
    ("tiktok", Scheme::tiktok),
    ("todoist", Scheme::todoist),
    ("twilio", Scheme::twilio),
    ("twitch", Scheme::twitch),
    ("twitter", Scheme::twitter),
    ("typeform", Scheme::typeform),
    ("vercel", Scheme::vercel),
    ("webflow", Scheme::webflow),
    ("woocommerce", Scheme::woocommerce),
    ("workos", Scheme::workos),
    ("xero", Scheme::xero),
    ("zendesk", Scheme::zendesk),
    ("zoho-sign", Scheme::zoho_sign),
    ("zoom", Scheme::zoom),
];

/// Pairs of an alias and the name of the preset that it stands for.
pub(crate) const ALIASES: &[(&str, &str)] = &[
    ("clerk", "standard-webhooks"),
    ("dodo-payments", "standard-webhooks"),
    ("forgejo", "gitea"),
    ("liveblocks", "standard-webhooks"),
    ("openai", "standard-webhooks"),
    ("replicate", "standard-webhooks"),
    ("resend", "standard-webhooks"),
    ("svix", "standard-webhooks"),
];

/// For `refuse_bodies`, which never refuses a body that starts with `{`.
const ALL_BUT_JSON_OBJECTS: [&str; 1] = ["*"];

/// A header like Stripe's `t=<ts>,v1=<signature>`, with these two prefixes, over `ts.body`.
fn timed_list(
    header: &str,
    encoding: Encoding,
    format: TimeFormat,
    [time, signature]: [&str; 2],
) -> SchemeBuilder {
    Scheme::builder(header, encoding)
        .list(",")
        .prefix(signature)
        .timestamp(format, [Source::item(time)])
        .signs([Part::Time, Part::text("."), Part::Body])
}

impl Scheme {
    /// The secret itself in a header of your choice, which also becomes the scheme's name. **The
    /// body is not signed**: whoever sees one request can send any other.
    pub fn token_unsigned(header: HeaderName) -> Self {
        Self::builder(header.as_str(), Encoding::Hex)
            .algorithm(Algorithm::UnsignedToken)
            .build_preset()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_preset_is_listed_under_its_own_name() {
        for (name, preset) in super::PRESETS {
            assert_eq!(preset().name(), *name);
        }
    }
}
