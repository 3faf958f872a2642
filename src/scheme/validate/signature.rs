//! Checks that the signature header can be read in only one way, and that the key fits the algorithm.

use super::{Checked, require};
use crate::scheme::{Algorithm, Description, SecretFormat, is_printable, list_mark};

pub(super) fn check(scheme: &Description) -> Checked {
    let time = scheme
        .timestamp
        .as_ref()
        .and_then(|time| time.sources.item());
    let others = [time, scheme.id.item(), scheme.ed25519_prefix.as_deref()];
    // In the order in which they are looked for, so the signature's own may be the shorter one.
    let prefixes = Vec::from_iter(others.into_iter().flatten().chain([&*scheme.prefix]));
    check_prefixes(&prefixes)?;
    require(
        scheme.separator.is_some() || prefixes.len() == 1,
        "the signature header has several items; give their separator to `list`",
    )?;
    let separators = Vec::from_iter(scheme.separator.iter().chain(&scheme.repeat_separator));
    for separator in &separators {
        require(
            scheme.algorithm != Algorithm::UnsignedToken,
            "a token may hold any character, so its header cannot be a list",
        )?;
        let mark = list_mark(separator);
        require(
            !separator.is_empty()
                && is_printable(separator)
                && !mark.chars().all(|c| scheme.encoding.uses(c))
                && !prefixes.iter().any(|prefix| prefix.contains(mark)),
            "the list's separator must be printable ASCII that no signature or prefix can hold",
        )?;
    }
    require(
        !scheme.is_numbered || (scheme.numbered_stem().is_some() && separators.is_empty()),
        "`numbered_headers` needs a header whose name ends in `1`, and which is not a list",
    )?;
    require(
        scheme.algorithm.is_hmac()
            || (scheme.secret_format == SecretFormat::Text && scheme.ed25519_prefix.is_none()),
        "`secret_format` and `ed25519_prefix` are only for an HMAC",
    )
}

fn check_prefixes(prefixes: &[&str]) -> Checked {
    for (index, prefix) in prefixes.iter().enumerate() {
        require(
            !prefix.starts_with(' ') && is_printable(prefix),
            &format!(
                "no header can start with the prefix {prefix:?}; use printable ASCII, with no space first"
            ),
        )?;
        let is_hidden = |later: &&str| {
            (later.get(..prefix.len())).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        };
        require(
            !prefixes[index + 1..].iter().any(is_hidden),
            "one of the list's prefixes starts with another, so their items cannot be told apart",
        )?;
    }
    Ok(())
}
