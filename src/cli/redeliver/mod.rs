//! Asks GitHub to send again the deliveries that never arrived.

mod api;
mod credentials;
mod history;
mod origin;

use super::{
    VerbOutput,
    arguments::{Arguments, Redeliver},
    tell,
};
use crate::BoxError;
use api::{Api, BETWEEN_POSTS};
use credentials::Credentials;
use history::{DeliveryAttempt, History};
use std::{
    io::{self, Write},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

const DEFAULT_WINDOW: Duration = Duration::from_secs(24 * 60 * 60);

/// Progress is shown after each so many requests.
const PROGRESS_STEP: usize = 10;

/// What to do about a delivery that failed, or that `--id` names.
#[derive(Clone, Copy, PartialEq)]
enum Decision {
    Request,
    /// Holds the reason.
    Leave(&'static str),
}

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
    let mut api = Api::new(&options.api_url, &hook, credentials)?;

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
    let listed = history.read(&mut api, &options.id);
    if let Err(cause) = &listed {
        tell(&format!("error: cannot list the deliveries: {cause}"));
    }

    let (mut requested, mut failed, mut left) = (0, 0, 0);
    for id in options.id.iter().filter(|id| !history.has(id)) {
        failed += 1;
        print(&format!(
            "{id}: not found; give the GUID from X-GitHub-Delivery. GitHub keeps a delivery for 3 \
             days, and Enterprise Server for 7"
        ));
    }
    let chosen = choose(&history, options);
    let decisions: Vec<_> = (chosen.iter())
        .filter_map(|&attempts| Some((attempts, decide(attempts, &history, options)?)))
        .collect();
    let due = decisions
        .iter()
        .filter(|it| it.1 == Decision::Request)
        .count();
    let mut done = 0;
    for (attempts, decision) in decisions {
        let result = if let Decision::Leave(reason) = decision {
            left += 1;
            format!("left, because {reason}")
        } else if options.dry_run {
            requested += 1;
            "would be requested".into()
        } else {
            if done % PROGRESS_STEP == 0 && due > 1 && !api.has_stopped() {
                let time = humantime::format_duration(BETWEEN_POSTS * (due - done) as u32);
                tell(&format!(
                    "progress: {done} of {due} requests done, about {time} to go"
                ));
            }
            done += 1;
            match api.redeliver(attempts[0].id) {
                Ok(()) => {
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
            Credentials::token(&options.api_url, credentials::FOR_REPOSITORY)?,
        ),
        (_, Some(org)) => (
            format!("orgs/{org}/hooks/{id}"),
            Credentials::token(&options.api_url, credentials::FOR_ORGANIZATION)?,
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
        options.event.is_empty() || options.event.iter().any(|names| first.is_among(names))
    };
    let mut chosen = history.deliveries();
    chosen.retain(|attempts| is_chosen(&attempts[0]));
    chosen
}

/// `None` for a delivery that has arrived.
fn decide(
    attempts: &[DeliveryAttempt],
    history: &History,
    options: &Redeliver,
) -> Option<Decision> {
    let first = &attempts[0];
    Some(if !options.id.is_empty() {
        Decision::Request
    } else if attempts.iter().any(DeliveryAttempt::succeeded) {
        return None;
    } else if first.is_redelivery || !history.is_in_window(first) {
        // An attempt that was not listed may have succeeded.
        Decision::Leave("it began before the listed window; pass --id, or a longer --since")
    } else if attempts.len() >= options.max_attempts.get() {
        Decision::Leave("of --max-attempts")
    } else {
        Decision::Request
    })
}

/// Prints a line at once, so that a run that is stopped has shown what it requested. A closed pipe
/// does not stop the requests.
fn print(line: &str) {
    let _ = writeln!(io::stdout(), "{line}");
}
