//! What each sender does, restated from its documentation.

use Signature::*;

/// The name, the algorithm, the headers, the signed bytes, the body, and the other facts.
///
/// In the templates, `{s}`, `{ms}`, `{rfc}` and `{utc}` are the time, and `{hex}`, `{b64}` and
/// `{b64url}` the signature. The event's name is `E`, and its action `A`. `{id}` is the delivery's
/// id, and `{event}` the event's.
///
/// | Fact | Meaning |
/// |---|---|
/// | `window=N`, `window=none` | A signed time's window, if it is not 300 s |
/// | `400`, `401` | The status of a mismatch, if it is not 403 |
/// | `ok=N` | The one status of success that the sender takes |
/// | `empty` | The layer's own 2xx has no body |
/// | `same=X` | The replay identity, if it is not the signed bytes |
/// | `json` | The layer's own 2xx is JSON |
/// | `retry=N` | The status of a request that should be sent again, if it is not 408 or 409 |
/// | `handshake=X` | The variant of `Handshake` |
/// | `renewed` | A retry may have another identity than the first attempt |
/// | `look-alikes` | The delivery's id is part of the identity, except for some known events |
pub struct Row(
    pub &'static str,
    pub Signature,
    pub &'static str,
    pub &'static str,
    pub &'static str,
    pub &'static str,
);

#[derive(Clone, Copy, PartialEq)]
pub enum Signature {
    Sha256,
    /// HMAC-SHA256 under the secret's base64, after this prefix.
    Decoded(&'static str),
    Sha512,
    Sha1,
    Ed25519,
    P256,
    Token,
}

const STANDARD_HEADERS: &str =
    "webhook-signature: v1,{b64}|webhook-id: {id}|webhook-timestamp: {s}";
const DISCORD_HEADERS: &str = "x-signature-ed25519: {hex}|x-signature-timestamp: {s}";
const PLAIN: &str = r#"{"a":1}"#;
const TYPE_AND_ID: &str = r#"{"id":"{event}","type":"E"}"#;

#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    Row("airwallex", Sha256, "x-signature: {hex}|x-timestamp: {ms}", "{ms}{body}", r#"{"id":"{event}","name":"E"}"#, "window=none ok=200 same=event"),
    Row("anthropic", Decoded("whsec_"), STANDARD_HEADERS, "{id}.{s}.{body}", r#"{"type":"event","data":{"type":"E"}}"#, "same=id"),
    Row("asana", Sha256, "x-hook-signature: {hex}", "{body}", PLAIN, "ok=200 handshake=Asana"),
    Row("ashby", Sha256, "ashby-signature: sha256={hex}", "{body}", r#"{"webhookActionId":"1","action":"E"}"#, "400"),
    Row("bitbucket", Sha256, "x-hub-signature: sha256={hex}|x-event-key: E|x-request-id: {id}", "{body}", r#"{"eventKey":"E"}"#, ""),
    Row("box", Sha256, "box-signature-primary: {b64}|box-delivery-timestamp: {rfc}|box-delivery-id: {id}", "{body}{rfc}", r#"{"id":"{event}","trigger":"E"}"#, "window=600 same=event"),
    Row("buildkite", Sha256, "x-buildkite-signature: timestamp={s},signature={hex}|x-buildkite-event: E", "{s}.{body}", r#"{"event":"E"}"#, ""),
    Row("cal-com", Sha256, "x-cal-signature-256: {hex}", "{body}", r#"{"triggerEvent":"E"}"#, "same=none"),
    Row("calendly", Sha256, "calendly-webhook-signature: t={s},v1={hex}", "{s}.{body}", r#"{"event":"E"}"#, "window=none"),
    Row("checkout-com", Sha256, "cko-signature: {hex}", "{body}", TYPE_AND_ID, "same=event"),
    Row("circleci", Sha256, "circleci-signature: v1={hex}|circleci-event-type: E", "{body}", TYPE_AND_ID, "same=event"),
    Row("cloudflare-stream", Sha256, "webhook-signature: time={s},sig1={hex}", "{s}.{body}", PLAIN, "window=none ok=200"),
    Row("discord", Ed25519, DISCORD_HEADERS, "{s}{body}", TYPE_AND_ID, "window=none 401 empty same=event handshake=Discord"),
    Row("discord-events", Ed25519, DISCORD_HEADERS, "{s}{body}", r#"{"type":1,"event":{"type":"E"}}"#, "window=none 401 ok=204 empty handshake=DiscordEvents"),
    Row("docusign", Sha256, "x-docusign-signature-1: {b64}", "{body}", r#"{"event":"E"}"#, "ok=200 renewed"),
    Row("dropbox", Sha256, "x-dropbox-signature: {hex}", "{body}", PLAIN, "ok=200 same=none handshake=Dropbox"),
    Row("elevenlabs", Sha256, "elevenlabs-signature: t={s},v0={hex}", "{s}.{body}", r#"{"type":"E"}"#, "window=none ok=200 retry=429"),
    Row("expo", Sha1, "expo-signature: sha1={hex}", "{body}", PLAIN, ""),
    Row("fasthook", Sha256, "x-fasthook-signature: v1={hex}|x-fasthook-timestamp: {s}", "{s}.{body}", PLAIN, ""),
    Row("fastspring", Sha256, "x-fs-signature: {b64}", "{body}", PLAIN, "ok=200 renewed"),
    Row("frame-io", Sha256, "x-frameio-signature: v0={hex}|x-frameio-request-timestamp: {s}", "v0:{s}:{body}", r#"{"type":"E"}"#, "same=none"),
    Row("gitea", Sha256, "x-gitea-signature: {hex}|x-gitea-event: E|x-gitea-delivery: {id}", "{body}", r#"{"action":"A"}"#, "look-alikes"),
    Row("github", Sha256, "x-hub-signature-256: sha256={hex}|x-github-event: E|x-github-delivery: {id}", "{body}", r#"{"action":"A"}"#, "look-alikes"),
    Row("github-secret-scanning", P256, "github-public-key-signature: {b64}", "{body}", "[1]", "same=none"),
    Row("gitlab", Decoded("whsec_"), "webhook-signature: v1,{b64}|webhook-id: {id}|webhook-timestamp: {s}|x-gitlab-event: E", "{id}.{s}.{body}", r#"{"object_attributes":{"action":"A"}}"#, "same=id"),
    Row("gitlab-token", Token, "x-gitlab-token: {secret}|x-gitlab-event: E|idempotency-key: {id}|x-gitlab-event-uuid: shared", "", r#"{"object_attributes":{"action":"A"}}"#, "same=bytes+id"),
    Row("gocardless", Sha256, "webhook-signature: {hex}", "{body}", PLAIN, "ok=200"),
    Row("grafana", Sha256, "x-grafana-alerting-signature: {hex}", "{body}", r#"{"state":"E"}"#, "same=none"),
    Row("heroku", Sha256, "heroku-webhook-hmac-sha256: {b64}", "{body}", r#"{"resource":"E","action":"A","webhook_metadata":{"delivery":{"id":"{event}"}}}"#, "ok=200 same=event"),
    Row("hookdeck", Sha256, "x-hookdeck-signature: {b64}|x-hookdeck-eventid: {id}", "{body}", PLAIN, "same=bytes+id"),
    Row("hubspot", Sha256, "x-hubspot-signature-v3: {b64}|x-hubspot-request-timestamp: {ms}", "POST{url}{body}{ms}", "[1]", ""),
    Row("intercom", Sha1, "x-hub-signature: sha1={hex}", "{body}", r#"{"id":"{event}","topic":"E"}"#, "ok=200 same=event handshake=Intercom"),
    Row("jira", Sha256, "x-hub-signature: sha256={hex}|x-atlassian-webhook-identifier: {id}", "{body}", r#"{"webhookEvent":"E"}"#, "ok=200"),
    Row("knock", Sha256, "x-knock-signature: t={ms},s={b64}", "{ms}.{body}", r#"{"type":"E"}"#, "window=none"),
    Row("launchdarkly", Sha256, "x-ld-signature: {hex}", "{body}", r#"{"_id":"{event}","kind":"E"}"#, "same=event"),
    Row("lemon-squeezy", Sha256, "x-signature: {hex}|x-event-name: E", "{body}", r#"{"meta":{"event_name":"E"}}"#, "ok=200"),
    Row("line", Sha256, "x-line-signature: {b64}", "{body}", PLAIN, "ok=200 renewed"),
    Row("linear", Sha256, "linear-signature: {hex}|linear-delivery: {id}", "{body}", r#"{"type":"E","action":"A","webhookTimestamp":{ms}}"#, "window=60 ok=200"),
    Row("lithic", Decoded("whsec_"), STANDARD_HEADERS, "{id}.{s}.{body}", r#"{"event_type":"E"}"#, "same=id"),
    Row("meta", Sha256, "x-hub-signature-256: sha256={hex}", "{body}", r#"{"object":"E"}"#, "ok=200 handshake=Meta"),
    Row("microsoft-teams", Decoded(""), "authorization: HMAC {b64}", "{body}", PLAIN, "ok=200 json"),
    Row("modern-treasury", Sha256, "x-signature: {hex}|x-topic: E|x-webhook-id: {id}", "{body}", r#"{"event":"A"}"#, "same=bytes+id"),
    Row("mollie", Sha256, "x-mollie-signature: sha256={hex}", "{body}", r#"{"type":"E"}"#, "ok=200"),
    Row("mux", Sha256, "mux-signature: t={s},v1={hex}", "{s}.{body}", TYPE_AND_ID, "same=event"),
    Row("notion", Sha256, "x-notion-signature: sha256={hex}", "{body}", TYPE_AND_ID, "ok=200 same=event"),
    Row("nylas", Sha256, "x-nylas-signature: {hex}", "{body}", TYPE_AND_ID, "ok=200 retry=429 same=event handshake=Dropbox"),
    Row("okta", Token, "authorization: {secret}", "", PLAIN, "ok=200 empty handshake=Okta"),
    Row("orb", Sha256, "x-orb-signature: v1={hex}|x-orb-timestamp: {utc}", "v1:{utc}:{body}", TYPE_AND_ID, "ok=200 same=event"),
    Row("paddle", Sha256, "paddle-signature: ts={s};h1={hex}", "{s}:{body}", r#"{"event_id":"{event}","event_type":"E"}"#, "ok=200 same=event"),
    Row("pagerduty", Sha256, "x-pagerduty-signature: v1={hex}|x-webhook-id: {id}", "{body}", r#"{"event":{"id":"{event}","event_type":"E"}}"#, "same=event retry=429"),
    Row("paystack", Sha512, "x-paystack-signature: {hex}", "{body}", r#"{"event":"E"}"#, "ok=200"),
    Row("persona", Sha256, "persona-signature: t={s},v1={hex}", "{s}.{body}", r#"{"data":{"id":"{event}","attributes":{"name":"E"}}}"#, "window=none ok=200 same=event"),
    Row("polar", Decoded("whsec_"), STANDARD_HEADERS, "{id}.{s}.{body}", r#"{"type":"E"}"#, "same=id"),
    Row("pusher", Sha256, "x-pusher-signature: {hex}", "{body}", PLAIN, ""),
    Row("quickbooks", Sha256, "intuit-signature: {b64}", "{body}", "[1]", "ok=200"),
    Row("razorpay", Sha256, "x-razorpay-signature: {hex}|x-razorpay-event-id: {id}", "{body}", r#"{"event":"E"}"#, ""),
    Row("revolut", Sha256, "revolut-signature: v1={hex}|revolut-request-timestamp: {ms}", "v1.{ms}.{body}", r#"{"event":"E"}"#, "ok=200"),
    Row("sanity", Sha256, "sanity-webhook-signature: t={ms},v1={b64url}|sanity-operation: E|idempotency-key: {id}", "{ms}.{body}", PLAIN, "window=none ok=200 retry=429 same=bytes+id"),
    Row("segment", Sha1, "x-signature: {hex}", "{body}", r#"{"type":"E"}"#, "ok=200 retry=503 same=none"),
    Row("sendgrid", P256, "x-twilio-email-event-webhook-signature: {b64}|x-twilio-email-event-webhook-timestamp: {s}", "{s}{body}", "[1]\r\n", "window=none"),
    Row("sentry", Sha256, "sentry-hook-signature: {hex}|sentry-hook-resource: E|request-id: {id}", "{body}", r#"{"action":"A"}"#, "same=bytes+id renewed"),
    Row("shopify", Sha256, "x-shopify-hmac-sha256: {b64}|x-shopify-topic: E|x-shopify-webhook-id: {id}", "{body}", PLAIN, "401 ok=200 same=bytes+id"),
    Row("slack", Sha256, "x-slack-signature: v0={hex}|x-slack-request-timestamp: {s}", "v0:{s}:{body}", r#"{"type":"event_callback","event":{"type":"E","subtype":"A"},"event_id":"{event}"}"#, "ok=200 empty same=event handshake=Slack"),
    Row("snyk", Sha256, "x-hub-signature: sha256={hex}|x-snyk-event: E|x-snyk-transport-id: {id}", "{body}", PLAIN, "ok=200 same=bytes+id renewed"),
    Row("sonarqube", Sha256, "x-sonar-webhook-hmac-sha256: {hex}", "{body}", PLAIN, "ok=200"),
    Row("square", Sha256, "x-square-hmacsha256-signature: {b64}", "{url}{body}", r#"{"type":"E","event_id":"{event}"}"#, "same=event"),
    Row("standard-webhooks", Decoded("whsec_"), STANDARD_HEADERS, "{id}.{s}.{body}", r#"{"type":"E"}"#, "same=id"),
    Row("stripe", Sha256, "stripe-signature: t={s},v1={hex}", "{s}.{body}", TYPE_AND_ID, "same=event"),
    Row("supabase", Decoded("v1,whsec_"), STANDARD_HEADERS, "{id}.{s}.{body}", PLAIN, "same=id json renewed"),
    Row("tailscale", Sha256, "tailscale-webhook-signature: t={s},v1={hex}", "{s}.{body}", "[1]", "window=none"),
    Row("telegram", Token, "x-telegram-bot-api-secret-token: {secret}", "", r#"{"update_id":"{event}"}"#, "same=event"),
    Row("telnyx", Ed25519, "telnyx-signature-ed25519: {b64}|telnyx-timestamp: {s}", "{s}|{body}", r#"{"data":{"id":"{event}","event_type":"E"}}"#, "ok=200 same=event"),
    Row("terraform", Sha512, "x-tfe-notification-signature: {hex}", "{body}", PLAIN, "ok=200"),
    Row("tiktok", Sha256, "tiktok-signature: t={s},s={hex}", "{s}.{body}", r#"{"event":"E"}"#, "window=none ok=200"),
    Row("todoist", Sha256, "x-todoist-hmac-sha256: {b64}|x-todoist-delivery-id: {id}", "{body}", r#"{"event_name":"E"}"#, "ok=200 same=bytes+id"),
    Row("twilio", Sha1, "x-twilio-signature: {b64}|i-twilio-idempotency-token: {id}", "{url}Bodya bTo+1", "To=%2B1&Body=a+b", "ok=200 empty same=bytes+id"),
    Row("twitch", Sha256, "twitch-eventsub-message-signature: sha256={hex}|twitch-eventsub-message-id: {id}|twitch-eventsub-message-timestamp: {rfc}|twitch-eventsub-subscription-type: E", "{id}{rfc}{body}", r#"{"subscription":{"status":"enabled","type":"E"}}"#, "window=600 same=id handshake=Twitch"),
    Row("twitter", Sha256, "x-twitter-webhooks-signature: sha256={b64}", "{body}", r#"{"data":{"event_uuid":"{event}","event_type":"E"}}"#, "ok=200 same=event handshake=Twitter"),
    Row("typeform", Sha256, "typeform-signature: sha256={b64}", "{body}", r#"{"event_type":"E"}"#, ""),
    Row("vercel", Sha1, "x-vercel-signature: {hex}", "{body}", r#"{"type":"E"}"#, ""),
    Row("webflow", Sha256, "x-webflow-signature: {hex}|x-webflow-timestamp: {ms}", "{ms}:{body}", r#"{"triggerType":"E"}"#, "ok=200"),
    Row("woocommerce", Sha256, "x-wc-webhook-signature: {b64}|x-wc-webhook-topic: E|x-wc-webhook-delivery-id: {id}", "{body}", PLAIN, "same=none handshake=WooCommerce"),
    Row("workos", Sha256, "workos-signature: t={ms}, v1={hex}", "{ms}.{body}", r#"{"id":"{event}","event":"E"}"#, "window=180 ok=200 same=event"),
    Row("xero", Sha256, "x-xero-signature: {b64}", "{body}", PLAIN, "401 ok=200 empty"),
    Row("zendesk", Sha256, "x-zendesk-webhook-signature: {b64}|x-zendesk-webhook-signature-timestamp: {rfc}|x-zendesk-webhook-invocation-id: {id}", "{rfc}{body}", r#"{"type":"E"}"#, "same=bytes+id"),
    Row("zoho-sign", Sha256, "x-zs-webhook-signature: {b64}", "{body}", r#"{"notifications":{"operation_type":"E"}}"#, "ok=200"),
    Row("zoom", Sha256, "x-zm-signature: v0={hex}|x-zm-request-timestamp: {s}", "v0:{s}:{body}", r#"{"event":"E"}"#, "window=none ok=200 handshake=Zoom"),
];

impl Row {
    pub fn has(&self, fact: &str) -> bool {
        self.5.split(' ').any(|found| found == fact)
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.5
            .split(' ')
            .find_map(|fact| fact.strip_prefix(name)?.strip_prefix('='))
    }

    pub fn has_time(&self) -> bool {
        ["{s}", "{ms}", "{rfc}", "{utc}"]
            .iter()
            .any(|time| self.3.contains(time) || self.4.contains(time))
    }

    pub fn has_event(&self) -> bool {
        self.2.contains(": E") || self.4.contains("\"E\"")
    }

    /// The status of a mismatch.
    pub fn refusal_status(&self) -> &'static str {
        let unusual = ["400", "401"].into_iter().find(|status| self.has(status));
        unusual.unwrap_or("403")
    }
}
