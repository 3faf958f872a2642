//! Lists the schemes, from the presets' own descriptions.

use crate::{
    Scheme,
    scheme::{ALIASES, Algorithm, BodyForm, PRESETS, Part},
};

/// Every preset, sorted by name.
pub(super) fn all() -> Vec<Scheme> {
    let mut schemes: Vec<_> = PRESETS.iter().map(|(_, preset)| preset()).collect();
    schemes.sort_by(|a, b| a.name().cmp(b.name()));
    schemes
}

pub(super) fn aliases(scheme: &Scheme) -> impl Iterator<Item = &'static str> {
    let aliases = ALIASES
        .iter()
        .filter(|(_, preset)| *preset == scheme.name());
    aliases.map(|&(alias, _)| alias)
}

pub(super) fn table() -> String {
    let mut rows = vec![["SCHEME", "ALGORITHM", "SIGNS", "HEADER", "ALIASES"].map(String::from)];
    rows.extend(all().iter().map(row));
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let lines = rows.iter().map(|row| {
        let cells = row.iter().enumerate();
        let line: String = cells
            .map(|(column, cell)| format!("{cell:0$}  ", width(column)))
            .collect();
        line.trim_end().to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}

fn row(scheme: &Scheme) -> [String; 5] {
    let description = &scheme.0;
    let algorithm = match description.algorithm {
        Algorithm::HmacSha1 => "HMAC-SHA1",
        Algorithm::HmacSha256 => "HMAC-SHA256",
        Algorithm::HmacSha512 => "HMAC-SHA512",
        Algorithm::Ed25519 => "Ed25519",
        Algorithm::EcdsaP256 => "ECDSA-P256",
        Algorithm::UnsignedToken => "token",
    };
    let signs_body = description.body_form() != BodyForm::Unsigned;
    let parts = [
        ("nothing", !signs_body),
        ("body", signs_body),
        ("time", description.timestamp.is_some()),
        ("id", description.signs(&Part::Id)),
        ("method", description.signs(&Part::Method)),
        ("URL", description.signs_url()),
    ];
    let parts: Vec<_> = parts
        .iter()
        .filter_map(|&(part, is_signed)| is_signed.then_some(part))
        .collect();
    [
        scheme.name().into(),
        algorithm.into(),
        parts.join(","),
        description.signature_header().to_string(),
        aliases(scheme).collect::<Vec<_>>().join(","),
    ]
}
