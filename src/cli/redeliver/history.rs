//! Lists a hook's attempts, and groups them into deliveries.

use super::api::Api;
use crate::{log::Quoted, scheme::parse_rfc3339};
use serde_json::Value;
use std::{
    collections::{HashMap, HashSet},
    time::{Duration, UNIX_EPOCH},
};

/// A million attempts, which take two hours' worth of GitHub's usual rate limit.
const MAX_PAGES: usize = 10_000;

/// The memory that the list may take. About 600,000 of GitHub's attempts fit in it.
const MAX_MEMORY: usize = 256 * 1024 * 1024;

/// What an attempt takes beside its text: itself, its entry in the map, and the allocator's share.
const ATTEMPT_OVERHEAD: usize = 350;

/// One try at a delivery. GitHub's API calls this a delivery, and gives each try its own id.
pub(super) struct DeliveryAttempt {
    pub(super) id: u64,
    /// The value of `X-GitHub-Delivery`, which all the attempts of a delivery share.
    pub(super) guid: String,
    pub(super) is_redelivery: bool,
    /// In Unix seconds.
    time: u64,
    event: String,
    action: Option<String>,
    /// Zero if there was no response.
    status_code: u64,
    status: String,
}

impl DeliveryAttempt {
    fn read(item: &Value) -> Option<Self> {
        let text = |key: &str| item[key].as_str().map(String::from);
        Some(Self {
            id: item["id"].as_u64()?,
            guid: text("guid")?,
            is_redelivery: item["redelivery"].as_bool()?,
            time: parse_rfc3339(&text("delivered_at")?)?,
            event: text("event")?,
            action: text("action"),
            status_code: item["status_code"].as_u64().unwrap_or(0),
            status: text("status").unwrap_or_default(),
        })
    }

    pub(super) fn succeeded(&self) -> bool {
        (200..300).contains(&self.status_code)
    }

    /// Whether a list of names, with commas between them, has this event. The list is not split
    /// first, because an action may hold a comma too.
    pub(super) fn is_among(&self, names: &str) -> bool {
        let delimited = |list: &str| {
            let items: Vec<_> = list.split(',').map(str::trim).collect();
            format!(",{},", items.join(",")).to_lowercase()
        };
        let names = delimited(names);
        names.contains(&delimited(&self.event)) || names.contains(&delimited(&self.name()))
    }

    fn name(&self) -> String {
        match &self.action {
            Some(action) => format!("{}.{action}", self.event),
            None => self.event.clone(),
        }
    }
}

/// A delivery in one line: what it is, when it was first tried, and how the last attempt ended.
pub(super) fn describe(attempts: &[DeliveryAttempt]) -> String {
    let (first, last) = (&attempts[0], &attempts[attempts.len() - 1]);
    // `humantime` cannot write a time after the year 9999, which a zone's offset can reach.
    let time = UNIX_EPOCH + Duration::from_secs(first.time.min(253_402_300_799));
    format!(
        "{} {} {} (attempt {} got {} {})",
        humantime::format_rfc3339_seconds(time),
        first.guid.escape_debug(),
        first.name().escape_debug(),
        attempts.len(),
        last.status_code,
        Quoted::name(&last.status),
    )
}

/// The attempts within a window of time.
pub(super) struct History {
    /// The start of the window, in Unix seconds.
    start: u64,
    /// Each delivery's attempts, under its GUID in lower case. No list is empty. Once the pages are
    /// read, each has its oldest attempt first.
    by_guid: HashMap<String, Vec<DeliveryAttempt>>,
    memory: usize,
}

impl History {
    pub(super) fn since(start: u64) -> Self {
        Self {
            start,
            by_guid: HashMap::new(),
            memory: 0,
        }
    }

    /// Reads pages to the start of the window, or until it has all of each `wanted` delivery.
    ///
    /// It does not use the API's `status` filter, which would hide a success after a failure.
    pub(super) fn read(&mut self, api: &mut Api, wanted: &[String]) -> Result<(), String> {
        let result = self.read_pages(api, wanted);
        for attempts in self.by_guid.values_mut() {
            // Two pages can overlap.
            attempts.sort_by_key(|attempt| attempt.id);
            attempts.dedup_by_key(|attempt| attempt.id);
            attempts.sort_by_key(|attempt| (attempt.is_redelivery, attempt.time));
        }
        result
    }

    fn read_pages(&mut self, api: &mut Api, wanted: &[String]) -> Result<(), String> {
        let mut next = Some(api.first_page());
        let mut visited = HashSet::new();
        let mut missing: Vec<_> = wanted.iter().collect();
        while let Some(target) = next {
            self.count_memory(target.len())?;
            if !visited.insert(target.clone()) || visited.len() > MAX_PAGES {
                return Err("the pages do not end; try a shorter --since".into());
            }
            let body;
            (body, next) = api.page(&target)?;
            let items: Option<Vec<Value>> = serde_json::from_slice(&body).ok();
            // Skipping an attempt that cannot be read could hide a success.
            let page: Vec<_> = (items
                .and_then(|items| items.iter().map(DeliveryAttempt::read).collect()))
            .ok_or("the answer is not a list of deliveries; check --api-url")?;
            let is_past_window = page.last().is_some_and(|oldest| oldest.time < self.start);
            for attempt in page {
                missing
                    .retain(|id| attempt.is_redelivery || !id.eq_ignore_ascii_case(&attempt.guid));
                self.add(attempt)?;
            }
            if is_past_window || (!wanted.is_empty() && missing.is_empty()) {
                break;
            }
        }
        Ok(())
    }

    /// An attempt from before the window is kept only if its delivery has a later one within it.
    fn add(&mut self, attempt: DeliveryAttempt) -> Result<(), &'static str> {
        if !self.is_in_window(&attempt) && !self.has(&attempt.guid) {
            return Ok(());
        }
        let text = 2 * attempt.guid.len() + attempt.name().len() + attempt.status.len();
        self.count_memory(text + ATTEMPT_OVERHEAD)?;
        let entry = self.by_guid.entry(attempt.guid.to_ascii_lowercase());
        entry.or_insert_with(|| Vec::with_capacity(1)).push(attempt);
        Ok(())
    }

    fn count_memory(&mut self, bytes: usize) -> Result<(), &'static str> {
        self.memory += bytes;
        match self.memory {
            ..=MAX_MEMORY => Ok(()),
            _ => Err("the list takes over 256 MiB of memory; try a shorter --since"),
        }
    }

    pub(super) fn has(&self, guid: &str) -> bool {
        self.by_guid.contains_key(&guid.to_ascii_lowercase())
    }

    pub(super) fn is_in_window(&self, attempt: &DeliveryAttempt) -> bool {
        attempt.time >= self.start
    }

    /// The attempts of each delivery, with the oldest delivery first.
    pub(super) fn deliveries(&self) -> Vec<&[DeliveryAttempt]> {
        let mut all: Vec<_> = self.by_guid.values().map(Vec::as_slice).collect();
        all.sort_by_key(|attempts| (attempts[0].time, attempts[0].id));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_outgrows_its_memory_is_refused() {
        let item = serde_json::json!({
            "id": 1, "guid": "a", "redelivery": true, "delivered_at": "2030-01-31T12:00:00Z",
            "event": "push", "status": "x".repeat(1024 * 1024),
        });
        let mut history = History::since(0);
        let mut add = || history.add(DeliveryAttempt::read(&item).unwrap());
        assert!((0..255).all(|_| add().is_ok()));
        assert!(add().unwrap_err().contains("over 256 MiB"));
    }
}
