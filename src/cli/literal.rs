//! Turns an object as Python's `print` or Node's `console.log` shows it into JSON.

use super::{escape, reshape::MAX_BODY_SIZE};

const NOT_AN_OBJECT: &str = "has an object that is cut short, or is not JSON, Python or JavaScript";

/// Reads the object that `text` starts with, and leaves `text` at what follows it.
///
/// The result may still be invalid JSON. The error completes a sentence that starts with "the file".
pub(super) fn to_json(text: &mut &str) -> Result<String, &'static str> {
    let (mut json, mut depth) = (String::new(), 0_usize);
    loop {
        // Node writes a class's name before its object, and `[Object]` for what is nested too deep.
        skip(text, "[Object: null prototype]");
        let first = text.chars().next().ok_or(NOT_AN_OBJECT)?;
        if skip(text, "[Object]") || skip(text, "[Array]") {
            json.push_str("null");
        } else if "'\"`".contains(first) {
            let string = read_string(text)?;
            // In JSON, a control character takes up to six bytes.
            let controls = string.bytes().filter(u8::is_ascii_control).count();
            if json.len() + string.len() + 5 * controls > MAX_BODY_SIZE {
                return Err("has an object that is over 64 MiB once it is written as JSON");
            }
            json.push_str(&serde_json::Value::from(string).to_string());
        } else if "{[]},:".contains(first) {
            *text = &text[1..];
            if "]}".contains(first) {
                depth = depth.checked_sub(1).ok_or(NOT_AN_OBJECT)?;
                json.truncate(json.trim_end_matches(',').len());
            }
            depth += usize::from("{[".contains(first));
            json.push(first);
        } else {
            json.push_str(&read_word(text)?);
        }
        if depth == 0 {
            return Ok(json);
        }
    }
}

/// Skips whitespace, and `prefix` if that comes next.
fn skip(text: &mut &str, prefix: &str) -> bool {
    *text = text.trim_start();
    let rest = text.strip_prefix(prefix);
    *text = rest.unwrap_or(text).trim_start();
    rest.is_some()
}

/// A key with no quotes, a number or a constant.
fn read_word(text: &mut &str) -> Result<String, &'static str> {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || "_$+-.".contains(c));
    let word = &text[..text.len() - rest.len()];
    *text = rest.trim_start();
    Ok(match word {
        "" => return Err(NOT_AN_OBJECT),
        _ if text.starts_with(':') => format!("\"{word}\""),
        "True" | "False" => word.to_ascii_lowercase(),
        "None" | "undefined" => "null".into(),
        _ => word.into(),
    })
}

/// A long string is printed in pieces: side by side in Python, and with `+` between them in Node.
fn read_string(text: &mut &str) -> Result<String, &'static str> {
    let mut string = String::new();
    while let Some(quote) = text.chars().next().filter(|&c| "'\"`".contains(c)) {
        *text = &text[1..];
        loop {
            let end = text.find([quote, '\\', '\n']).ok_or(NOT_AN_OBJECT)?;
            string.push_str(&text[..end]);
            let mut rest = &text.as_bytes()[end + 1..];
            let escaped = match text.as_bytes()[end] {
                b'\n' => return Err(NOT_AN_OBJECT),
                b'\\' => Some(escape::read(&mut rest).ok_or(NOT_AN_OBJECT)?),
                _ => None,
            };
            *text = text.get(text.len() - rest.len()..).ok_or(NOT_AN_OBJECT)?;
            match escaped {
                Some(escaped) => string.push(escaped.as_char()),
                None => break,
            }
        }
        skip(text, "+");
    }
    if text.starts_with("...") {
        return Err("has a string that Node's console.log cut short; log `JSON.stringify(event)`");
    }
    Ok(string)
}
