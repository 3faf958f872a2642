//! Checks that the signature covers the body, and any time that the scheme relies on.

use super::{Checked, require};
use crate::scheme::{
    Algorithm, BodyForm, Description, Part, TimeFormat, Timestamp, boundaries::time_can_grow,
};
use std::time::Duration;

pub(super) fn check_parts(scheme: &Description) -> Checked {
    let (parts, refuses_bodies) = (scheme.signed_parts(), !scheme.refused_bodies.0.is_empty());
    if scheme.algorithm == Algorithm::UnsignedToken {
        return require(
            parts.is_empty() && scheme.timestamp.is_none() && !refuses_bodies,
            "a token signs nothing, so leave out `signs`, `timestamp` and `refuse_bodies`",
        );
    }
    let bodies = parts.iter().filter_map(Part::body_form).count();
    let urls = parts.iter().filter(|part| part.is_url()).count();
    let is_named_unsigned = scheme.name.to_ascii_lowercase().contains("unsigned");
    require(
        bodies > 0 || scheme.allows_unsigned_body || is_named_unsigned,
        "the signed bytes leave out the body, so anyone could change it; add `Part::Body`, or \
         call `allow_unsigned_body` if the sender really does not sign it",
    )?;
    require(
        bodies <= 1 && urls <= 1,
        "the signed bytes may have the body and the URL only once each",
    )?;
    require(
        urls > 0 || !scheme.signs(&Part::SortedForm),
        "`Part::SortedForm` needs a signed URL, which covers a body that is not a form",
    )?;
    require(
        !refuses_bodies || scheme.signs(&Part::Body),
        "`refuse_bodies` needs `Part::Body`; any other form of a body can be written in many ways",
    )?;
    require(
        !scheme.signs(&Part::Id) || !scheme.id.is_empty(),
        "the signed bytes have `Part::Id`; say where the id is with `id`",
    )
}

pub(super) fn check_time(scheme: &Description) -> Checked {
    let signs_time = scheme.signs(&Part::Time);
    let Some(Timestamp { sources, format }) = &scheme.timestamp else {
        return require(
            !signs_time && scheme.window.is_none_or(|window| window == Duration::MAX),
            "the scheme signs or checks a time; say where it is with `timestamp`",
        );
    };
    let is_in_body = sources.has_fields();
    require(
        !sources.is_empty() && (!is_in_body || sources.header_names().next().is_none()),
        "`timestamp` takes headers, or one item, or fields",
    )?;
    require(
        !is_in_body || !signs_time,
        "a time in the body is signed with the body, so leave out `Part::Time`",
    )?;
    require(
        signs_time || (is_in_body && scheme.body_form() != BodyForm::Unsigned),
        "the scheme checks a time that it does not sign, so anyone could change it; add \
         `Part::Time` to `signs`, or leave out `timestamp`",
    )?;
    require(
        *format != TimeFormat::Rfc3339OptionalZone || !time_can_grow(scheme.signed_parts()),
        "what follows a time with no zone could be read as a part of it; put a separator such as \
         `:` after `Part::Time`",
    )
}
