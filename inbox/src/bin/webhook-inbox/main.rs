//! The `webhook-inbox` command. It uses only the library's public API.

mod print;

use clap::{ArgGroup, Args, Parser, Subcommand};
use std::{
    env,
    io::{self, Write},
    process::ExitCode,
    time::Duration,
};
use tower::BoxError;
use webhook_inbox::{ErrorKind, Filter, Inbox, State};

/// Shows and repairs the webhook inbox in the database that DATABASE_URL names.
///
/// DATABASE_URL is `sqlite:inbox.db` or `postgres://user:password@host/name`.
#[derive(Parser)]
#[command(name = "webhook-inbox", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Count the deliveries in each state, and list the live workers
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// List deliveries, the newest first
    List(List),
    /// Print a delivery as JSON that `tower-webhook send --request` reads, and its state on stderr
    Show {
        /// The number in the first column of `list`
        id: u64,
    },
    /// Run a failed or ignored delivery again, or end its wait for the next attempt
    #[command(group(ArgGroup::new("which").required(true)))]
    Retry {
        /// The number in the first column of `list`
        #[arg(group = "which")]
        id: Option<u64>,
        /// Every delivery that has failed for good
        #[arg(long, group = "which")]
        failed: bool,
    },
    /// Remove a delivery that is not running
    Discard {
        /// The number in the first column of `list`
        id: u64,
    },
    /// Remove old deliveries that are done or ignored
    Prune {
        /// How long ago they must have finished, such as 12h
        #[arg(long, value_name = "AGE", default_value = "7d", value_parser = humantime::parse_duration)]
        older_than: Duration,
    },
    /// Copy the jobs of tower-webhook's earlier apalis example, in the same database
    Import,
}

#[derive(Args)]
struct List {
    /// waiting, running, done, ignored or failed
    #[arg(long)]
    state: Option<State>,
    /// The event's name, such as pull_request
    #[arg(long)]
    event: Option<String>,
    /// The sender's id for the delivery
    #[arg(long, value_name = "ID")]
    delivery_id: Option<String>,
    /// The key that orders the deliveries
    #[arg(long)]
    key: Option<String>,
    /// Received at least this long ago, such as 10m
    #[arg(long, value_name = "AGE", value_parser = humantime::parse_duration)]
    older_than: Option<Duration>,
    /// Received less than this long ago, such as 2h
    #[arg(long, value_name = "AGE", value_parser = humantime::parse_duration)]
    newer_than: Option<Duration>,
    /// Only those with a lower id, for the next page
    #[arg(long, value_name = "ID")]
    before: Option<u64>,
    /// The most that a page holds
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    /// Print one JSON object on each line
    #[arg(long)]
    json: bool,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let printed = match run(Arguments::parse().command).await {
        Ok(output) => io::stdout().write_all(output.as_bytes()),
        Err(error) => Err(io::Error::other(error)),
    };
    match printed {
        // A reader such as `head` may leave early.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            tell(&format!("error: {error}\n"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Writes to stderr. Unlike `eprint!`, it does not panic if that is closed.
fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Gives what goes to stdout.
async fn run(command: Command) -> Result<String, BoxError> {
    let inbox = open(matches!(command, Command::Import)).await?;
    Ok(match command {
        Command::Status { json: true } => print::status_as_json(&inbox.status().await?),
        Command::Status { json: false } => print::status(&inbox.status().await?),
        Command::List(options) => list(&inbox, options).await?,
        Command::Show { id } => {
            tell(&print::entry(&inbox.entry(id).await?));
            print::json_line(&serde_json::to_string(&inbox.delivery(id).await?)?)
        }
        Command::Retry { id: Some(id), .. } => {
            inbox.retry(id).await?;
            format!("delivery {id} will run again\n")
        }
        Command::Retry { id: None, .. } => format!("retried {}\n", inbox.retry_failed().await?),
        Command::Discard { id } => {
            inbox.discard(id).await?;
            format!("delivery {id} is discarded\n")
        }
        Command::Prune { older_than } => format!("pruned {}\n", inbox.prune(older_than).await?),
        Command::Import => match inbox.import().await? {
            Some(it) => format!(
                "imported {} waiting, {} done and {} failed\n",
                it.waiting, it.done, it.failed
            ),
            None => "imported nothing: the database has no apalis jobs\n".into(),
        },
    })
}

/// A mistyped URL must not look like an empty inbox, so only `import` creates the tables.
async fn open(is_import: bool) -> Result<Inbox, BoxError> {
    let url = env::var("DATABASE_URL")
        .map_err(|_| "set DATABASE_URL to the inbox's database, such as sqlite:inbox.db")?;
    let opened = Inbox::builder()
        .create_if_missing(is_import)
        .open(&url)
        .await;
    opened.map_err(|error| match error.kind() {
        ErrorKind::NewerSchema => error.into(),
        _ => format!("{error}; check DATABASE_URL").into(),
    })
}

async fn list(inbox: &Inbox, options: List) -> Result<String, BoxError> {
    fn with<T>(filter: Filter, value: Option<T>, set: impl Fn(Filter, T) -> Filter) -> Filter {
        value.into_iter().fold(filter, set)
    }
    // One more than a page, to learn whether there is another.
    let limit = options.limit as usize;
    let mut filter = Filter::new().limit(limit.saturating_add(1));
    filter = with(filter, options.state, Filter::state);
    filter = with(filter, options.event.as_deref(), Filter::event);
    filter = with(filter, options.delivery_id.as_deref(), Filter::delivery_id);
    filter = with(filter, options.key.as_deref(), Filter::key);
    filter = with(filter, options.older_than, Filter::older_than);
    filter = with(filter, options.newer_than, Filter::newer_than);
    filter = with(filter, options.before, Filter::before);

    let mut entries = inbox.list(filter).await?;
    if entries.len() > limit {
        entries.truncate(limit);
        tell(&format!(
            "there are more; for the next page, add --before {}\n",
            entries[limit - 1].id
        ));
    }
    Ok(match options.json {
        true => entries.iter().map(print::entry_as_json).collect(),
        false => print::table(&entries),
    })
}
