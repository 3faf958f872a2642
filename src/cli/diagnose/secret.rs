//! The usual ways in which the user's secret and the sender's come to differ.

use super::{Request, Settings, settings::Repaired};
use crate::{
    Secret,
    scheme::SecretFormat,
    secret::{assigned_values, is_blank, is_padding, lines},
};
use base64::{Engine, engine::general_purpose::STANDARD};

/// The most lines of a secret file that are each tried as the secret.
const MAX_LINES: usize = 50;

/// What APIs and logs show in place of a secret. The first is GitHub's.
pub(in crate::cli) const MASKS: [&str; 4] = ["********", "******", "***", "[REDACTED]"];

/// What HTML escapes, in the order in which to escape it.
const ENTITIES: [(&str, &str); 5] = [
    ("&", "&amp;"),
    ("<", "&lt;"),
    (">", "&gt;"),
    ("\"", "&quot;"),
    ("'", "&#39;"),
];

impl Settings {
    fn with_secret(&self, mistake: &str, secret: impl AsRef<[u8]>) -> Option<Repaired> {
        let secret = Secret::try_new(secret).ok()?;
        (secret.material.bytes() != self.secret.material.bytes())
            .then(|| self.with(mistake, |settings| settings.secret = secret))
    }
}

pub(super) fn masked(settings: &Settings, _: &Request) -> Vec<Repaired> {
    let repair = |mask| {
        let mistake = format!(
            "the sender's secret is `{mask}`, as happens when a tool reads the hook's settings and \
             saves them again; anyone can forge that, so set the real secret at the sender"
        );
        settings.with_secret(&mistake, mask)
    };
    MASKS.into_iter().filter_map(repair).collect()
}

pub(super) fn text(settings: &Settings, _: &Request) -> Vec<Repaired> {
    let text = String::from_utf8_lossy(settings.secret.material.bytes());
    let mut repairs = Vec::new();
    let mut add = |mistake, secret: &str| repairs.extend(settings.with_secret(mistake, secret));

    let trimmed = text.trim_matches(is_blank);
    add(
        "your secret has whitespace around it, and the sender's does not",
        trimmed,
    );
    add(
        "your secret has quotes around it, and the sender's does not",
        trimmed.trim_matches(is_padding),
    );
    for value in assigned_values(&text).take(MAX_LINES) {
        add(
            "your secret holds a `NAME=value` line; keep only the secret's value",
            value,
        );
    }
    for line in lines(&text).take(MAX_LINES).filter(|&line| line != trimmed) {
        add(
            "your secret has several lines, and the sender's is just one of them",
            line,
        );
    }
    if settings.scheme.0.algorithm.has_public_key() {
        return repairs;
    }

    for (before, after) in [("", "\n"), ("", "\r\n"), ("", " "), (" ", "")] {
        let mistake = "the sender's secret has whitespace around it, and yours does not";
        add(mistake, &format!("{before}{text}{after}"));
    }
    for quote in ['"', '\''] {
        let mistake = "the sender's secret has quotes around it, and yours does not";
        add(mistake, &format!("{quote}{text}{quote}"));
    }
    match text.strip_prefix("whsec_") {
        Some(rest) => add(
            "your secret starts with `whsec_`, and the sender's does not",
            rest,
        ),
        None => add(
            "your secret lacks the `whsec_` that the sender's starts with",
            &format!("whsec_{text}"),
        ),
    }
    // `echo secret | base64` encodes a newline too.
    for line_end in ["", "\n"] {
        add(
            "the sender's secret is the base64 of yours, as a Kubernetes manifest shows it; give \
             the sender the decoded value",
            &STANDARD.encode(format!("{text}{line_end}")),
        );
    }
    // Some tools escape only `&`, and some leave the quotes.
    let mut escaped = text.to_string();
    for (mark, entity) in ENTITIES {
        if escaped.contains(mark) {
            escaped = escaped.replace(mark, entity);
            add(
                "the sender's secret is escaped as HTML, such as `&amp;` for `&`, and yours is not",
                &escaped,
            );
        }
    }
    let unescape = |text: String, (mark, entity)| text.replace::<&str>(entity, mark);
    add(
        "your secret is escaped as HTML, such as `&amp;` for `&`, and the sender's is not",
        &ENTITIES.into_iter().rfold(text.to_string(), unescape),
    );
    if let Ok(decoded) = STANDARD.decode(trimmed) {
        let mistake = "the sender's key is your secret decoded from base64, which is how Kubernetes \
            shows a secret; decode it first";
        repairs.extend(settings.with_secret(mistake, &decoded));
        repairs.extend(settings.with_secret(mistake, decoded.trim_ascii_end()));
    }
    repairs
}

pub(super) fn decoding(settings: &Settings, _: &Request) -> Vec<Repaired> {
    use SecretFormat::{Base64, Hex, Text, TextNotApiKey};
    if !settings.scheme.0.algorithm.is_hmac() {
        return Vec::new();
    }
    let expected = settings.scheme.0.secret_format;
    let expected = if expected == TextNotApiKey {
        Text
    } else {
        expected
    };
    let formats = [
        (
            Text,
            "the sender uses the secret as text, but the scheme decodes it first",
        ),
        (
            Base64,
            "the sender decodes the secret from base64, but the scheme does not",
        ),
        (
            Hex,
            "the sender decodes the secret from hex, but the scheme does not",
        ),
    ];
    let repair = |(format, mistake)| {
        settings.with_description(mistake, |scheme| scheme.secret_format = format)
    };
    let others = formats
        .into_iter()
        .filter(|&(format, _)| format != expected);
    others.map(repair).collect()
}
