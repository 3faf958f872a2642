//! Asks GitHub to send again the deliveries that never arrived.

mod api;
mod credentials;
mod history;

use super::{
    VerbOutput,
    arguments::{Arguments, Redeliver},
    tell,
};
use crate::BoxError;
use api::Api;
use credentials::Credentials;
use history::{DeliveryAttempt, History};
use http::Method;
use std::{
    io::{self, Write},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

const DEFAULT_WINDOW: Duration = Duration::from_secs(24 * 60 * 60);

pub(super) fn redeliver(global: &Arguments, options: &Redeliver) -> Result<VerbOutput, BoxError> {
    // Ignoring `--url` would send an Enterprise Server's token to github.com.
    if global.signed_url.is_some()
        || global.secret_file.is_some()
        || global.method.is_some()
        || global.scheme.name() != "github"
    {
        return Err(
            "`redeliver` is for GitHub alone, and takes no --scheme, --secret-file, \
                    --method or --url; for Enterprise Server, pass --api-url"
                .into(),
        );
    }
    let (hook, credentials) = hook(options)?;
    let mut api = Api::new(&options.api_url, credentials)?;
    let deliveries = format!(
        "{}/{hook}/deliveries",
        options.api_url.path().trim_end_matches('/')
    );

    let window = match options.since {
        Some(window) => window,
        None if options.id.is_empty() => DEFAULT_WINDOW,
        None => Duration::MAX,
    };
    let now = global.now.unwrap_or_else(SystemTime::now);
    let start = now.duration_since(UNIX_EPOCH)?.saturating_sub(window);
    let mut history = History::since(start.as_secs());
    // The list has the newest first. So if it breaks off, each delivery whose first attempt was
    // listed is still known in full, and can be judged.
    let listed = history.read(&mut api, &deliveries, &options.id);
    if let Err(cause) = &listed {
        tell(&format!("error: cannot list the deliveries: {cause}"));
    }

    let (mut requested, mut failed, mut left) = (0, 0, 0);
    for id in options.id.iter().filter(|id| history.find(id).is_none()) {
        failed += 1;
        print(&format!(
            "{id}: not found; give the GUID from X-GitHub-Delivery. GitHub keeps a delivery for 3 \
             days, and Enterprise Server for 7"
        ));
    }
    let chosen = choose(&history, options);
    for attempts in &chosen {
        let is_named = !options.id.is_empty();
        let result = if !is_named && attempts.iter().any(DeliveryAttempt::succeeded) {
            continue;
        } else if !is_named && attempts.len() >= options.max_attempts.get() {
            left += 1;
            "left, because of --max-attempts".into()
        } else if options.dry_run {
            requested += 1;
            "would be requested".into()
        } else {
            let path = format!("{deliveries}/{}/attempts", attempts[0].id);
            match api.call(Method::POST, &path) {
                Ok(_) => {
                    requested += 1;
                    "requested".into()
                }
                Err(cause) => {
                    failed += 1;
                    format!("not requested: {cause}")
                }
            }
        };
        print(&format!("{}: {result}", history::describe(attempts)));
    }

    let would_be = if options.dry_run { "would be " } else { "" };
    let incomplete = match listed {
        Ok(()) => "",
        Err(_) => "; the list is incomplete",
    };
    Ok(VerbOutput {
        text: format!(
            "total: {} checked, {requested} {would_be}requested, {failed} not requested, {left} \
             left{incomplete}",
            chosen.len()
        ),
        success: listed.is_ok() && failed == 0,
    })
}

/// The hook's path in the API, and what gives access to it.
fn hook(options: &Redeliver) -> Result<(String, Credentials), BoxError> {
    let id = options.hook.unwrap_or_default();
    Ok(match (&options.repo, &options.org) {
        (Some(repo), _) => (
            format!("repos/{repo}/hooks/{id}"),
            Credentials::token(credentials::FOR_REPOSITORY)?,
        ),
        (_, Some(org)) => (
            format!("orgs/{org}/hooks/{id}"),
            Credentials::token(credentials::FOR_ORGANIZATION)?,
        ),
        (None, None) => {
            let app = options.app.as_ref().zip(options.private_key.as_ref());
            let (id, key) = app.ok_or("--app needs --private-key")?;
            ("app/hook".into(), Credentials::app(id, key)?)
        }
    })
}

/// The deliveries that the options ask about, oldest first, whether they failed or not.
fn choose<'a>(history: &'a History, options: &Redeliver) -> Vec<&'a [DeliveryAttempt]> {
    let is_chosen = |first: &DeliveryAttempt| {
        if !options.id.is_empty() {
            return (options.id.iter()).any(|id| id.eq_ignore_ascii_case(&first.guid));
        }
        // If the oldest listed attempt is a redelivery, the delivery is older than the window, and
        // an attempt that was not listed may have succeeded.
        !first.is_redelivery
            && (options.event.is_empty() || options.event.iter().any(|name| first.is_event(name)))
    };
    let mut chosen = history.deliveries();
    chosen.retain(|attempts| is_chosen(&attempts[0]));
    chosen
}

/// Prints a line at once, so that a run that is stopped has shown what it requested. A closed pipe
/// does not stop the requests.
fn print(line: &str) {
    let _ = writeln!(io::stdout(), "{line}");
}
