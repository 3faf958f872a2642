//! The keys under which deliveries run one at a time.

use serde::Deserialize;
use sha2::{Digest, Sha256};
use tower_webhook::{Payload, StoredDelivery};

/// A key for [`one_at_a_time_by`](crate::Receiver::one_at_a_time_by), which puts the events of one
/// GitHub issue or pull request in order.
///
/// A pull request's comments, reviews, review comments and review threads share its key. The key
/// is `github:`, the repository's id, `#` and the number, as in `github:1296269#7`. It stays the
/// same when the repository is renamed. With a [`Tenant`](tower_webhook::Tenant), the tenant's id
/// and a `/` come before the repository's id.
///
/// It reads only the signed body. Events about no issue or pull request, such as `push` and
/// `check_run`, have no key.
pub fn github_issue_key(delivery: &StoredDelivery) -> Option<String> {
    #[derive(Deserialize)]
    struct Event {
        repository: Option<Repository>,
        pull_request: Option<Numbered>,
        issue: Option<Numbered>,
        number: Option<u64>,
    }
    #[derive(Deserialize)]
    struct Repository {
        id: Option<u64>,
        full_name: Option<String>,
    }
    #[derive(Deserialize)]
    struct Numbered {
        number: Option<u64>,
    }

    let Payload::<Event>(event) = Payload::from_bytes(delivery.body()).ok()?;
    let subject = event.pull_request.or(event.issue);
    let number = subject.and_then(|it| it.number).or(event.number)?;
    // A payload that was written for a test may lack the id, or the whole repository.
    let repository = (event.repository)
        .and_then(|it| it.id.map(|id| id.to_string()).or(it.full_name))
        .unwrap_or_default();
    Some(match delivery.tenant() {
        Some(tenant) => format!("github:{tenant}/{repository}#{number}"),
        None => format!("github:{repository}#{number}"),
    })
}

/// A key as it is stored: short enough for an index, and printable ASCII. One that had to be changed
/// ends in its hash, so that different keys stay different.
///
/// This is a stored format, so it must not depend on Unicode's tables, which change with Rust.
pub(crate) fn stored_key(key: &str) -> String {
    let is_plain = |c| matches!(c, ' '..='~');
    if key.len() <= 200 && key.chars().all(is_plain) {
        return key.into();
    }
    let start = key
        .chars()
        .take(100)
        .map(|c| if is_plain(c) { c } else { '?' });
    let hash = const_hex::encode(&Sha256::digest(key)[..16]);
    format!("{} {hash}", String::from_iter(start))
}
