//! Reads the few fields that GitHub's events share.

use super::{PayloadError, form::json_text, parse};
use serde_core::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;
use std::collections::BTreeMap;

/// A GitHub event: its JSON as a `T`, and the fields that all events share. Needs the `payload`
/// feature.
///
/// It reads a body as [`Payload`](super::Payload) does, and with the `axum` feature it is an extractor
/// with the same answers. `T` names only the fields that the handler needs. Leave it out if there are
/// none.
///
/// ```
/// use tower_webhook::GithubEvent;
///
/// #[derive(serde::Deserialize)]
/// struct PullRequest {
///     number: u64,
/// }
///
/// async fn review(event: GithubEvent<PullRequest>) {
///     if let Some(repository) = event.repository() {
///         println!("reviewing {}#{}", repository.full_name(), event.payload.number);
///     }
/// }
/// ```
///
/// A shared field is `None` if it is absent, null or of an unexpected type. It never fails an event
/// that `T` can read. All of them come from the body, so they are signed.
#[derive(Clone, Debug)]
pub struct GithubEvent<T = IgnoredAny> {
    /// The whole body, deserialized.
    pub payload: T,
    action: Option<String>,
    installation_id: Option<u64>,
    repository: Option<GithubRepository>,
    sender: Option<GithubAccount>,
    organization: Option<GithubAccount>,
}

impl<T: DeserializeOwned> GithubEvent<T> {
    /// Deserializes a body, as in a filter or outside Axum. **This does not verify it.**
    ///
    /// # Errors
    ///
    /// If the body holds no JSON, or JSON that does not fit `T`. The message names the field.
    pub fn from_bytes(body: &[u8]) -> Result<Self, PayloadError> {
        let json = json_text(body);
        let payload = parse(&json)?;
        let event = Object(parse(&json).unwrap_or_default());
        Ok(Self {
            payload,
            action: event.get("action"),
            installation_id: event.object("installation").get("id"),
            repository: GithubRepository::read(&event.object("repository")),
            sender: GithubAccount::read(&event.object("sender")),
            organization: GithubAccount::read(&event.object("organization")),
        })
    }
}

impl<T> GithubEvent<T> {
    /// What happened, such as `opened`. Some events, such as `push`, have no action.
    pub fn action(&self) -> Option<&str> {
        self.action.as_deref()
    }

    /// The installation that an App calls the API as. A repository's or an organization's own hook has
    /// none.
    pub fn installation_id(&self) -> Option<u64> {
        self.installation_id
    }

    /// The repository in which the event happened.
    pub fn repository(&self) -> Option<&GithubRepository> {
        self.repository.as_ref()
    }

    /// The user or App that caused the event.
    pub fn sender(&self) -> Option<&GithubAccount> {
        self.sender.as_ref()
    }

    /// The organization in which the event happened.
    pub fn organization(&self) -> Option<&GithubAccount> {
        self.organization.as_ref()
    }
}

/// The repository of a [`GithubEvent`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GithubRepository {
    id: Option<u64>,
    full_name: String,
    owner: String,
    name: String,
}

impl GithubRepository {
    /// GitHub gives the name both whole and in two parts. Either is enough.
    fn read(repository: &Object) -> Option<Self> {
        let full_name: Option<String> = repository.get("full_name");
        let full_name = full_name.filter(|name| name.contains('/'));
        let parts = full_name.as_deref().and_then(|name| name.split_once('/'));
        let owner: String =
            (repository.object("owner").get("login")).or_else(|| Some(parts?.0.into()))?;
        let name: String = repository.get("name").or_else(|| Some(parts?.1.into()))?;
        Some(Self {
            id: repository.get("id"),
            full_name: full_name.unwrap_or_else(|| format!("{owner}/{name}")),
            owner,
            name,
        })
    }

    /// The id, which stays the same when the repository is renamed or moved.
    pub fn id(&self) -> Option<u64> {
        self.id
    }

    /// The owner and the name, as in `rust-lang/cargo`.
    pub fn full_name(&self) -> &str {
        &self.full_name
    }

    /// The login of the user or organization that owns it, such as `rust-lang`.
    pub fn owner(&self) -> &str {
        &self.owner
    }

    /// The name without the owner, such as `cargo`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// The sender or the organization of a [`GithubEvent`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GithubAccount {
    id: Option<u64>,
    login: String,
    is_bot: bool,
}

impl GithubAccount {
    fn read(account: &Object) -> Option<Self> {
        let login: String = account.get("login")?;
        let kind: Option<String> = account.get("type");
        Some(Self {
            id: account.get("id"),
            is_bot: kind.as_deref() == Some("Bot") || login.ends_with("[bot]"),
            login,
        })
    }

    /// The id, which stays the same when the account is renamed.
    pub fn id(&self) -> Option<u64> {
        self.id
    }

    /// The account's name, such as `octocat`. An App's is its slug and `[bot]`, as in `dependabot[bot]`.
    pub fn login(&self) -> &str {
        &self.login
    }

    /// Whether this is an App, yours or any other. A script that uses a person's token is not one.
    pub fn is_bot(&self) -> bool {
        self.is_bot
    }
}

/// A JSON object whose values are not yet parsed, so that an odd one spoils no other.
struct Object(BTreeMap<String, Box<RawValue>>);

impl Object {
    fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        parse(self.0.get(key)?.get().as_bytes()).ok()
    }

    /// Empty if the value is not an object.
    fn object(&self, key: &str) -> Self {
        Self(self.get(key).unwrap_or_default())
    }
}
