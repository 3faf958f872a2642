//! Lists a hook's attempts, and groups them into deliveries.

use super::api::Api;
use crate::{log::Quoted, scheme::parse_rfc3339};
use http::Method;
use serde_json::Value;
use std::{
    collections::{HashMap, HashSet},
    time::{Duration, UNIX_EPOCH},
};

/// A million attempts, which take two hours' worth of GitHub's usual rate limit.
const MAX_PAGES: usize = 10_000;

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

    pub(super) fn is_event(&self, name: &str) -> bool {
        [&self.event, &self.name()].contains(&&name.trim().to_ascii_lowercase())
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
    /// Each delivery's attempts, oldest first, under its GUID in lower case. No list is empty.
    by_guid: HashMap<String, Vec<DeliveryAttempt>>,
}

impl History {
    pub(super) fn since(start: u64) -> Self {
        Self {
            start,
            by_guid: HashMap::new(),
        }
    }

    /// Reads pages to the start of the window, or until it has all of each `wanted` delivery.
    ///
    /// It does not use the API's `status` filter, which would hide a success after a failure.
    pub(super) fn read(
        &mut self,
        api: &mut Api,
        deliveries: &str,
        wanted: &[String],
    ) -> Result<(), String> {
        let mut next = Some(format!("{deliveries}?per_page=100"));
        let mut visited = HashSet::new();
        while let Some(target) = next {
            if !visited.insert(target.clone()) || visited.len() > MAX_PAGES {
                return Err("the pages do not end; try a shorter --since".into());
            }
            let response = api.call(Method::GET, &target)?;
            let items: Option<Vec<Value>> = serde_json::from_slice(response.body()).ok();
            // Skipping an attempt that cannot be read could hide a success.
            let page: Vec<_> = (items
                .and_then(|items| items.iter().map(DeliveryAttempt::read).collect()))
            .ok_or("the answer is not a list of deliveries; check --api-url")?;
            let is_past_window = page.last().is_some_and(|oldest| oldest.time < self.start);
            page.into_iter().for_each(|attempt| self.add(attempt));

            let is_whole = |id: &String| self.find(id).is_some_and(|first| !first.is_redelivery);
            if is_past_window || (!wanted.is_empty() && wanted.iter().all(is_whole)) {
                break;
            }
            next = super::api::next_page(response.headers());
        }
        Ok(())
    }

    fn add(&mut self, attempt: DeliveryAttempt) {
        if attempt.time < self.start {
            return;
        }
        let guid = attempt.guid.to_ascii_lowercase();
        let attempts = self.by_guid.entry(guid).or_default();
        // Two pages can overlap.
        if attempts.iter().all(|known| known.id != attempt.id) {
            attempts.push(attempt);
            attempts.sort_by_key(|attempt| (attempt.is_redelivery, attempt.time, attempt.id));
        }
    }

    /// The oldest listed attempt of a delivery.
    pub(super) fn find(&self, guid: &str) -> Option<&DeliveryAttempt> {
        self.by_guid.get(&guid.to_ascii_lowercase())?.first()
    }

    /// The attempts of each delivery, with the oldest delivery first.
    pub(super) fn deliveries(&self) -> Vec<&[DeliveryAttempt]> {
        let mut all: Vec<_> = self.by_guid.values().map(Vec::as_slice).collect();
        all.sort_by_key(|attempts| (attempts[0].time, attempts[0].id));
        all
    }
}
