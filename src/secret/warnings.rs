//! Warns of a secret that can be used, but is probably a mistake.

use super::{
    KeyFormat, Secret, SecretFormat,
    layout::WrongLayout,
    text::{Fault, is_padding},
};
use crate::lock;
use std::sync::atomic::Ordering::Relaxed;

impl Secret {
    /// Returns a warning if the secret looks like a mistake. Later calls return `None`.
    pub(crate) fn take_warning(&self, format: KeyFormat) -> Option<String> {
        let is_public_key = format.algorithm.has_public_key();
        let wrong_layout = (self.wrong_layout.as_ref())
            .and_then(|layout| lock(layout).take())
            // A public key may be wrapped over several lines.
            .filter(|&layout| !(is_public_key && layout == WrongLayout::SeveralLines));
        // A public key is parsed, so a mistake in one is an error.
        let wrong_text = wrong_text(self.material.bytes(), format.secret)
            .filter(|_| !is_public_key && !self.material.warned.swap(true, Relaxed));
        // Both are taken, so that `NAME="value"` is not warned about again for its quote.
        let warning = wrong_layout.map(WrongLayout::warning).or(wrong_text)?;
        Some(format!("{} {warning}", self.describe()))
    }
}

fn wrong_text(secret: &[u8], format: SecretFormat) -> Option<Fault> {
    let text = str::from_utf8(secret).ok()?;
    let is_api_key = matches!(text.get(..3), Some("sk_" | "rk_" | "pk_"));
    if format == SecretFormat::TextNotApiKey && is_api_key {
        return Some(
            "looks like an API key, with which every delivery will be refused; use the endpoint's \
             signing secret, which usually starts with `whsec_`",
        );
    }
    (text.starts_with(is_padding) || text.ends_with(is_padding)).then_some(
        "has whitespace or quotes around it; they are kept as part of the secret, so remove them \
         unless the sender has them too",
    )
}
