//! Finds the fewest usual mistakes that explain a failed signature, by undoing them until it matches.

mod body;
mod secret;
mod sender;
mod settings;
mod time;

pub(super) use secret::MASKS;
pub(super) use sender::suggest_scheme;
pub(super) use settings::Settings;

use super::{
    input::{BodySource, Request, header_size},
    reshape::MAX_BODY_SIZE,
};
use crate::{Outcome, Scheme, Verifier};
use body::Step;
use http::HeaderMap;
use std::time::SystemTime;

/// The most mistakes that are tried together.
const MAX_MISTAKES: usize = 4;

/// For a larger body, mistakes are tried only alone and in pairs.
const LARGE_BODY: usize = 256 * 1024;

/// The bytes that one round may hash or rewrite. A round tries one number of mistakes in the body
/// with one number in the settings.
const WORK_LIMIT: usize = 256 * 1024 * 1024;

/// The same, for each single mistake in the settings. Those in the body are few, and all are tried.
const SINGLE_WORK_LIMIT: usize = 1024 * 1024 * 1024;

/// The bytes of headers that may be read to make the candidates for one kind of mistake.
const CANDIDATE_WORK: usize = 64 * 1024 * 1024;

/// What one check costs beside hashing the body, as the bytes that take about as long to hash.
const HMAC_COST: usize = 4 * 1024;
const PUBLIC_KEY_COST: usize = 512 * 1024;

/// Rewriting a byte takes about as long as hashing this many.
const REWRITE_COST: usize = 4;

/// JSON has hundreds of spellings. This is the work that they may take as the only mistake, as one
/// of two, and as one of more. The most common ones are tried even beyond it.
const SPELLING_WORK: [usize; 3] = [32 * 1024 * 1024, 2 * 1024 * 1024, 64 * 1024];
const COMMON_SPELLINGS: usize = 7;

/// The bytes that may be parsed to write one body again as JSON, and as many for a form.
const PARSING_LIMIT: usize = 128 * 1024 * 1024;

/// Where a mistake is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Area {
    Secret,
    /// The sender signs with a placeholder, so nothing is known about the user's secret.
    MaskedSecret,
    Scheme,
    Target,
    Body,
    /// The body was signed, but is another of the sender's messages than a webhook.
    Shape,
    Time,
}

#[derive(Clone)]
pub(super) struct Mistake {
    pub(super) area: Area,
    pub(super) text: String,
}

pub(super) enum Diagnosis {
    /// The request is valid once these are undone. With none, it is valid as it is.
    Explained(Vec<Mistake>),
    /// Nothing made the signature match.
    Unexplained { was_cut_short: bool },
}

pub(super) fn diagnose(settings: &Settings, request: &Request, now: SystemTime) -> Diagnosis {
    // Each check reads the headers and the URL.
    let overhead = HMAC_COST + header_size(&request.headers) + settings.url.len();
    let mut was_cut_short = false;
    let candidates = settings::candidates(
        settings,
        request,
        CANDIDATE_WORK / overhead,
        &mut was_cut_short,
    );
    let mut search = Search {
        request,
        candidates: (candidates.into_iter())
            .filter_map(|(settings, mistakes)| Candidate::new(settings, mistakes, overhead))
            .collect(),
        work_left: 0,
        spelling_work: 0,
        was_cut_short,
    };
    let steps = body::steps(request);
    for total in 0..=MAX_MISTAKES {
        let mut reached_work_limit = false;
        search.spelling_work = SPELLING_WORK[total.clamp(1, 3) - 1];
        for in_body in (0..=total).rev() {
            search.work_left = match (total, total - in_body) {
                (0 | 1, 0) => usize::MAX,
                (1, _) => SINGLE_WORK_LIMIT,
                _ => WORK_LIMIT,
            };
            let Some(found) = search.find(&request.body, &steps, in_body, total - in_body) else {
                reached_work_limit |= search.work_left == 0;
                continue;
            };
            let candidate = &search.candidates[found.candidate];
            let mut mistakes = candidate.mistakes.clone();
            // The layout of parsed JSON was never the sender's, so restoring it corrects nobody.
            if request.source != BodySource::ParsedJson {
                mistakes.extend(found.repairs.into_iter().rev().map(|text| Mistake {
                    area: Area::Body,
                    text,
                }));
            }
            let settings = &candidate.settings;
            let shape = refused_shape(&settings.scheme, &found.body).map(|text| Mistake {
                area: Area::Shape,
                text,
            });
            mistakes.extend(
                shape.or_else(|| time::mistake(settings, &request.headers, &found.body, now)),
            );
            return Diagnosis::Explained(mistakes);
        }
        if reached_work_limit || (total == 2 && request.body.len() > LARGE_BODY) {
            // With no signature that can be read, there was nothing to search for.
            search.was_cut_short |= !search.candidates.is_empty();
            break;
        }
    }
    Diagnosis::Unexplained {
        was_cut_short: search.was_cut_short,
    }
}

/// Why the scheme refuses this body even under a signature that matches, if it does.
pub(super) fn refused_shape(scheme: &Scheme, body: &[u8]) -> Option<String> {
    scheme.0.refused_bodies.pattern_of(body)?;
    Some(format!(
        "`{}` refuses a body of this shape, because the sender signs such messages with the same \
         secret for other uses, and others can get hold of them; send a JSON object, with nothing \
         before its `{{`",
        scheme.name()
    ))
}

/// Settings under which the request's headers can be read, so that only the body is left to try.
struct Candidate {
    settings: Settings,
    mistakes: Vec<Mistake>,
    verifier: Verifier,
    /// What one check costs beside hashing the body.
    overhead: usize,
}

impl Candidate {
    /// `None` if the secret is unusable.
    fn new(settings: Settings, mistakes: Vec<Mistake>, overhead: usize) -> Option<Self> {
        let has_public_key = settings.scheme.0.algorithm.has_public_key();
        Some(Self {
            verifier: settings.verifier_of_signature().ok()?,
            settings,
            mistakes,
            overhead: overhead + if has_public_key { PUBLIC_KEY_COST } else { 0 },
        })
    }

    fn matches(&self, headers: &HeaderMap, body: &[u8]) -> bool {
        match self.settings.verify(&self.verifier, headers, body) {
            Ok(()) => true,
            // A time in the body is read only after the signature has matched.
            Err(refusal) => {
                refusal.outcome == Outcome::MalformedTimestamp
                    && self.settings.scheme.0.has_time_in_body()
            }
        }
    }

    fn cost(&self, body: &[u8]) -> usize {
        body.len() + self.overhead
    }
}

struct Search<'a> {
    request: &'a Request,
    candidates: Vec<Candidate>,
    work_left: usize,
    spelling_work: usize,
    was_cut_short: bool,
}

struct Match {
    /// An index into [`Search::candidates`].
    candidate: usize,
    /// The body that was signed.
    body: Vec<u8>,
    /// The mistakes that were undone in the body, last first.
    repairs: Vec<String>,
}

impl Search<'_> {
    /// Tries exactly `in_body` repairs of the body, with exactly `in_settings` other mistakes.
    fn find(
        &mut self,
        body: &[u8],
        steps: &[Step],
        in_body: usize,
        in_settings: usize,
    ) -> Option<Match> {
        let has_count = |candidate: &Candidate| candidate.mistakes.len() == in_settings;
        let cost = self.candidates.iter().find(|it| has_count(it))?.cost(body);
        if in_body == 0 {
            let candidate = self.candidates.iter().position(|candidate| {
                has_count(candidate)
                    && spend(&mut self.work_left, candidate.cost(body))
                    && candidate.matches(&self.request.headers, body)
            })?;
            return Some(Match {
                candidate,
                body: body.into(),
                repairs: Vec::new(),
            });
        }
        // Such a body, as one that was just decompressed, has some of its repairs left out.
        let is_large = body.len() > LARGE_BODY;
        self.was_cut_short |= is_large;
        if body.len() > MAX_BODY_SIZE {
            return None;
        }
        let most_spellings = (self.spelling_work / cost).max(COMMON_SPELLINGS);
        let most_parses = PARSING_LIMIT / body.len().max(1);
        for (index, step) in steps.iter().enumerate() {
            let later_steps = &steps[index + 1..];
            if later_steps.len() + 1 < in_body || self.work_left == 0 {
                break;
            }
            let mut tried = Vec::new();
            for (mistake, repaired) in step.repairs(body, most_spellings.min(most_parses)) {
                if !spend(
                    &mut self.work_left,
                    REWRITE_COST * repaired.len().max(body.len()),
                ) {
                    return None;
                }
                if repaired == body || tried.contains(&repaired) {
                    continue;
                }
                if let Some(mut found) = self.find(&repaired, later_steps, in_body - 1, in_settings)
                {
                    found.repairs.push(mistake);
                    return Some(found);
                }
                if !is_large && repaired.len() <= LARGE_BODY {
                    tried.push(repaired);
                }
            }
        }
        None
    }
}

/// Takes `cost` from the work that is left, and says whether there was enough.
fn spend(work_left: &mut usize, cost: usize) -> bool {
    *work_left = work_left.saturating_sub(cost);
    *work_left > 0
}
