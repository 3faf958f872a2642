//! Finds a preset by its name.

use super::{ALIASES, PRESETS, Scheme};
use crate::ConfigError;
use std::str::FromStr;

/// Finds a preset by its [name](Scheme::name), in any case.
///
/// `clerk`, `dodo-payments`, `liveblocks`, `openai`, `replicate`, `resend` and `svix` give
/// `standard-webhooks`, and `forgejo` gives `gitea`. The error for an unknown name suggests the
/// nearest. A preset that needs a feature which is off gives an error that names the feature.
impl FromStr for Scheme {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        let wanted = ALIASES
            .iter()
            .find(|(alias, _)| alias.eq_ignore_ascii_case(name))
            .map_or(name, |(_, preset)| preset);
        let preset = PRESETS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(wanted));
        let scheme = preset.ok_or_else(|| unknown(name))?.1();
        scheme.check_features()?;
        Ok(scheme)
    }
}

fn unknown(name: &str) -> ConfigError {
    let typed = name.trim().to_ascii_lowercase();
    let presets = PRESETS.iter().map(|(name, _)| *name);
    let names = presets.chain(ALIASES.iter().map(|(alias, _)| *alias));
    // A part of a name, such as `teams`, or a longer name, such as `github-app`, is near too.
    let is_part = |short: &str, long: &str| short.len() >= 3 && long.contains(short);
    let nearest = names
        .map(|known| (edits(&typed, known), known))
        .filter(|(edits, known)| {
            *edits <= known.len().div_ceil(3) || is_part(&typed, known) || is_part(known, &typed)
        })
        .min();
    let suggestion = nearest.map(|(_, known)| format!("did you mean `{known}`? "));
    ConfigError::new(format!(
        "no scheme is called {name:?}; {}`tower-webhook schemes` and the manual list them all",
        suggestion.unwrap_or_default()
    ))
}

/// How many bytes must be added, removed or changed to turn one text into the other.
pub(crate) fn edits(from: &str, to: &str) -> usize {
    let mut row: Vec<usize> = (0..=to.len()).collect();
    for from in from.bytes() {
        let mut diagonal = row[0];
        row[0] += 1;
        for (at, to) in to.bytes().enumerate() {
            let changed = diagonal + usize::from(from != to);
            diagonal = row[at + 1];
            row[at + 1] = changed.min(diagonal.min(row[at]) + 1);
        }
    }
    row[to.len()]
}

/// Reads a preset's name, as [`FromStr`] does. Needs the `serde` feature.
#[cfg(feature = "serde")]
impl<'de> serde_core::Deserialize<'de> for Scheme {
    fn deserialize<D: serde_core::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde_core::de::{Error, Visitor};

        struct Name;

        impl Visitor<'_> for Name {
            type Value = Scheme;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("the name of a webhook scheme, such as \"github\"")
            }

            fn visit_str<E: Error>(self, name: &str) -> Result<Scheme, E> {
                name.parse().map_err(E::custom)
            }
        }

        deserializer.deserialize_str(Name)
    }
}
