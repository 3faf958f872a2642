//! Checks where the scheme looks for each value.

use super::{Checked, require};
use crate::{
    ConfigError,
    scheme::{Description, Part, ReplayIdentity, Source, Sources, is_printable, source::Location},
};

/// The most headers for one value.
const MAX_HEADERS: usize = 3;

pub(super) fn check(scheme: &Description) -> Checked {
    check_header_names(scheme)?;
    scheme.all_sources().try_for_each(check_order_and_paths)?;
    require(
        !scheme.id.has_fields(),
        "`id` takes headers or an item; for an id in the body, use `replay_identity`",
    )?;
    require(
        !scheme.hook_id.has_fields() && scheme.hook_id.item().is_none(),
        "`hook_id` takes only headers",
    )?;
    require(
        scheme.event.item().is_none(),
        "`event` takes headers and fields",
    )?;
    require(
        scheme.action.paths().count() == scheme.action.0.len(),
        "`action` takes only fields",
    )?;
    if let Some(notice) = &scheme.notice {
        require(
            notice.sources.item().is_none() && !scheme.event.is_empty(),
            "`notice` takes headers and fields, in a scheme that has an `event`",
        )?;
        require(
            is_printable(&notice.name),
            "a notice's name must be printable ASCII",
        )?;
    }
    match scheme.replay_identity() {
        ReplayIdentity::SignedId => require(
            scheme.signs(&Part::Id),
            "the replay identity is the signed id, but `signs` has no `Part::Id`",
        ),
        ReplayIdentity::Field(path) => check_path(path),
        ReplayIdentity::SignedBytes | ReplayIdentity::None => Ok(()),
        _ => require(
            !scheme.id.is_empty(),
            "the replay identity has the delivery's id; say where it is with `id`",
        ),
    }
}

fn check_header_names(scheme: &Description) -> Checked {
    let refuse = |name: &str, fault| {
        Err(ConfigError::new(format!(
            "the scheme's header {name:?} {fault}"
        )))
    };
    let mut used = Vec::new();
    for sources in scheme.all_sources() {
        for Source(location) in &sources.0 {
            if let Location::InvalidHeader(text) = location {
                let fault = "is not a valid name; give the name alone, with no colon or space";
                return refuse(text, fault);
            }
        }
        for (index, name) in sources.header_names().map(|name| name.as_str()).enumerate() {
            if used.contains(&name) {
                return refuse(name, "is used for two things; give each its own header");
            }
            if index == MAX_HEADERS {
                return refuse(
                    name,
                    "is one too many; give at most three headers for one value",
                );
            }
            used.push(name);
        }
    }
    Ok(())
}

fn check_order_and_paths(sources: &Sources) -> Checked {
    let is_field = |source: &Source| matches!(source.0, Location::Field(_));
    let is_item = |source: &Source| matches!(source.0, Location::Item(_));
    require(
        (sources.0.chunk_by(|a, b| is_field(a) == is_field(b))).count() <= 2,
        "list a value's headers before all its fields, or after them all",
    )?;
    require(
        sources.0.len() == 1 || !sources.0.iter().any(is_item),
        "an item must be its value's only source",
    )?;
    sources.paths().try_for_each(check_path)
}

fn check_path(path: &str) -> Checked {
    require(
        !path.split('.').any(str::is_empty),
        &format!("the field {path:?} has an empty key; write it like `event.type`"),
    )
}
