//! Checks a delivery, and says first whether the secret is right.

use super::{
    VerbOutput,
    arguments::{Arguments, Verify},
    capture::{Body, Capture},
    diagnose::{Area, Diagnosis, MASKS, Mistake, Settings, diagnose, suggest_scheme},
    input::{self, BodySource, Request},
    reshape::compact_json,
    signed_url,
};
use crate::{BoxError, Outcome, Refusal, engine::WRONG_DIGEST, scheme::Algorithm};
use http::{Method, header::CONTENT_LENGTH};
use std::{iter::once, path::Path, sync::Arc, time::SystemTime};

/// How the API keys and access tokens of well-known senders start.
const API_KEY_PREFIXES: &[&str] = &[
    "ghp_",
    "gho_",
    "ghs_",
    "ghu_",
    "github_pat_",
    "glpat-",
    "lin_api_",
    "pk_",
    "rk_",
    "sk_",
    "sk-",
    "shpat_",
    "xapp-",
    "xoxb-",
    "xoxp-",
];

/// The most skipped lines that are reported one by one.
const MAX_SKIPPED_LINES: usize = 5;

const CUT_SHORT: &str = "The search for a cause was cut short, to limit its time and memory. The \
    usual mistakes were not tried in every combination.";

pub(super) fn verify(arguments: &Arguments, options: &Verify) -> Result<VerbOutput, BoxError> {
    let secret = input::secret(arguments.secret_file.as_deref(), &arguments.scheme)?;
    let mut capture = match (&options.request, &options.headers) {
        (Some(path), _) => input::capture(path)?,
        (None, path) => Capture::new(
            input::headers(path.as_deref(), &arguments.scheme)?,
            Body::InAnotherFile,
        ),
    };
    // The log's advice is a guess. The diagnosis tries it, and names it only if it is right.
    let mut scheme = arguments.scheme.clone();
    Arc::make_mut(&mut scheme.0).mismatch_advice = None;
    let settings = Settings {
        scheme,
        secret,
        method: (arguments.method.clone().or(capture.method.take())).unwrap_or(Method::POST),
        url: match (&arguments.signed_url, &capture.url) {
            (None, Some(captured)) => captured.clone(),
            _ => signed_url(arguments)?.to_string(),
        },
    };
    let skipped_lines = std::mem::take(&mut capture.headers.skipped);
    let (is_stored, shown_json) = (capture.stored_scheme.is_some(), capture.shown_json.take());
    let mut request = request(capture, options)?;
    if is_stored
        && settings
            .scheme
            .0
            .signature
            .header(&request.headers)
            .is_none()
    {
        return Err(
            "a stored delivery holds no signature, because the layer verified it before it \
            was stored. To sign it afresh and run it again, use `send URL --request FILE`"
                .into(),
        );
    }
    if let Some(shown) = shown_json.filter(|_| request.source == BodySource::ParsedJson)
        && settings.has_signed(&request.headers, &shown)
    {
        (request.body, request.source) = (shown, BodySource::ExactCapture);
    }
    let now = arguments.now.unwrap_or_else(SystemTime::now);

    let failure = match settings.verify_at(now, &request.headers, &request.body) {
        Ok(Ok(())) => return Ok(valid(&settings, &request)),
        Ok(Err(refusal)) => Ok(refusal),
        Err(unusable_secret) => Err(unusable_secret),
    };
    let mut lines = match diagnose(&settings, &request, now) {
        Diagnosis::Explained(mistakes) if mistakes.is_empty() => {
            return Ok(valid(&settings, &request));
        }
        Diagnosis::Explained(mistakes) => explained(&mistakes),
        Diagnosis::Unexplained { was_cut_short } => {
            let mut lines = unexplained(&settings, &request, &failure.clone()?);
            lines.extend(was_cut_short.then(|| CUT_SHORT.into()));
            lines.extend(describe_skipped(&skipped_lines));
            lines
        }
    };
    match failure {
        // No server saw this form of the body.
        Ok(_) if request.source == BodySource::ParsedJson => {}
        Ok(refusal) => lines.push(format!("A server would log {refusal}")),
        Err(error) => lines.push(format!("A server would not start: {error}")),
    }
    Ok(VerbOutput::failure(lines.join("\n")))
}

/// The capture, with the headers and the body that the command line adds.
fn request(capture: Capture, options: &Verify) -> Result<Request, BoxError> {
    let given = input::header_arguments(&options.header)?;
    let stdin = options.request.is_none().then_some(Path::new("-"));
    let mut request = Request::new(capture, options.body.as_deref().or(stdin))?;
    if options.request.is_some() {
        input::replace_headers(&mut request.headers, given)?;
    } else {
        input::append_headers(&mut request.headers, &given)?;
    }
    Ok(request)
}

fn valid(settings: &Settings, request: &Request) -> VerbOutput {
    let text = if settings.scheme.0.algorithm == Algorithm::UnsignedToken {
        "valid (the token matches; this scheme does not sign the body)"
    } else if request.source == BodySource::ParsedJson {
        "valid (the capture holds parsed JSON, which matches once it is written as the sender wrote it)"
    } else {
        "valid"
    };
    VerbOutput::success(text.into())
}

fn explained(mistakes: &[Mistake]) -> Vec<String> {
    let mut faults: Vec<_> = (mistakes.iter())
        .map(|mistake| match mistake.area {
            Area::Secret => "it is not in the form that the sender uses",
            Area::MaskedSecret => "the sender signs with a placeholder",
            Area::Scheme => "the request does not follow this scheme",
            Area::Target => "the URL or method differs from what was signed",
            Area::Body => "this copy of the body differs from what was signed",
            Area::Shape => "this body is not a webhook",
            Area::Time => "the timestamp is refused",
        })
        .collect();
    faults.dedup();
    let has = |area| mistakes.iter().any(|mistake| mistake.area == area);
    let verdict = if has(Area::MaskedSecret) {
        "cannot be checked, because"
    } else if has(Area::Secret) {
        "is almost correct, but"
    } else {
        "is correct, but"
    };
    let mut lines = vec![format!(
        "invalid: the secret {verdict} {}",
        faults.join(", and ")
    )];
    lines.extend(mistakes.iter().map(|mistake| format!("- {}", mistake.text)));
    lines
}

/// A signature that does not match cannot show which of its inputs is wrong, so this gives the most
/// likely one, and the evidence for any other.
fn unexplained(settings: &Settings, request: &Request, refusal: &Refusal) -> Vec<String> {
    const NOT_THE_BODY: &str = "cannot be checked, because this is not the body that was sent";
    const CANNOT_TELL: &str =
        "may be right; the command cannot tell a wrong secret from a changed body";
    const TRIED: &str =
        "The signature is well formed, but does not match, even with the usual mistakes undone.";
    const CHANGED_ON_THE_WAY: &str =
        "If the secret is right, the body was changed before it was captured.";
    const PARSED: &str = "The capture holds parsed JSON. Parsing can sort keys and rewrite numbers, such as 7.0, for good.";
    const GET_EXACT_BYTES: &str = "To be sure, pass the exact bytes as --request: raw HTTP, a Lambda event, or ngrok's `curl -s localhost:4040/api/requests/http`.";

    let scheme = &settings.scheme.0;
    let outcome = settings.outcome_of_headers(&request.headers);
    if outcome != Some(Outcome::SignatureMismatch) {
        return unreadable(settings, request);
    }
    let say = |verdict: &str, advice: &[&str]| {
        let advice = advice.iter().map(|&line| line.to_owned());
        Vec::from_iter(once(format!("invalid: the secret {verdict}")).chain(advice))
    };
    if scheme.algorithm == Algorithm::UnsignedToken {
        say("is wrong; it is not the token in the request", &[])
    } else if MASKS
        .map(str::as_bytes)
        .contains(&settings.secret.material.bytes())
    {
        say(
            "is probably wrong; it is a placeholder, which a tool shows to hide a secret",
            &[
                "Most senders never show a secret again. If it is lost, set a new one on both sides.",
            ],
        )
    } else if is_api_key(settings) {
        say(
            "is probably wrong; it looks like an API key",
            &["Use the signing secret from the webhook's own settings at the sender."],
        )
    } else if request.has_expansion {
        say(
            "cannot be checked, because a shell would have changed the command",
            &["Put the values in place of its variables, or pass the body as BODY."],
        )
    } else if request.was_decompressed() {
        say(
            NOT_THE_BODY,
            &[
                "Content-Encoding is gzip, but the body is not. The sender may have signed the compressed bytes, so capture those.",
            ],
        )
    } else if let Some(declared) = unmet_length(request) {
        let actual = request.body.len();
        let lengths = format!("Content-Length is {declared}, but the body has {actual} bytes.");
        say(NOT_THE_BODY, &[&format!("{lengths} Capture it again.")])
    } else if refusal.cause == WRONG_DIGEST {
        say(NOT_THE_BODY, &[])
    } else if request.body.is_empty() {
        say(
            "is wrong, or the body is missing",
            &["The body is empty. If the sender sent one, pass it as BODY."],
        )
    } else {
        let (verdict, advice): (_, &[_]) = match request.source {
            BodySource::ExactCapture => ("is probably wrong", &[TRIED, CHANGED_ON_THE_WAY]),
            BodySource::ParsedJson => (CANNOT_TELL, &[TRIED, PARSED, GET_EXACT_BYTES]),
            BodySource::Separate => (CANNOT_TELL, &[TRIED, GET_EXACT_BYTES]),
        };
        let url = "The URL is signed too. If the sender calls another, pass that as --url.";
        let mut lines = say(verdict, advice);
        lines.extend(scheme.signs_url().then(|| url.into()));
        let time = "If the contact point has a timestamp header, Grafana signs that too, so pass \
            it with -H.";
        lines.extend((settings.scheme.name() == "grafana").then(|| time.into()));
        lines
    }
}

/// Paystack does sign with its API key.
fn is_api_key(settings: &Settings) -> bool {
    let secret = settings.secret.material.bytes();
    settings.scheme.name() != "paystack"
        && (API_KEY_PREFIXES.iter()).any(|prefix| secret.starts_with(prefix.as_bytes()))
}

/// The request's `Content-Length`, if the body has another length even when trimmed or compacted.
fn unmet_length(request: &Request) -> Option<usize> {
    let header = request.headers.get(CONTENT_LENGTH)?;
    let declared = header.to_str().ok()?.parse().ok()?;
    let body = &request.body;
    let is_met = request.source == BodySource::ParsedJson
        || [body.len(), body.trim_ascii_end().len()].contains(&declared)
        || compact_json(body).is_some_and(|json| json.len() == declared);
    (!is_met).then_some(declared)
}

fn unreadable(settings: &Settings, request: &Request) -> Vec<String> {
    let mut lines = vec![format!(
        "invalid: the secret cannot be checked, because the request has no usable `{}` signature",
        settings.scheme.name()
    )];
    lines.extend(suggest_scheme(&settings.scheme, request));
    lines
}

fn describe_skipped(numbers: &[usize]) -> impl Iterator<Item = String> {
    let (shown, rest) = numbers.split_at(numbers.len().min(MAX_SKIPPED_LINES));
    let line =
        |number| format!("Line {number} of the headers was skipped: it is not `name: value`.");
    let more = (!rest.is_empty()).then(|| format!("{} more lines were skipped.", rest.len()));
    shown.iter().map(line).chain(more)
}
