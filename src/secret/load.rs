//! Reads a secret from the environment or from a file.

use super::{Secret, key::is_padding};
use crate::ConfigError;
use std::{env, fs::File, io::Read, path::Path};
use zeroize::Zeroizing;

/// A larger file is some other file.
const MAX_FILE_SIZE: usize = 16 * 1024;

/// What to say of a file that [`decode_text`] refuses.
pub(crate) const NOT_TEXT: &str =
    "is not UTF-8 text, nor UTF-16 with a byte-order mark; save it as UTF-8";

impl Secret {
    /// Reads an environment variable exactly as it is, and names the secret after it.
    ///
    /// Whitespace or quotes around the value are kept. A warning is logged when a layer, a verifier
    /// or a signer first takes the secret, other than from a tenant lookup.
    ///
    /// # Errors
    ///
    /// If the variable is unset, not Unicode, or empty but for whitespace and quotes. The message
    /// names it.
    pub fn from_env(variable: &str) -> Result<Self, ConfigError> {
        let origin = format!("the environment variable `{variable}`");
        let value = env::var(variable).map(Zeroizing::new).map_err(|error| {
            // `VarError` itself would print the value.
            let fault = match error {
                env::VarError::NotPresent => "is not set",
                env::VarError::NotUnicode(_) => "is not valid Unicode",
            };
            ConfigError::new(format!(
                "{origin} {fault}; set it to the secret that the sender has"
            ))
        })?;
        Self::from_text(&value, &origin, variable)
    }

    /// Reads a text file, such as a Docker or Kubernetes secret, and names the secret after its path.
    ///
    /// The file is UTF-8, or UTF-16 with a byte-order mark. The mark and one final LF or CRLF are
    /// dropped. Other whitespace and quotes are kept, with the same warning as for
    /// [`from_env`](Self::from_env). For a binary key, use [`try_new`](Self::try_new).
    ///
    /// # Errors
    ///
    /// If the file is unreadable, empty, not such text, or over 16 KiB. The message names it.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ConfigError> {
        let name = path.as_ref().display().to_string();
        let origin = format!("the secret file `{name}`");
        let fault = |fault: &str| ConfigError::new(format!("{origin} {fault}"));

        // Sized up front, because growing would leave copies behind.
        let mut bytes = Zeroizing::new(Vec::with_capacity(2 * MAX_FILE_SIZE));
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| fault(&format!("cannot be read: {error}")))?;
        if bytes.len() > MAX_FILE_SIZE {
            return Err(fault(
                "is over 16 KiB; it should hold the secret and nothing else",
            ));
        }
        let text = decode_text(&bytes).ok_or_else(|| fault(NOT_TEXT))?;
        let line = text
            .strip_suffix("\r\n")
            .or_else(|| text.strip_suffix('\n'))
            .unwrap_or(&text);
        Self::from_text(line, &origin, &name)
    }

    /// An env file with `SECRET=""` can give two quote marks, which anyone could guess.
    fn from_text(text: &str, origin: &str, name: &str) -> Result<Self, ConfigError> {
        if text.chars().all(is_padding) {
            return Err(ConfigError::new(format!(
                "{origin} is empty, or only whitespace and quotes; set it to the secret that the sender has"
            )));
        }
        Ok(Self::try_new(text)?.named(name))
    }
}

/// The text of a file as an editor or a shell saved it, without its byte-order mark.
///
/// A NUL means UTF-16 with no mark, or UTF-32. Reading either as it stands would give a wrong key.
pub(crate) fn decode_text(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => decode_utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => decode_utf16(rest, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            Zeroizing::new(str::from_utf8(rest).ok()?.to_owned())
        }
    };
    (!text.contains('\0')).then_some(text)
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<Zeroizing<String>> {
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    let mut text = Zeroizing::new(String::with_capacity(3 * pairs.len()));
    for c in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(c.ok()?);
    }
    Some(text)
}
