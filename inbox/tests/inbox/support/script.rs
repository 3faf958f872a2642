//! A handler that does what its delivery says, and keeps a journal that processes can share.

use super::*;
use axum::{body::Bytes, http::StatusCode};
use serde::{Deserialize, Serialize};
use std::{fs, io::Write, path::PathBuf};
use tower_webhook::Payload;
use webhook_inbox::Attempt;

/// The body of a `pull_request` event.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Script {
    /// Also its `X-GitHub-Delivery`.
    pub id: usize,
    /// The pull request, and so the key.
    pub number: Option<usize>,
    pub milliseconds: u64,
    /// It does not end before the test calls `Journal::release`.
    pub is_held: bool,
    /// How many of its attempts get 500.
    pub failures: u32,
    /// It gets 422.
    pub is_refused: bool,
    pub aborts: bool,
    pub padding: String,
}

impl Script {
    pub fn new(id: usize) -> Self {
        Self {
            id,
            ..Self::default()
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn key(self, number: usize) -> Self {
        self.with(|it| it.number = Some(number))
    }

    pub fn held(self) -> Self {
        self.with(|it| it.is_held = true)
    }

    pub fn refused(self) -> Self {
        self.with(|it| it.is_refused = true)
    }

    pub fn failing(self, times: u32) -> Self {
        self.with(|it| it.failures = times)
    }

    pub fn lasting(self, milliseconds: u64) -> Self {
        self.with(|it| it.milliseconds = milliseconds)
    }

    pub fn padded(self, bytes: usize) -> Self {
        self.with(|it| it.padding = "x".repeat(bytes))
    }

    /// Gives `None` if the connection failed.
    pub async fn send(&self, github: &Sender) -> Option<String> {
        let (id, body) = (self.id.to_string(), serde_json::to_vec(self).unwrap());
        github
            .try_send("pull_request", &id, Bytes::from(body))
            .await
            .ok()
    }

    pub async fn queue(&self, github: &Sender) {
        assert_eq!(self.send(github).await.unwrap(), ACCEPTED);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Step {
    Started,
    Succeeded,
    Failed,
    Dropped,
}

#[derive(Clone)]
pub struct Journal(pub PathBuf);

impl Journal {
    pub fn of(database: &Database) -> Self {
        Self(database.folder.path().join("journal"))
    }

    pub fn handlers(&self) -> Router {
        let journal = self.clone();
        route(move |attempt, Payload(script)| journal.clone().perform(attempt, script))
    }

    /// Workers that retry almost at once.
    pub fn workers(&self, inbox: &Inbox) -> Workers {
        inbox
            .workers(self.handlers())
            .retry_delay(Duration::from_millis(5))
    }

    async fn perform(self, attempt: Attempt, script: Script) -> StatusCode {
        struct Ending<'a>(&'a Journal, usize, Step);
        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.write(self.1, self.2);
            }
        }

        self.write(script.id, Step::Started);
        let mut ending = Ending(&self, script.id, Step::Dropped);
        sleep(Duration::from_millis(script.milliseconds)).await;
        if script.aborts {
            std::process::abort();
        }
        while script.is_held && !self.0.with_extension("released").exists() {
            sleep(Duration::from_millis(10)).await;
        }
        ending.2 = Step::Failed;
        if script.is_refused {
            return StatusCode::UNPROCESSABLE_ENTITY;
        }
        if attempt.number() <= script.failures {
            return StatusCode::INTERNAL_SERVER_ERROR;
        }
        ending.2 = Step::Succeeded;
        StatusCode::OK
    }

    pub fn release(&self) {
        fs::write(self.0.with_extension("released"), "").unwrap();
    }

    /// One write for each line, so that those of several processes do not mix.
    fn write(&self, id: usize, step: Step) {
        let line = serde_json::to_string(&(id, step)).unwrap() + "\n";
        // The folder is gone if the test has ended.
        if let Ok(mut file) = fs::File::options().create(true).append(true).open(&self.0) {
            file.write_all(line.as_bytes()).unwrap();
        }
    }

    pub fn steps(&self) -> Vec<(usize, Step)> {
        let text = fs::read_to_string(&self.0).unwrap_or_default();
        let lines = text
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn ids(&self, step: Step) -> Vec<usize> {
        let steps = self.steps().into_iter();
        steps.filter(|it| it.1 == step).map(|it| it.0).collect()
    }

    pub async fn wait_for(&self, count: usize, step: Step) {
        let what = format!("{count} times {step:?}");
        eventually(&what, async || self.ids(step).len() >= count).await;
    }
}
