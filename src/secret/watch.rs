//! Keeps a keyring in step with its files, from a thread of its own.
//!
//! The thread polls. File notifications follow an inode, which Kubernetes never changes: it writes
//! a new folder and swaps the `..data` symlink. Opening the path again works on every file system.

use super::{Keyring, Secret, keyring::State};
use crate::{ConfigError, log};
use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, RwLock, Weak,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

const POLL_INTERVAL: Duration = Duration::from_millis(500);

impl Keyring {
    /// Reads a secret from a file, as [`Secret::from_file`] does, and follows later changes to it.
    ///
    /// A change applies within about a second, whether the file is rewritten, renamed into place,
    /// or swapped by Kubernetes. If the file goes missing or its new content cannot be used, the
    /// keyring keeps its secret and logs one warning.
    ///
    /// This call reads the file once. After that, a background thread reads it twice a second, so
    /// requests never wait for the disk. The thread ends when the last clone of the keyring is
    /// dropped, including those that layers hold. Secrets set with [`replace`](Self::replace) last
    /// until the file next changes.
    ///
    /// ```no_run
    /// use tower_webhook::{GithubSignature, Keyring};
    ///
    /// let layer = GithubSignature::new(Keyring::watch_file("/run/secrets/webhook")?);
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If [`Secret::from_file`] fails, or no thread can be started, as on WebAssembly.
    pub fn watch_file(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        watch(SecretFiles {
            current: path.as_ref().into(),
            previous: None,
        })
    }

    /// Like [`watch_file`](Self::watch_file), with a second file that holds the previous secret
    /// during a rotation.
    ///
    /// `previous` may be missing or empty. Removing or emptying it revokes its secret. The two
    /// files change together: if either cannot be used, the keyring keeps all of its secrets.
    ///
    /// ```no_run
    /// use tower_webhook::{GithubSignature, Keyring};
    ///
    /// let keyring = Keyring::watch_files("/etc/webhook/current", "/etc/webhook/previous")?;
    /// let layer = GithubSignature::new(keyring);
    /// # Ok::<_, tower_webhook::ConfigError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for `watch_file`, and if `previous` exists but is unreadable, not text, or too large.
    pub fn watch_files(
        current: impl AsRef<Path>,
        previous: impl AsRef<Path>,
    ) -> Result<Self, ConfigError> {
        watch(SecretFiles {
            current: current.as_ref().into(),
            previous: Some(previous.as_ref().into()),
        })
    }
}

fn watch(files: SecretFiles) -> Result<Keyring, ConfigError> {
    let (keyring, watcher) = Watcher::new(files)?;
    thread::Builder::new()
        .name("webhook-secrets".into())
        .spawn(move || watcher.run())
        .map_err(|error| {
            ConfigError::new(format!(
                "cannot start the thread that watches the secret file: {error}; use \
                 `Secret::from_file` to read it once"
            ))
        })?;
    Ok(keyring)
}

struct SecretFiles {
    current: PathBuf,
    previous: Option<PathBuf>,
}

/// What the files held at one moment.
type Reading = Result<Vec<Secret>, ConfigError>;

impl SecretFiles {
    fn read(&self) -> Reading {
        let mut secrets = vec![Secret::from_file(&self.current)?];
        if let Some(previous) = &self.previous {
            secrets.extend(Secret::from_optional_file(previous)?);
        }
        Ok(secrets)
    }
}

fn same_reading(a: &Reading, b: &Reading) -> bool {
    match (a, b) {
        (Ok(a), Ok(b)) => same_secrets(a, b),
        (Err(a), Err(b)) => a.to_string() == b.to_string(),
        _ => false,
    }
}

fn same_secrets(a: &[Secret], b: &[Secret]) -> bool {
    let (a, b) = (a.iter(), b.iter());
    a.map(|secret| secret.material.bytes())
        .eq(b.map(|secret| secret.material.bytes()))
}

struct Watcher {
    files: SecretFiles,
    keyring: Weak<RwLock<State>>,
    /// Disconnects when the keyring is dropped. Nothing is ever sent.
    keyring_dropped: Receiver<()>,
    /// The secrets that this watcher last gave to the keyring.
    applied: Vec<Secret>,
    last_reading: Reading,
    /// Whether `last_reading` has been applied or warned about.
    is_handled: bool,
}

impl Watcher {
    fn new(files: SecretFiles) -> Result<(Keyring, Self), ConfigError> {
        let secrets = files.read()?;
        let keyring = Keyring::try_new(&secrets)?;
        let (sender, keyring_dropped) = mpsc::channel();
        keyring.write().watcher = Some(sender);
        let watcher = Self {
            files,
            keyring: Arc::downgrade(&keyring.state),
            keyring_dropped,
            applied: secrets.clone(),
            last_reading: Ok(secrets),
            is_handled: true,
        };
        Ok((keyring, watcher))
    }

    fn run(mut self) {
        while self.keyring_dropped.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
            if let Err(error) = self.poll() {
                log::warn(format_args!(
                    "keeping the earlier webhook secrets, because {error}"
                ));
            }
        }
    }

    /// Acts on a reading once, when it is seen for the second time in a row. A single reading may
    /// be half of a file that is being written, or one file from each side of a swap.
    fn poll(&mut self) -> Result<(), ConfigError> {
        let reading = self.files.read();
        if !same_reading(&reading, &self.last_reading) {
            (self.last_reading, self.is_handled) = (reading, false);
            return Ok(());
        }
        if std::mem::replace(&mut self.is_handled, true) {
            return Ok(());
        }
        let secrets = reading?;
        if let Some(state) = self.keyring.upgrade()
            && !same_secrets(&secrets, &self.applied)
        {
            Keyring { state }.replace(&secrets)?;
            self.applied = secrets;
            #[cfg(feature = "tracing")]
            tracing::info!(
                target: "tower_webhook",
                file = %self.files.current.display(),
                secrets = self.applied.len(),
                "reloaded the webhook secrets"
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use tempfile::NamedTempFile;

    fn watching(text: &str) -> (NamedTempFile, Keyring, Watcher) {
        let file = NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        let (keyring, watcher) = Watcher::new(SecretFiles {
            current: file.path().into(),
            previous: None,
        })
        .unwrap();
        (file, keyring, watcher)
    }

    /// Writes the file, polls `times` times, and counts the warnings.
    fn warnings(watcher: &mut Watcher, text: &str, times: usize) -> usize {
        fs::write(&watcher.files.current, text).unwrap();
        (0..times).filter(|_| watcher.poll().is_err()).count()
    }

    #[test]
    fn a_half_written_file_never_becomes_the_secret() {
        let (_file, keyring, mut watcher) = watching("old");
        let before = keyring.secrets();
        for part in ["", "n", "ne", "new"] {
            assert_eq!(warnings(&mut watcher, part, 1), 0);
            assert!(Arc::ptr_eq(&before, &keyring.secrets()));
        }
        watcher.poll().unwrap();
        assert_eq!(keyring.secrets()[0].1.material.bytes(), b"new");
    }

    #[test]
    fn the_same_secret_is_not_replaced_and_each_bad_spell_warns_once() {
        let (_file, keyring, mut watcher) = watching("same");
        let before = keyring.secrets();
        for (text, expected) in [("same\n", 0), ("", 1), ("\0", 1), ("same", 0), ("", 1)] {
            assert_eq!(warnings(&mut watcher, text, 10), expected, "{text:?}");
            assert!(Arc::ptr_eq(&before, &keyring.secrets()));
        }
    }

    #[test]
    fn the_thread_ends_with_the_last_clone_of_the_keyring() {
        let (_file, keyring, watcher) = watching("secret");
        let clone = keyring.clone();
        drop(keyring);
        assert_eq!(
            watcher.keyring_dropped.try_recv(),
            Err(mpsc::TryRecvError::Empty)
        );
        let thread = thread::spawn(move || watcher.run());
        drop(clone);
        thread.join().unwrap();
    }
}
