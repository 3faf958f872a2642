//! Keeps bytes from moving between the signed parts.
//!
//! A signature covers the parts joined together. If those bytes could be split into parts in a
//! second way, whoever captured a request could send that other request with the same signature.
//! There is only one way if each part before the body has a clear end, and each part after it a
//! clear start. The body is what remains.
//!
//! Nothing here can help a URL whose separator it can hold, or an id with no separator.
//! `docs/own-schemes.md` says so.

use super::{Description, Part};
use std::ops::{Range, RangeInclusive};

/// No one of these starts or ends another.
const METHODS: [&str; 9] = [
    "POST", "GET", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "TRACE", "CONNECT",
];

pub(super) fn check_method(method: &str) -> Result<(), &'static str> {
    if METHODS.contains(&method) {
        return Ok(());
    }
    Err("the signed method is not a standard one, which makes the signed bytes ambiguous")
}

impl Description {
    /// How many digits a time that is a number must have. If a digit can stand next to it, or if the
    /// end of the id is found by it, nothing else says where it starts and ends.
    pub(crate) fn time_digits(&self) -> Option<usize> {
        let is_digit = |c: char| c.is_ascii_digit();
        let is_open = |pair: &[Part]| match pair {
            [Part::Text(text), Part::Time] => text.ends_with(is_digit),
            [Part::Time, Part::Text(text)] => text.starts_with(is_digit),
            _ => pair.contains(&Part::Time),
        };
        let needs_length = self.signed_parts().windows(2).any(is_open)
            || IdBoundary::of(self).is_some_and(|boundary| boundary.has_time);
        (self.timestamp.as_ref()?.format.usual_digits()).filter(|_| needs_length)
    }
}

/// Whether what follows a time with no zone could be read as its fraction or its zone.
pub(super) fn time_can_grow(parts: &[Part]) -> bool {
    parts.windows(2).any(|pair| match pair {
        [Part::Time, Part::Text(text)] => text.starts_with(|c| "0123456789.Zz+-".contains(c)),
        _ => pair[0] == Part::Time,
    })
}

/// What stands next to a signed id, on the side of the body. An id must not hold it too.
///
/// Where the time follows the id, as in `id.time.body`, the boundary takes in the time. An ordinary
/// id may then hold a dot.
pub(super) struct IdBoundary {
    /// The range of each byte.
    shape: Vec<RangeInclusive<u8>>,
    has_time: bool,
    pub(super) is_after_body: bool,
}

impl IdBoundary {
    pub(super) fn of(scheme: &Description) -> Option<Self> {
        let [before, after] = scheme.sides();
        let time = scheme.timestamp.as_ref().map(|time| time.format);
        let following = before.iter().position(|part| *part == Part::Id);
        let following = following.map_or(&[][..], |at| &before[at + 1..]);
        let (separator, rest) = leading_text(following);
        if let (Some(format), [Part::Time, rest @ ..]) = (time, rest) {
            let mut shape = exactly(separator);
            shape.extend(format.start().bytes().map(|byte| match byte {
                b'0' => b'0'..=b'9',
                b'T' => b'T'..=b't',
                _ => byte..=byte,
            }));
            // A date's length varies, so what follows it has no fixed place.
            if format.usual_digits().is_some() {
                shape.extend(exactly(leading_text(rest).0));
            }
            // Digits alone cannot be told from the end of an ordinary id.
            if format.usual_digits() != Some(shape.len()) {
                return Some(Self {
                    shape,
                    has_time: true,
                    is_after_body: false,
                });
            }
        }
        let preceding = after.iter().rposition(|part| *part == Part::Id);
        let (text, is_after_body) = match preceding.map(|at| &after[..at]) {
            _ if !separator.is_empty() => (separator, false),
            Some([.., Part::Text(text)]) => (text.as_str(), true),
            _ => return None,
        };
        Some(Self {
            shape: exactly(text),
            has_time: false,
            is_after_body,
        })
    }

    /// `side` is the signed bytes on the id's side of the body, and `id` is where the id is in them.
    ///
    /// The boundary is also looked for where it would overlap the real one. With the separator
    /// `::`, the id `a:` holds no separator, but `a:::1` starts with the id `a`.
    pub(super) fn check(&self, side: &[u8], id: Range<usize>) -> Result<(), &'static str> {
        // The search for a shape as long as a date is bounded, because nothing is verified yet.
        if self.has_time && self.shape.len() > 16 && id.len() > 256 {
            return Err("the signed id is over 256 bytes");
        }
        let length = self.shape.len();
        let start = match self.is_after_body {
            true => id.start + 1 - length,
            false => id.start,
        };
        let fits =
            |bytes: &[u8]| (self.shape.iter().zip(bytes)).all(|(range, b)| range.contains(b));
        match (
            side[start..].windows(length).take(id.len()).any(fits),
            self.has_time,
        ) {
            (false, _) => Ok(()),
            (true, true) => {
                Err("the signed id holds a timestamp, which makes the signed bytes ambiguous")
            }
            (true, false) => {
                Err("the signed id holds its own separator, which makes the signed bytes ambiguous")
            }
        }
    }
}

fn leading_text(parts: &[Part]) -> (&str, &[Part]) {
    match parts {
        [Part::Text(text), rest @ ..] => (text, rest),
        _ => ("", parts),
    }
}

fn exactly(text: &str) -> Vec<RangeInclusive<u8>> {
    text.bytes().map(|byte| byte..=byte).collect()
}
