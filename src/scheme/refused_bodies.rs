//! Recognizes the other messages that a sender signs with its webhook secret.

use crate::{Outcome::SignatureMismatch, Refusal};

/// The patterns given to [`refuse_bodies`](super::SchemeBuilder::refuse_bodies).
#[derive(Clone, Debug, Default)]
pub(crate) struct RefusedBodies(pub(crate) Vec<String>);

impl RefusedBodies {
    /// Refuses a body that fits a pattern, although its signature has matched.
    pub(crate) fn check(&self, body: &[u8]) -> Result<(), Refusal> {
        match self.pattern_of(body) {
            None => Ok(()),
            Some(pattern) => Err(SignatureMismatch.because(format!(
                "the signature matches, but the body is not a JSON object, and fits `{pattern}`: \
                 the sender signs such messages with this secret for other uses than webhooks"
            ))),
        }
    }

    /// The first pattern that the body fits.
    pub(crate) fn pattern_of(&self, body: &[u8]) -> Option<&String> {
        // The text in a JSON object is anyone's, and may fit any pattern.
        let is_refused = |pattern: &&String| !body.starts_with(b"{") && fits(pattern, body);
        self.0.iter().find(is_refused)
    }

    /// Whether every body is refused that does not start with `{`.
    pub(super) fn allows_only_objects(&self) -> bool {
        self.0.iter().any(|pattern| pattern == "*")
    }
}

fn fits(pattern: &str, body: &[u8]) -> bool {
    let mut pieces = pattern.split('*').map(str::as_bytes);
    let Some(rest) = body.strip_prefix(pieces.next().unwrap_or_default()) else {
        return false;
    };
    let Some(last) = pieces.next_back() else {
        return rest.is_empty();
    };
    let after_first = |rest: &[u8], piece: &[u8]| {
        let start = rest.windows(piece.len()).position(|part| part == piece)?;
        Some(start + piece.len())
    };
    pieces
        .filter(|piece| !piece.is_empty())
        .try_fold(rest, |rest, piece| Some(&rest[after_first(rest, piece)?..]))
        .is_some_and(|rest| rest.ends_with(last))
}
