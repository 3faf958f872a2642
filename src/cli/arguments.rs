//! The command line. These comments are its help.

use crate::Scheme;
use clap::{Args, Parser, Subcommand};
use http::{Method, Uri};
use std::{
    num::NonZeroUsize,
    path::PathBuf,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

/// Signs, sends, verifies and redelivers webhooks, and says why a signature fails.
///
/// The secret comes from the environment variable WEBHOOK_SECRET or from --secret-file, never from
/// an argument, which other users of the machine could read.
#[derive(Parser)]
#[command(
    name = "tower-webhook",
    version,
    next_help_heading = "Options for signatures"
)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) verb: Verb,
    /// The sender's signature scheme. `tower-webhook schemes` lists them
    #[arg(long, global = true, value_name = "NAME", default_value = "github")]
    pub(super) scheme: Scheme,
    /// Read the secret from this file instead of WEBHOOK_SECRET
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) secret_file: Option<PathBuf>,
    /// Use this as the current time, in Unix seconds
    #[arg(long, global = true, value_name = "UNIX", value_parser = unix_time)]
    pub(super) now: Option<SystemTime>,
    /// The request's method, which `send` uses and some schemes sign [default: the capture's, or POST]
    #[arg(long, global = true, value_parser = method)]
    pub(super) method: Option<Method>,
    /// The whole URL that the sender calls, for a scheme that signs it [default: the
    /// capture's, or the one that `send` posts to]
    #[arg(long = "url", global = true, value_name = "URL", value_parser = signed_url)]
    pub(super) signed_url: Option<Uri>,
}

#[derive(Subcommand)]
pub(super) enum Verb {
    /// Print a new random secret, or a private key for a public-key scheme
    Secret,
    /// Print the headers that sign a body
    Sign(Signing),
    /// Send a signed test delivery and print the response. Exits with 1 unless it is a 2xx
    Send(Send),
    /// Check a delivery, and explain a failure. Exits with 1 if it is invalid, or 2 for bad input
    Verify(Verify),
    /// Ask GitHub to send again the deliveries that failed. Exits with 1 if any could not be
    /// listed or requested
    ///
    /// With --repo or --org, the token comes from the environment variable GH_TOKEN or GITHUB_TOKEN.
    /// For Enterprise Server, GH_ENTERPRISE_TOKEN and GITHUB_ENTERPRISE_TOKEN come first.
    Redeliver(Redeliver),
    /// List the signature schemes
    Schemes,
}

#[derive(Args)]
pub(super) struct Signing {
    /// The file that holds the body, read byte for byte [default: standard input]
    pub(super) body: Option<PathBuf>,
    /// The delivery's id [default: a new one, where it is needed]
    #[arg(long)]
    pub(super) id: Option<String>,
}

#[derive(Args)]
pub(super) struct Send {
    /// The http:// or https:// URL to send it to
    #[arg(value_parser = url)]
    pub(super) url: Uri,
    #[command(flatten)]
    pub(super) signing: Signing,
    /// A stored delivery in JSON, or any capture that `verify` takes, to sign afresh and send. Its
    /// URL and its credentials are not used. Use - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "form")]
    pub(super) request: Option<PathBuf>,
    /// The event, such as `push` or `issues.opened`, for a scheme that has an event header [default: the capture's, or ping]
    #[arg(long, value_name = "NAME")]
    pub(super) event: Option<String>,
    /// Send the body as a form, `payload=<percent-encoded body>`
    #[arg(long)]
    pub(super) form: bool,
    /// Add a header, or replace one that would be sent. Can be repeated
    #[arg(short = 'H', long, value_name = "NAME: VALUE")]
    pub(super) header: Vec<String>,
    /// How long to wait for the response
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub(super) timeout: u64,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("input").args(["request", "header", "headers"]).required(true).multiple(true))]
pub(super) struct Verify {
    /// The file that holds the body, read byte for byte [default: the capture's body with
    /// --request, otherwise standard input]
    pub(super) body: Option<PathBuf>,
    /// A whole captured request: raw HTTP, a curl command, a forge's delivery, a Lambda event or
    /// a log that shows one, or the JSON of smee, gosmee or ngrok. Use - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "headers")]
    pub(super) request: Option<PathBuf>,
    /// A file of headers: `name: value` or tab-separated lines, a JSON object, or an object as
    /// Node or Python prints it
    #[arg(long, value_name = "FILE")]
    pub(super) headers: Option<PathBuf>,
    /// A header of the request. Can be repeated
    #[arg(short = 'H', long, value_name = "NAME: VALUE")]
    pub(super) header: Vec<String>,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("owner").args(["repo", "org", "app"]).required(true))]
pub(super) struct Redeliver {
    /// The repository that has the hook
    #[arg(long, value_name = "OWNER/REPO", requires = "hook", value_parser = repository)]
    pub(super) repo: Option<String>,
    /// The organization that has the hook
    #[arg(long, requires = "hook", value_parser = account)]
    pub(super) org: Option<String>,
    /// The hook's id, which ends the URL of its settings page
    #[arg(long, value_name = "ID", conflicts_with = "app")]
    pub(super) hook: Option<u64>,
    /// The id or client id of a GitHub App, for the App's own hook
    #[arg(long, value_name = "ID", requires = "private_key")]
    pub(super) app: Option<String>,
    /// The App's private key, in the PEM file that GitHub gives out
    // Without `allow_hyphen_values`, clap would print a key that is given in place of its file.
    #[arg(long, value_name = "FILE", conflicts_with_all = ["repo", "org"], allow_hyphen_values = true)]
    pub(super) private_key: Option<PathBuf>,
    /// How far back to look, such as 90m or 3d [default: 24h, or with --id, all that GitHub keeps]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    pub(super) since: Option<Duration>,
    /// Only this event, such as `push` or `pull_request.opened`. Can be repeated, or be a list with commas
    #[arg(long, value_name = "NAME")]
    pub(super) event: Vec<String>,
    /// Leave a delivery that has had so many attempts in all
    #[arg(long, value_name = "N", default_value = "5")]
    pub(super) max_attempts: NonZeroUsize,
    /// Only the delivery with this X-GitHub-Delivery, whatever its status and its number of
    /// attempts. Can be repeated
    #[arg(long, value_name = "GUID", conflicts_with = "event")]
    pub(super) id: Vec<String>,
    /// List the deliveries, and request none
    #[arg(long)]
    pub(super) dry_run: bool,
    /// The API's address. For Enterprise Server, it is `https://HOST/api/v3`
    #[arg(long, value_name = "URL", default_value = "https://api.github.com", value_parser = url)]
    pub(super) api_url: Uri,
}

/// The name becomes a part of the API's path, so it must not be able to change that path.
fn account(text: &str) -> Result<String, &'static str> {
    let is_name = text.contains(|c| c != '.')
        && (text.chars()).all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    (is_name.then(|| text.into())).ok_or("expected a name alone, such as `octo-org`")
}

fn repository(text: &str) -> Result<String, &'static str> {
    match text.split_once('/') {
        Some((owner, name)) if account(owner).and(account(name)).is_ok() => Ok(text.into()),
        _ => Err("expected an owner and a name, such as `octo-org/hello`"),
    }
}

fn method(text: &str) -> Result<Method, &'static str> {
    let method = text.to_ascii_uppercase().parse();
    method.map_err(|_| "expected a method, such as POST or GET")
}

fn unix_time(text: &str) -> Result<SystemTime, &'static str> {
    let time = text
        .parse()
        .ok()
        .and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
    time.ok_or("expected whole seconds since 1970, as `date +%s` prints")
}

/// Twilio also signs the request that opens a WebSocket.
fn signed_url(text: &str) -> Result<Uri, &'static str> {
    let is_websocket = |url: &Uri| matches!(url.scheme_str(), Some("ws" | "wss"));
    let url = text.parse().ok().filter(is_websocket).or(url(text).ok());
    url.ok_or("expected a URL that starts with http://, https://, ws:// or wss://")
}

fn url(text: &str) -> Result<Uri, &'static str> {
    let url = text
        .parse::<Uri>()
        .ok()
        .filter(|url| matches!(url.scheme_str(), Some("http" | "https")));
    url.ok_or("expected a URL that starts with http:// or https://")
}
