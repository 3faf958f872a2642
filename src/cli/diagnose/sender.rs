//! Guesses which other sender a request is from.

use super::Request;
use crate::{
    Outcome::{LegacySignature, MalformedSignature, MalformedTimestamp, MissingSignature},
    Scheme,
    cli::schemes,
    engine::{Rules, Target},
    scheme::Algorithm,
};
use std::cmp::Reverse;

/// How much of the body is searched for an event's name, once for each scheme.
const SEARCHED_BYTES: usize = 1024 * 1024;

/// The evidence that a request is a scheme's. Many senders share a signature header, so the rest of
/// the request decides. The fields are compared in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    is_well_formed: bool,
    has_event_header: bool,
    /// A well-formed request has the time that its scheme signs.
    signs_time: bool,
    /// A scheme with aliases stands for many senders, so a field of the body says little against it.
    aliases: usize,
    has_event_field: bool,
    has_id: bool,
    is_default: bool,
}

impl Fit {
    fn of(scheme: &Scheme, request: &Request) -> Self {
        let read = Rules::new(scheme.clone()).read_signature(&request.headers, Target::Unknown);
        let start = &request.body[..request.body.len().min(SEARCHED_BYTES)];
        let faults = [
            MissingSignature,
            LegacySignature,
            MalformedSignature,
            MalformedTimestamp,
        ];
        Self {
            is_well_formed: !read.is_err_and(|refusal| faults.contains(&refusal.outcome)),
            has_event_header: scheme.0.event.header(&request.headers).is_some(),
            signs_time: scheme.0.timestamp.is_some(),
            has_event_field: scheme.0.event.field(start).is_some(),
            has_id: scheme.0.id.header(&request.headers).is_some(),
            is_default: scheme.name() == "github",
            aliases: schemes::aliases(scheme).count(),
        }
    }
}

/// The other presets whose signature header the request has, with the best fit first.
fn ranked(current: &Scheme, request: &Request) -> Vec<(Fit, Scheme)> {
    let others = schemes::all().into_iter().filter(|other| {
        other.name() != current.name() && other.0.signature.header(&request.headers).is_some()
    });
    let mut ranked: Vec<_> = others
        .map(|other| (Fit::of(&other, request), other))
        .collect();
    // With this scheme's event header, its signature headers are not another sender's. GitHub's old
    // SHA-1 header would verify as Intercom's, which is no advice to give.
    if current.0.event.header(&request.headers).is_some() {
        let is_shared = |other: &Scheme| current.0.is_signature_header(other.0.signature_header());
        ranked.retain(|(fit, other)| fit.has_event_header || !is_shared(other));
    }
    ranked.sort_by_key(|(fit, _)| Reverse(*fit));
    ranked
}

/// The schemes that are worth trying the secret in, each with the options to suggest if it matches.
pub(super) fn possible(current: &Scheme, request: &Request) -> Vec<(Scheme, String)> {
    let ranked = ranked(current, request);
    let with_options = |(fit, scheme): &(Fit, Scheme)| {
        let signing = |scheme: &Scheme| {
            (
                scheme.0.signature_header().clone(),
                scheme.0.algorithm,
                scheme.0.secret_format,
            )
        };
        let alike =
            (ranked.iter()).filter(|(it, other)| it == fit && signing(other) == signing(scheme));
        (scheme.clone(), options(alike))
    };
    ranked.iter().map(with_options).collect()
}

fn options<'a>(schemes: impl Iterator<Item = &'a (Fit, Scheme)>) -> String {
    let options = schemes.map(|(_, scheme)| format!("--scheme {}", scheme.name()));
    options.collect::<Vec<_>>().join(" or ")
}

/// Names the senders that a request seems to be from, although no signature has matched.
pub(in crate::cli) fn suggest_scheme(current: &Scheme, request: &Request) -> Option<String> {
    let mut ranked = ranked(current, request);
    // Any request can have a token's header, or something else in a header such as `X-Signature`.
    ranked.retain(|(fit, other)| {
        let names_the_sender = other.0.signature_header().as_str().contains(other.name());
        other.0.algorithm != Algorithm::UnsignedToken && (fit.is_well_formed || names_the_sender)
    });
    let (best, _) = ranked.first()?;
    let options = options(ranked.iter().filter(|(fit, _)| fit == best));
    Some(format!("It has another scheme's header. Try {options}."))
}
