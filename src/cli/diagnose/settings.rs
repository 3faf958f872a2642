//! The usual mistakes in what a request is checked with: the scheme, the secret and the URL.

use super::{Area, Mistake, Request, sender, time};
use crate::{
    ConfigError, Encoding, Outcome, Refusal, Scheme, Secret, Verifier,
    scheme::{Description, Place, SecretFormat, Source, TimeFormat, Url},
    secret::{KeyFormat, assigned_values, is_blank, is_padding, lines},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use http::{HeaderMap, Method, Uri};
use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

/// The most lines of a secret file that are each tried as the secret.
const MAX_LINES: usize = 50;

/// Everything beside the headers, the body and the clock that decides a verification.
#[derive(Clone)]
pub(in crate::cli) struct Settings {
    pub(in crate::cli) scheme: Scheme,
    pub(in crate::cli) secret: Secret,
    pub(in crate::cli) method: Method,
    /// Empty if it is not known.
    pub(in crate::cli) url: String,
}

impl Settings {
    /// Verifies as a server would at the time `now`. The outer error is an unusable secret.
    pub(in crate::cli) fn verify_at(
        &self,
        now: SystemTime,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<Result<(), Refusal>, ConfigError> {
        let verifier = Verifier::try_new(self.scheme.clone(), &self.secret)?.clock(move || now);
        Ok(self.verify(&verifier, headers, body))
    }

    /// A verifier that minds neither the time nor the body's shape.
    pub(super) fn verifier_of_signature(&self) -> Result<Verifier, ConfigError> {
        let mut scheme = self.scheme.clone();
        Arc::make_mut(&mut scheme.0).refused_bodies = Default::default();
        Ok(Verifier::try_new(scheme, &self.secret)?.timestamp_window(Duration::MAX))
    }

    pub(super) fn verify(
        &self,
        verifier: &Verifier,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<(), Refusal> {
        verifier
            .verify_request(&self.method, &self.url, headers, body)
            .map(drop)
    }

    /// Whether the signature matches this body, at any time.
    pub(in crate::cli) fn has_signed(&self, headers: &HeaderMap, body: &[u8]) -> bool {
        let verifier = self.verifier_of_signature();
        verifier.is_ok_and(|verifier| self.verify(&verifier, headers, body).is_ok())
    }

    /// How the request is refused with an empty body and at any time. A mismatch means that its
    /// headers are well formed. `None` if it passes, or if the secret is unusable.
    pub(in crate::cli) fn outcome_of_headers(&self, headers: &HeaderMap) -> Option<Outcome> {
        let verifier = self.verifier_of_signature().ok()?;
        Some(self.verify(&verifier, headers, b"").err()?.outcome)
    }

    fn with(&self, mistake: impl Into<String>, change: impl FnOnce(&mut Self)) -> Repaired {
        let mut settings = self.clone();
        change(&mut settings);
        (settings, mistake.into())
    }

    fn with_description(&self, mistake: &str, change: impl FnOnce(&mut Description)) -> Repaired {
        self.with(mistake, |settings| {
            change(Arc::make_mut(&mut settings.scheme.0))
        })
    }

    fn with_secret(&self, mistake: &str, secret: impl AsRef<[u8]>) -> Option<Repaired> {
        let secret = Secret::try_new(secret).ok()?;
        (secret.material.bytes() != self.secret.material.bytes())
            .then(|| self.with(mistake, |settings| settings.secret = secret))
    }
}

/// Settings with one mistake undone, and that mistake.
type Repaired = (Settings, String);

/// Lists the ways to undo one kind of mistake. At most one of them applies.
type Step = fn(&Settings, &Request) -> Vec<Repaired>;

const STEPS: &[(Area, Step)] = &[
    (Area::Scheme, scheme),
    (Area::Scheme, time_format),
    (Area::Scheme, prefix),
    (Area::Scheme, encoding),
    (Area::Secret, secret_text),
    (Area::Secret, key_decoding),
    (Area::Target, url),
    (Area::Target, method),
];

/// The settings as they are, and with each combination of up to `most` mistakes undone.
pub(super) fn candidates(
    settings: &Settings,
    request: &Request,
    most: usize,
) -> Vec<(Settings, Vec<Mistake>)> {
    let mut all = vec![(settings.clone(), Vec::new())];
    for &(area, step) in STEPS {
        let mut repaired = Vec::new();
        for (settings, mistakes) in all.iter().filter(|(_, mistakes)| mistakes.len() < most) {
            repaired.extend(step(settings, request).into_iter().map(|(settings, text)| {
                (
                    settings,
                    [&mistakes[..], &[Mistake { area, text }]].concat(),
                )
            }));
        }
        // The later steps multiply the list, and none of them makes a signature readable.
        if area != Area::Scheme {
            repaired.retain(|(settings, _)| {
                let outcome = settings.outcome_of_headers(&request.headers);
                matches!(outcome, None | Some(Outcome::SignatureMismatch))
            });
        }
        all.extend(repaired);
    }
    all
}

fn scheme(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let repair = |(scheme, options): (Scheme, String)| {
        let fault = match scheme.0.key {
            // A scheme that decodes the secret is tried first, so only the text is left to match.
            KeyFormat::Hmac {
                secret: SecretFormat::Base64OrText,
                ..
            } => "the sender uses the secret as text, and does not decode it",
            _ => "the request is in another scheme",
        };
        let mistake = format!("{fault}; pass {options}");
        settings.with(mistake, |settings| settings.scheme = scheme)
    };
    let others = sender::possible(&settings.scheme, request);
    others.into_iter().map(repair).collect()
}

/// For a timestamp that the scheme cannot even read. One that it misreads is left to `time`.
fn time_format(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let scheme = &settings.scheme;
    let (Some(timestamp), Some(text)) = (
        &scheme.0.timestamp,
        time::text(&scheme.0, &request.headers, b""),
    ) else {
        return Vec::new();
    };
    let has_its_length = timestamp.digits.is_none_or(|digits| text.len() == digits);
    let sent = match text.len() {
        _ if has_its_length && timestamp.parse(text.as_bytes()).is_some() => return Vec::new(),
        10 => TimeFormat::Seconds,
        13 => TimeFormat::Milliseconds,
        _ => TimeFormat::Rfc3339,
    };
    let sources = match &timestamp.place {
        Place::Header(names) => names
            .0
            .iter()
            .map(|name| Source::header(name.as_str()))
            .collect(),
        Place::Item(prefix) => vec![Source::item(prefix)],
        Place::Body(_) => return Vec::new(),
    };
    let mistake = time::wrong_format(sent, timestamp.format);
    let rebuilt = scheme.to_builder().timestamp(sent, sources).build().ok();
    Vec::from_iter(
        rebuilt.map(|scheme| settings.with(mistake, |settings| settings.scheme = scheme)),
    )
}

fn is_malformed(settings: &Settings, request: &Request) -> bool {
    settings.outcome_of_headers(&request.headers) == Some(Outcome::MalformedSignature)
}

fn prefix(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let prefix = &settings.scheme.0.prefix;
    if prefix.is_empty() || !is_malformed(settings, request) {
        return Vec::new();
    }
    let mistake = format!("the signature lacks its prefix, `{prefix}`");
    vec![settings.with_description(&mistake, |scheme| scheme.prefix.clear())]
}

fn encoding(settings: &Settings, request: &Request) -> Vec<Repaired> {
    if settings.scheme.0.key == KeyFormat::Token || !is_malformed(settings, request) {
        return Vec::new();
    }
    let needed = settings.scheme.0.encoding;
    let others = [Encoding::Hex, Encoding::Base64, Encoding::Base64Url].into_iter();
    let name = |encoding| match encoding {
        Encoding::Hex => "hex",
        Encoding::Base64 => "base64",
        Encoding::Base64Url => "base64url",
    };
    let repaired = others.filter(|sent| *sent != needed).map(|sent| {
        let (sent_name, needed) = (name(sent), name(needed));
        let mistake = format!("the signature is in {sent_name}, and the scheme needs {needed}");
        settings.with_description(&mistake, |scheme| scheme.encoding = sent)
    });
    repaired.collect()
}

fn secret_text(settings: &Settings, _: &Request) -> Vec<Repaired> {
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
    if let Ok(decoded) = STANDARD.decode(trimmed) {
        let mistake = "the sender's key is your secret decoded from base64, which is how Kubernetes \
            shows a secret; decode it first";
        repairs.extend(settings.with_secret(mistake, &decoded));
        repairs.extend(settings.with_secret(mistake, decoded.trim_ascii_end()));
    }
    repairs
}

fn key_decoding(settings: &Settings, _: &Request) -> Vec<Repaired> {
    use SecretFormat::{Base64, Hex, Text, TextNotApiKey};
    let KeyFormat::Hmac {
        secret: expected, ..
    } = settings.scheme.0.key
    else {
        return Vec::new();
    };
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
        settings.with_description(mistake, |scheme| {
            if let KeyFormat::Hmac { secret, .. } = &mut scheme.key {
                *secret = format;
            }
        })
    };
    let others = formats
        .into_iter()
        .filter(|&(format, _)| format != expected);
    others.map(repair).collect()
}

/// What a proxy, a tunnel or a redirect does to a URL: its scheme, host, port, final slash or query.
fn url(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let (true, Ok(given)) = (
        settings.scheme.0.signed.has_url(),
        settings.url.parse::<Uri>(),
    ) else {
        return Vec::new();
    };
    let header = |name| request.headers.get(name)?.to_str().ok();
    let authority = given.authority().map_or("", |authority| authority.as_str());
    let other_www =
        (authority.strip_prefix("www.")).map_or_else(|| format!("www.{authority}"), String::from);
    let hosts = [
        Some(authority),
        given.host(),
        Some(&other_www),
        header("x-forwarded-host"),
        header("host"),
    ];

    let path = given.path();
    let query = given
        .query()
        .map(|query| format!("?{query}"))
        .unwrap_or_default();
    let other_slash = path
        .strip_suffix('/')
        .map_or_else(|| format!("{path}/"), String::from);
    let prefix = header("x-forwarded-prefix").unwrap_or_default();
    let targets = [
        format!("{path}{query}"),
        format!("{other_slash}{query}"),
        format!("{prefix}{path}{query}"),
        path.into(),
    ];

    let mut urls = Vec::from_iter(request.captured_url.clone());
    let is_websocket = settings.url.starts_with("ws") || header("upgrade").is_some();
    let schemes = ["https", "http", "wss", "ws"];
    for scheme in &schemes[..if is_websocket { 4 } else { 2 }] {
        for host in hosts.iter().flatten() {
            urls.extend(
                targets
                    .iter()
                    .map(|target| format!("{scheme}://{host}{target}")),
            );
        }
    }
    urls.sort();
    urls.dedup();
    urls.retain(|url| *url != settings.url);
    let repair = |url: String| {
        // The query is not shown, because it may hold a token.
        let shown = Url::parse(&url)?.for_log();
        let query = match (url.contains('?'), query.is_empty()) {
            (true, _) => " (with its query)",
            (false, false) => " (with no query)",
            (false, true) => "",
        };
        let mistake = format!("the sender signed another URL, {shown}{query}; pass that as --url");
        Some(settings.with(mistake, |settings| settings.url = url))
    };
    urls.into_iter().filter_map(repair).collect()
}

fn method(settings: &Settings, _: &Request) -> Vec<Repaired> {
    let repair = |method: Method| {
        let mistake = format!("the sender signed another method; pass --method {method}");
        settings.with(mistake, |settings| settings.method = method)
    };
    [Method::POST, Method::GET, Method::PUT]
        .into_iter()
        .filter(|method| settings.scheme.0.signed.has_method() && *method != settings.method)
        .map(repair)
        .collect()
}
