//! The usual mistakes in what a request is checked with, and their combinations.

use super::{Area, MAX_MISTAKES, Mistake, Request, secret, sender, time};
use crate::{
    ConfigError, Encoding, Outcome, Refusal, Scheme, Secret, Verifier,
    scheme::{Algorithm, Description, Part, SecretFormat, TimeFormat, Url},
};
use http::{HeaderMap, HeaderName, Method, Uri};
use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

/// The most headers that are each tried as a signed timestamp.
const MAX_TIME_HEADERS: usize = 4;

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

    pub(super) fn with(
        &self,
        mistake: impl Into<String>,
        change: impl FnOnce(&mut Self),
    ) -> Repaired {
        let mut settings = self.clone();
        change(&mut settings);
        (settings, mistake.into())
    }

    pub(super) fn with_description(
        &self,
        mistake: &str,
        change: impl FnOnce(&mut Description),
    ) -> Repaired {
        self.with(mistake, |settings| {
            change(Arc::make_mut(&mut settings.scheme.0))
        })
    }
}

/// Settings with one mistake undone, and that mistake.
pub(super) type Repaired = (Settings, String);

/// Lists the ways to undo one kind of mistake. At most one of them applies.
type Step = fn(&Settings, &Request) -> Vec<Repaired>;

const STEPS: &[(Area, Step)] = &[
    (Area::Scheme, scheme),
    (Area::Scheme, signed_time),
    (Area::Scheme, time_format),
    (Area::Scheme, prefix),
    (Area::Scheme, encoding),
    (Area::Secret, secret::text),
    (Area::Secret, secret::decoding),
    (Area::MaskedSecret, secret::masked),
    (Area::Target, url),
    (Area::Target, method),
];

/// The settings as they are, and with each combination of up to `MAX_MISTAKES` undone, but only those
/// under which the signature can be read. A step that has made `most_per_step` of them makes no more,
/// and sets `was_cut_short`.
pub(super) fn candidates(
    settings: &Settings,
    request: &Request,
    most_per_step: usize,
    was_cut_short: &mut bool,
) -> Vec<(Settings, Vec<Mistake>)> {
    let is_readable = |settings: &Settings| {
        let outcome = settings.outcome_of_headers(&request.headers);
        matches!(outcome, None | Some(Outcome::SignatureMismatch))
    };
    let mut all = vec![(settings.clone(), Vec::<Mistake>::new())];
    for &(area, step) in STEPS {
        let mut repaired = Vec::new();
        for (settings, mistakes) in all.iter().filter(|(_, it)| it.len() < MAX_MISTAKES) {
            if repaired.len() >= most_per_step {
                *was_cut_short = true;
                break;
            }
            // A mask replaces the whole secret, so nothing that was done to it would matter.
            if area == Area::MaskedSecret && mistakes.iter().any(|it| it.area == Area::Secret) {
                continue;
            }
            repaired.extend(step(settings, request).into_iter().map(|(settings, text)| {
                (
                    settings,
                    [&mistakes[..], &[Mistake { area, text }]].concat(),
                )
            }));
        }
        // The later steps multiply the list, and none of them makes a signature readable.
        repaired.retain(|(settings, _)| area == Area::Scheme || is_readable(settings));
        all.extend(repaired);
    }
    all.retain(|(settings, _)| is_readable(settings));
    all
}

fn scheme(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let repair = |(scheme, options): (Scheme, String)| {
        let fault = match scheme.0.secret_format {
            // A scheme that decodes the secret is tried first, so only the text is left to match.
            SecretFormat::Base64OrText => {
                "the sender uses the secret as text, and does not decode it"
            }
            _ => "the request is in another scheme",
        };
        let mistake = format!("{fault}; pass {options}");
        settings.with(mistake, |settings| settings.scheme = scheme)
    };
    let others = sender::possible(&settings.scheme, request);
    others.into_iter().map(repair).collect()
}

/// Some senders sign a timestamp only if told to, and the user names its header.
fn signed_time(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let scheme = &settings.scheme;
    let is_hmac = scheme.0.algorithm.is_hmac();
    if !is_hmac || scheme.0.timestamp.is_some() || scheme.0.signs_url() {
        return Vec::new();
    }
    let is_time = |value: &[u8]| value.len() == 10 && value.iter().all(u8::is_ascii_digit);
    let times = (request.headers.iter()).filter(|(_, value)| is_time(value.as_bytes()));
    let repair = |(name, _): (&HeaderName, _)| {
        let timed = scheme
            .to_builder()
            .signed_timestamp(name.as_str(), ":")
            .build()
            .ok()?;
        let mistake = format!(
            "the sender signed `<time>:<body>`, as Grafana does when its contact point has a \
             timestamp header; give the layer's scheme \
             `.to_builder().signed_timestamp(\"{name}\", \":\").build()?`"
        );
        Some(settings.with(mistake, |settings| settings.scheme = timed))
    };
    times.take(MAX_TIME_HEADERS).filter_map(repair).collect()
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
    let has_its_length = scheme
        .0
        .time_digits()
        .is_none_or(|digits| text.len() == digits);
    let sent = match text.len() {
        _ if has_its_length && timestamp.parse(text.as_bytes()).is_some() => return Vec::new(),
        10 => TimeFormat::Seconds,
        13 => TimeFormat::Milliseconds,
        _ => TimeFormat::Rfc3339,
    };
    let sources = timestamp.sources.0.clone();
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
    if settings.scheme.0.algorithm == Algorithm::UnsignedToken || !is_malformed(settings, request) {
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

/// What a proxy, a tunnel or a redirect does to a URL: its scheme, host, port, final slash or query.
fn url(settings: &Settings, request: &Request) -> Vec<Repaired> {
    let (true, Ok(given)) = (settings.scheme.0.signs_url(), settings.url.parse::<Uri>()) else {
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
    urls.retain(|url| *url != settings.url && url.parse::<Uri>().is_ok());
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
        .filter(|method| settings.scheme.0.signs(&Part::Method) && *method != settings.method)
        .map(repair)
        .collect()
}
