//! Writes one JSON value in the many ways that encoders do, to find the one that was signed.

use super::reshape::{MAX_BODY_SIZE, compact_json, string_tracker};
use std::{collections::BTreeMap, io::Write};

/// The whitespace between tokens.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Compact,
    /// As Stripe and Gitea send it.
    Indented,
    /// As SendGrid sends a batch.
    LineForEachItem,
    /// As Python writes it.
    Spaced,
}

/// How an encoder writes a character that it escapes.
#[derive(Clone, Copy, PartialEq)]
enum Escape {
    Backslash,
    LowerHex,
    UpperHex,
}

/// Characters that some encoder escapes, and their name in a message.
type Class = (&'static str, fn(char) -> bool);

const HEX: &[Escape] = &[Escape::LowerHex, Escape::UpperHex];

/// The choices that an encoder makes, each apart from the others. For each, it does as JavaScript
/// does, or it writes one of the classes with one of the escapes.
const CHOICES: [(&[Class], &[Escape]); 4] = [
    (
        &[("control characters", |c| {
            c < ' ' && !"\x08\t\n\x0c\r".contains(c)
        })],
        &[Escape::UpperHex],
    ),
    (
        &[
            ("<, > and &", |c| "<>&".contains(c)),
            ("@", |c| c == '@'),
            ("&", |c| c == '&'),
            ("<, @ and %", |c| "<@%".contains(c)),
            ("<, >, &, = and '", |c| "<>&='".contains(c)),
            ("<, >, &, + and quotes", |c| "<>&+'`\"".contains(c)),
        ],
        HEX,
    ),
    (&[("/", |c| c == '/')], &[Escape::Backslash]),
    (
        &[
            ("line separators", |c| matches!(c, '\u{2028}' | '\u{2029}')),
            ("non-ASCII text", |c| !c.is_ascii()),
            ("emoji", |c| c > '\u{ffff}'),
        ],
        HEX,
    ),
];

/// Each class of characters that an encoder escapes, and how.
type Escapes = Vec<(Class, Escape)>;

/// Ways to write `body`, each with words that complete "the JSON was signed". The most common
/// ways come first. There are none if the body is not JSON. Of the first `most`, those are left
/// out that would be too large.
///
/// Every way has the same keys in the same order, and spells numbers as `body` does.
pub(super) fn spellings(
    body: &[u8],
    most: usize,
) -> impl Iterator<Item = (String, Vec<u8>)> + use<> {
    let compact = compact_json(body).unwrap_or_default();
    let mut layouts = vec![Layout::Compact, Layout::Indented, Layout::Spaced];
    if compact.starts_with(b"[") {
        layouts.insert(1, Layout::LineForEachItem);
    }
    // `None` keeps the escapes that the body has.
    let escapes = [None]
        .into_iter()
        .chain(escapes(&compact).into_iter().map(Some));
    let mut all: Vec<_> = escapes
        .flat_map(|escapes| layouts.iter().map(move |&layout| (escapes.clone(), layout)))
        .filter(|_| !compact.is_empty())
        .collect();
    all.sort_by_key(|(escapes, layout)| {
        let choices = escapes.as_ref().map_or(0, Vec::len);
        let rarity = match layout {
            Layout::Compact => 0,
            Layout::Indented | Layout::LineForEachItem => 1,
            Layout::Spaced => 3,
        };
        2 * choices + rarity
    });
    all.truncate(most);
    all.into_iter().filter_map(move |(escapes, layout)| {
        let Some(escapes) = escapes else {
            return Some((layout.name().into(), layout.apply(&compact)?));
        };
        let write = |json: &mut _, c| write_char(json, c, &escapes);
        let json = layout.apply(&rewrite_strings(&compact, write)?)?;
        let name = |((class, _), form): &(Class, Escape)| format!("{class} {}", form.name());
        let names: Vec<_> = escapes.iter().map(name).collect();
        let names = match names.is_empty() {
            true => "fewer escapes".into(),
            false => names.join(", and "),
        };
        Some((format!("{}, with {names}", layout.name()), json))
    })
}

/// Each combination of choices that makes a difference to this document.
fn escapes(compact: &[u8]) -> Vec<Escapes> {
    let Some(sample) = sample(compact) else {
        return Vec::new();
    };
    let spell_sample = |escapes: &[_]| {
        let mut text = Vec::new();
        sample
            .iter()
            .for_each(|&c| write_char(&mut text, c, escapes));
        text
    };
    let mut all = vec![Escapes::new()];
    for (classes, forms) in CHOICES {
        let mut results = vec![spell_sample(&[])];
        let before = all.clone();
        for choice in (forms.iter()).flat_map(|&form| classes.iter().map(move |&it| (it, form))) {
            let result = spell_sample(&[choice]);
            if !results.contains(&result) {
                all.extend(
                    before
                        .iter()
                        .map(|earlier| [earlier, &[choice][..]].concat()),
                );
                results.push(result);
            }
        }
    }
    // With no escape in the document, JavaScript's way is the one that it already has.
    all.split_off(usize::from(!compact.contains(&b'\\')))
}

/// One character of each kind that the document's strings have. Two choices that spell these alike
/// spell the whole document alike.
fn sample(compact: &[u8]) -> Option<Vec<char>> {
    let (mut ascii, mut others) = ([None; 128], BTreeMap::new());
    rewrite_strings(compact, |_, c| match ascii.get_mut(c as usize) {
        Some(seen) => *seen = Some(c),
        None => {
            let has_hex_letter = (0..4).any(|digit| (c as u32 >> (4 * digit)) & 0xf > 9);
            let is_separator = matches!(c, '\u{2028}' | '\u{2029}');
            others.insert((c > '\u{ffff}', is_separator, has_hex_letter), c);
        }
    })?;
    Some(
        ascii
            .into_iter()
            .flatten()
            .chain(others.into_values())
            .collect(),
    )
}

/// Copies compact JSON, and has `write` spell each character of its strings. `None` if a string has
/// invalid Unicode, or the result is too large.
fn rewrite_strings(compact: &[u8], mut write: impl FnMut(&mut Vec<u8>, char)) -> Option<Vec<u8>> {
    let mut json = Vec::new();
    let mut rest = compact;
    while let Some(start) = rest.iter().position(|&byte| byte == b'"') {
        json.extend_from_slice(&rest[..=start]);
        let mut strings = serde_json::Deserializer::from_slice(&rest[start..]).into_iter();
        let text: String = strings.next()?.ok()?;
        for c in text.chars() {
            write(&mut json, c);
            (json.len() < MAX_BODY_SIZE).then_some(())?;
        }
        json.push(b'"');
        rest = &rest[start + strings.byte_offset()..];
    }
    json.extend_from_slice(rest);
    Some(json)
}

/// Writes a character of a string as JavaScript does, unless it is in one of the classes.
fn write_char(json: &mut Vec<u8>, c: char, escapes: &[(Class, Escape)]) {
    if c.is_ascii_alphanumeric() {
        json.push(c as u8);
    } else if let Some((_, form)) = escapes.iter().find(|((_, has), _)| has(c)) {
        form.write(json, c);
    } else if matches!(c, ..' ' | '"' | '\\') {
        let quoted = serde_json::to_vec(&c).expect("any character can be written as JSON");
        json.extend_from_slice(&quoted[1..quoted.len() - 1]);
    } else {
        json.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
    }
}

impl Escape {
    fn name(self) -> &'static str {
        match self {
            Self::Backslash | Self::LowerHex => "escaped",
            Self::UpperHex => "escaped in upper-case hex",
        }
    }

    fn write(self, json: &mut Vec<u8>, c: char) {
        for unit in c.encode_utf16(&mut [0; 2]) {
            let written = match self {
                Self::Backslash => write!(json, "\\{c}"),
                Self::LowerHex => write!(json, "\\u{unit:04x}"),
                Self::UpperHex => write!(json, "\\u{unit:04X}"),
            };
            written.expect("a vector takes any bytes");
        }
    }
}

impl Layout {
    fn name(self) -> &'static str {
        match self {
            Self::Compact => "compact",
            Self::Indented => "with an indent of two spaces",
            Self::LineForEachItem => "with CRLF after each event of the batch",
            Self::Spaced => "with a space after each comma and colon",
        }
    }

    fn apply(self, compact: &[u8]) -> Option<Vec<u8>> {
        /// Indented text grows with the square of the depth.
        const MAX_DEPTH: usize = 32;

        if self == Self::Compact {
            return Some(compact.into());
        }
        let mut is_in_string = string_tracker();
        let (mut json, mut depth, mut previous) = (Vec::new(), 0, None);
        for &byte in compact {
            let mark = (!is_in_string(byte)).then_some(byte);
            let opened = matches!(previous, Some(b'{' | b'['));
            let closes = matches!(mark, Some(b'}' | b']'));
            depth = depth + usize::from(opened) - usize::from(closes);
            match (self, previous) {
                _ if json.len() >= MAX_BODY_SIZE => return None,
                (Self::Indented, _) if depth > MAX_DEPTH => return None,
                // An empty object or list stays on one line.
                (Self::Indented, _) if opened != closes || previous == Some(b',') => {
                    json.push(b'\n');
                    json.resize(json.len() + 2 * depth, b' ');
                }
                (Self::Indented, Some(b':')) | (Self::Spaced, Some(b':' | b',')) => json.push(b' '),
                (Self::LineForEachItem, Some(b',')) if depth == 1 => json.extend(b"\r\n"),
                _ => {}
            }
            json.push(byte);
            previous = mark;
        }
        if self == Self::LineForEachItem {
            json.extend(b"\r\n");
        }
        Some(json)
    }
}
