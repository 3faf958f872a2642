//! Several secrets at once, replaceable while running.

use super::{IntoSecret, KeyFormat, Secret};
use crate::{ConfigError, log};
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard, mpsc::Sender};

/// The secrets of a keyring at one moment, or those of a tenant. Each has its index in the user's
/// list, where a tenant's unusable secrets leave gaps.
pub(crate) type SecretList = Arc<[(usize, Secret)]>;

/// Several secrets that are valid at once. They can be replaced while the server runs.
///
/// Clones share one list, so keep a clone and give another to the layer. Secrets are tried in
/// order, and each costs one hash of the body, so put first the one that most deliveries use.
/// To follow a mounted file, see [`watch_file`](Self::watch_file).
///
/// ```
/// use tower_webhook::{GithubSignature, Keyring, Secret};
///
/// let new = Secret::try_new("the new secret")?.named("new");
/// let old = Secret::try_new("the old secret")?.named("old");
/// let keyring = Keyring::try_new([&new, &old])?;
/// let layer = GithubSignature::new(keyring.clone());
///
/// // Later, when the logs no longer show `secret_name="old"`:
/// keyring.replace([new])?;
/// # Ok::<_, tower_webhook::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Keyring {
    pub(super) state: Arc<RwLock<State>>,
}

#[derive(Debug)]
pub(super) struct State {
    secrets: SecretList,
    /// What the schemes that use this keyring need of a secret, so that `replace` can refuse one
    /// that would make them refuse every delivery.
    requirements: Vec<Requirement>,
    /// Dropping this wakes the thread that watches the keyring's files, which then ends.
    pub(super) watcher: Option<Sender<()>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Requirement {
    format: KeyFormat,
    purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Verifying,
    /// A public key will not do.
    Signing,
}

impl Keyring {
    /// Makes a keyring from the secrets, in order.
    ///
    /// ```
    /// use tower_webhook::{Keyring, Secret};
    /// # unsafe { std::env::set_var("WEBHOOK_SECRET", "a secret") };
    ///
    /// let mut secrets = vec![Secret::from_env("WEBHOOK_SECRET")?];
    /// // This variable is set only during a rotation.
    /// secrets.extend(Secret::from_env("WEBHOOK_SECRET_OLD").ok());
    /// let keyring = Keyring::try_new(secrets)?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no secret, or one is empty.
    pub fn try_new(
        secrets: impl IntoIterator<Item = impl IntoSecret>,
    ) -> Result<Self, ConfigError> {
        let state = State {
            secrets: list(secrets)?,
            requirements: Vec::new(),
            watcher: None,
        };
        Ok(Self {
            state: Arc::new(RwLock::new(state)),
        })
    }

    /// Replaces the secrets, for every clone. A removed secret stops working at once, even for a
    /// request whose body is still arriving.
    ///
    /// ```
    /// let keyring = tower_webhook::Keyring::try_new(["the old secret"])?;
    /// keyring.replace(["the new secret", "the old secret"])?;
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no secret, one is empty, or a scheme that uses this keyring cannot use one. The
    /// keyring then keeps the secrets that it had.
    pub fn replace(
        &self,
        secrets: impl IntoIterator<Item = impl IntoSecret>,
    ) -> Result<(), ConfigError> {
        let secrets = list(secrets)?;
        let mut state = self.write();
        for requirement in &state.requirements {
            requirement.check(&secrets)?;
        }
        state.secrets = secrets;
        Ok(())
    }

    /// Checks these secrets, and all that replace them, against what a scheme needs.
    pub(crate) fn require(self, format: KeyFormat, purpose: Purpose) -> Result<Self, ConfigError> {
        let requirement = Requirement { format, purpose };
        let mut state = self.write();
        requirement.check(&state.secrets)?;
        if !state.requirements.contains(&requirement) {
            state.requirements.push(requirement);
        }
        drop(state);
        Ok(self)
    }

    pub(crate) fn secrets(&self) -> SecretList {
        let state = self.state.read().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(&state.secrets)
    }

    pub(super) fn write(&self) -> RwLockWriteGuard<'_, State> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }
}

fn list(secrets: impl IntoIterator<Item = impl IntoSecret>) -> Result<SecretList, ConfigError> {
    let secrets = secrets.into_iter().map(|secret| secret.into_secret());
    let secrets = secrets.collect::<Result<Vec<_>, _>>()?;
    if secrets.is_empty() {
        return Err(ConfigError::new(
            "the list of webhook secrets is empty; give at least one",
        ));
    }
    Ok(secrets.into_iter().enumerate().collect())
}

impl Requirement {
    fn check(self, secrets: &SecretList) -> Result<(), ConfigError> {
        for (_, secret) in secrets.iter() {
            if let Some(warning) = secret.take_warning(self.format) {
                log::warn(format_args!("{warning}"));
            }
            match self.purpose {
                Purpose::Verifying => _ = secret.keys(self.format)?,
                Purpose::Signing => secret.fits_for_signing(self.format)?,
            }
        }
        Ok(())
    }
}
