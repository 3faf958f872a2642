//! Writes the manual's lists of presets from the table, which the other tests hold the presets to.
//! Each entry's evidence and notes are kept as `docs/presets.md` has them.
//!
//! After a change to the table or to the evidence, run these tests with `UPDATE_MANUAL=1`.

use super::table::{ROWS, Row, Signature::*};
use serde_json::Value;
use std::fs;

const ENTRIES: &str = "docs/presets.md";
const EVIDENCE: &str = "- **Evidence:** ";

/// The kinds of evidence, strongest first, each with the words that show it in an entry.
const KINDS: [(&str, &[&str]); 3] = [
    ("The vendor's test vectors or SDK", &["vector", "accepts"]),
    ("Its source or sample code", &["source", "sample code"]),
    ("Its description alone", &["description only"]),
];

#[test]
fn the_manual_lists_each_sender_with_a_true_entry() {
    let reference = fs::read_to_string(ENTRIES).unwrap();
    let (start, _) = reference.split_once("\n### ").unwrap();
    let entries = ROWS.iter().map(|row| {
        let (facts, kept) = (row.facts(), row.evidence_and_notes(&reference));
        format!("\n### {}\n\n{facts}{EVIDENCE}{kept}", row.0)
    });
    assert_file(ENTRIES, &(start.to_owned() + &String::from_iter(entries)));

    let mut table = "| Checked against | Presets |\n|---|---|\n".to_owned();
    for (kind, (title, _)) in KINDS.iter().enumerate() {
        let rows = ROWS.iter().filter(|row| row.kind(&reference) == kind);
        let links = Vec::from_iter(rows.map(|row| format!("[{}]", row.0)));
        table += &format!("| {title} | {} |\n", links.join(", "));
    }
    let links_to = |page: &str| {
        String::from_iter(ROWS.iter().map(|row| format!("[{0}]: {page}#{0}\n", row.0)))
    };
    let senders = fs::read_to_string("docs/schemes.md").unwrap();
    let (start, rest) = senders.split_once("| Checked against |").unwrap();
    let (_, rest) = rest.split_once("\n\n").unwrap();
    let (middle, _) = rest.rsplit_once("\n\n").unwrap();
    let senders = format!("{start}{table}\n{middle}\n\n{}", links_to("presets.md"));
    assert_file("docs/schemes.md", &senders);
    assert_file(
        "src/manual/presets.md",
        &(links_to("crate::manual::presets") + "\n"),
    );
}

#[test]
fn the_readme_says_how_many_presets_rest_on_a_description_alone() {
    let reference = include_str!("../../../docs/presets.md");
    let is_weakest = |row: &&Row| row.kind(reference) == KINDS.len() - 1;
    let (count, all) = (ROWS.iter().filter(is_weakest).count(), ROWS.len());
    let readme = include_str!("../../../README.md").split_whitespace();
    let sentence = format!("Of the {all} presets, {count} rest on the vendor's description alone");
    assert!(
        Vec::from_iter(readme).join(" ").contains(&sentence),
        "{sentence}"
    );
}

fn assert_file(path: &str, expected: &str) {
    if std::env::var_os("UPDATE_MANUAL").is_some() {
        fs::write(path, expected).unwrap();
    }
    let text = fs::read_to_string(path).unwrap();
    let difference = text.lines().zip(expected.lines()).find(|(a, b)| a != b);
    assert!(
        text == expected,
        "{path}: {difference:#?}; set UPDATE_MANUAL=1"
    );
}

#[test]
fn every_preset_has_a_row_and_the_function_that_its_entry_names() {
    let files = fs::read_dir("src/scheme/presets").unwrap();
    let source =
        String::from_iter(files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()));
    let functions = source.lines().filter_map(|line| {
        let name = line.strip_prefix("    pub fn ")?;
        name.strip_suffix("() -> Self {")
    });
    let mut functions = Vec::from_iter(functions);
    let mut expected = Vec::from_iter(ROWS.iter().map(Row::function));
    functions.sort();
    expected.sort();
    assert_eq!(functions, expected);
}

impl Row {
    fn function(&self) -> String {
        let name = self.0.replace('-', "_");
        match (self.0, self.1) {
            ("box", _) => "r#box".into(),
            (_, Token) => name + "_unsigned",
            _ => name,
        }
    }

    fn evidence_and_notes<'a>(&self, reference: &'a str) -> &'a str {
        let heading = format!("\n### {}\n", self.0);
        let entry = reference.split(&heading).nth(1);
        let entry = entry.and_then(|text| text.split("\n### ").next()?.split_once(EVIDENCE));
        entry
            .unwrap_or_else(|| panic!("add to {ENTRIES}:{heading}\n{EVIDENCE}…"))
            .1
    }

    /// The position in `KINDS` of the strongest evidence in this preset's entry.
    fn kind(&self, reference: &str) -> usize {
        let evidence = self.evidence_and_notes(reference).split("\n\n").next();
        let evidence = evidence.unwrap().to_lowercase();
        let kind =
            (KINDS.iter()).position(|(_, words)| words.iter().any(|word| evidence.contains(word)));
        kind.unwrap_or_else(|| panic!("the evidence for {} is none of {KINDS:?}", self.0))
    }

    /// The lines of an entry, without the fields that are as the page's first table says.
    fn facts(&self) -> String {
        let window = self
            .window()
            .map_or("none".into(), |window| format!("{window} s"));
        let handshake = self.value("handshake").map(|name| format!("`{name}`"));
        let lines = [
            vec![
                ("Signed", Some(self.signature())),
                ("Window", self.has_time().then_some(window)),
            ],
            vec![
                ("Event", self.event()),
                ("Delivery id", self.header("{id}")),
                ("Guard", self.guard()),
            ],
            vec![("Answers", self.answers()), ("Handshake", handshake)],
        ];
        let shown =
            |(name, value): (&str, Option<String>)| Some(format!(" **{name}:** {}.", value?));
        let lines = lines.map(|fields| String::from_iter(fields.into_iter().filter_map(shown)));
        String::from_iter(
            lines
                .iter()
                .filter(|line| !line.is_empty())
                .map(|line| format!("-{line}\n")),
        )
    }

    fn signature(&self) -> String {
        if self.2.starts_with("webhook-signature: v1,") && self.0 != "standard-webhooks" {
            return "as in [standard-webhooks](#standard-webhooks)".into();
        }
        let shown = |template: &str| {
            let names = [
                ("{s}", "{seconds}"),
                ("{rfc}", "{RFC 3339}"),
                ("{utc}", "{time in UTC}"),
                ("{b64", "{base64"),
                ("POST", "{method}"),
                ("Bodya bTo+1", "{sorted form}"),
            ];
            let text = (names.iter()).fold(template.to_owned(), |text, (a, b)| text.replace(a, b));
            format!("`{}`", text.replace('{', "<").replace('}', ">"))
        };
        let is_shown = |line: &&str| line.contains('{') && !line.ends_with("{id}");
        let headers = Vec::from_iter(self.2.split('|').filter(is_shown).map(shown)).join(" and ");
        let algorithm = match self.1 {
            Token => return format!("**nothing**. The request has {headers}"),
            Sha256 => "",
            Decoded(_) => " under the secret's decoded base64,",
            Sha512 => " with HMAC-SHA512,",
            Sha1 => " with HMAC-SHA1,",
            Ed25519 => " with Ed25519,",
            P256 => " with ECDSA P-256,",
        };
        format!("{},{algorithm} in {headers}", shown(self.3))
    }

    fn window(&self) -> Option<u64> {
        let window = self.value("window").unwrap_or("300");
        window.parse().ok().filter(|_| self.has_time())
    }

    /// The path of the body's field that has this value.
    fn field(&self, wanted: &str) -> Option<String> {
        fn path(json: &Value, wanted: &str) -> Option<String> {
            let in_member = |(key, json)| Some(format!(".{key}{}", path(json, wanted)?));
            match json {
                Value::Object(members) => members.iter().find_map(in_member),
                _ => (json == wanted).then(String::new),
            }
        }
        let json = serde_json::from_str(&self.4.replace("{ms}", "0")).ok()?;
        Some(format!("`{}`", path(&json, wanted)?))
    }

    fn header(&self, value: &str) -> Option<String> {
        let mut lines = self.2.split('|');
        let name = lines.find_map(|line| line.strip_suffix(value)?.strip_suffix(": "))?;
        Some(format!("`{name}`"))
    }

    fn event(&self) -> Option<String> {
        let places = Vec::from_iter([self.field("E"), self.header("E")].into_iter().flatten());
        let action = self
            .field("A")
            .map(|field| format!(", with its action in {field}"));
        (!places.is_empty()).then(|| places.join(", or else ") + &action.unwrap_or_default())
    }

    fn guard(&self) -> Option<String> {
        let same = self.value("same").unwrap_or("bytes");
        let bytes = if self.1 == Token {
            "body"
        } else {
            "signed bytes"
        };
        let identity = match same {
            "none" => return Some("lets all run".into()),
            "id" => Some("by the signed delivery id".into()),
            "event" => Some(format!("by {}", self.field("{event}").unwrap())),
            "bytes+id" => Some(format!("by the {bytes} and the delivery id")),
            _ => (self.1 == Token).then(|| "by the body".into()),
        };
        let stops_replays = self.1 != Token && same != "bytes+id";
        let stops_retries = !self.has("renewed") && (!self.has_time() || !same.contains("bytes"));
        let stops = match (stops_retries, stops_replays) {
            (true, true) => self
                .has("look-alikes")
                .then_some("stops retries, and replays of the listed events only"),
            (true, false) => Some("stops only retries"),
            (false, true) => Some("stops only replays"),
            (false, false) => Some("stops only exact copies"),
        };
        joined([identity, stops.map(Into::into)])
    }

    fn answers(&self) -> Option<String> {
        let status = self.refusal_status();
        joined([
            self.value("ok")
                .map(|status| format!("success is {status}")),
            self.has("empty").then(|| "success has no body".into()),
            self.has("json").then(|| "success is JSON".into()),
            (status != "403").then(|| format!("a mismatch is {status}")),
            (self.value("retry")).map(|status| format!("{status} asks for another try")),
        ])
    }
}

fn joined(clauses: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    let clauses = Vec::from_iter(clauses.into_iter().flatten());
    (!clauses.is_empty()).then(|| clauses.join("; "))
}
