//! The steps that every request takes, in order. Each passes the request on or ends it.

use super::{
    config::{Config, SecretSource},
    filter::filter,
    handle::Verified,
    handshake,
    report::Report,
};
use crate::{
    BoxError, Outcome, Refusal,
    body::BufferedBody,
    engine::{Proof, Secrets, Target, Verification},
    intake::IncomingBody,
    runtime::{Deadline, Pace},
    secret::SecretList,
};
use bytes::Bytes;
use http::{Request, Response, request::Parts};
use http_body::Body;
use std::{pin::pin, sync::Arc};

/// A request that has arrived, and has not been verified.
pub(super) struct Arrival {
    pub(super) parts: Parts,
    pub(super) body: IncomingBody,
    /// For the tenant lookup and the whole body.
    pub(super) deadline: Deadline,
    pub(super) pace: Pace,
    /// What the tenant lookup found, once it has run.
    pub(super) tenant_secrets: Option<SecretList>,
    pub(super) report: Report,
}

/// Why a request does not go on to the inner service.
pub(super) enum Stop {
    Refusal(Refusal),
    #[cfg_attr(
        not(feature = "payload"),
        allow(dead_code, reason = "none is answered")
    )]
    Handshake(Box<Response<Bytes>>),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(refusal)
    }
}

/// Everything that the layer decides about a request, before the last step in `handle`.
async fn check(config: &Config, arrival: &mut Arrival) -> Result<(Proof, BufferedBody), Stop> {
    // 1. Read the signature from the headers.
    let (rules, parts) = (&config.rules, &arrival.parts);
    let signature = rules.read_signature(&parts.headers, Target::Request(parts))?;
    arrival.body.limit_size(signature.max_body_size())?;

    // 2. Find the secrets.
    let secrets = match &config.secrets {
        SecretSource::Keyring(keyring) => Secrets::Keyring(keyring),
        SecretSource::Lookup(lookup) => Secrets::Tenant(lookup.secrets_for(arrival).await?),
    };

    // 3. Take in the body, and hash it on the way.
    let Arrival {
        parts,
        body,
        deadline,
        pace,
        report,
        ..
    } = arrival;
    let mut verification = Verification::new(rules, &signature, secrets);
    if body.may_be_shed() {
        verification.hash_under_every_secret();
    }
    let repeats = verification.hashes_per_byte();
    let hash = |chunk: &[u8]| verification.update(chunk);
    let (budget, usage) = (&config.budget, &mut report.usage);
    let received = deadline
        .run(pin!(body.receive(budget, usage, pace, repeats, hash)))
        .await;
    let received = received.ok_or_else(IncomingBody::timed_out)??;

    // 4. Verify. The body is joined only after a match, so a forged one stays within the budgets.
    let matched = loop {
        if let Some(matched) = verification.conclude()? {
            break matched;
        }
        let repeats = verification.hashes_per_byte();
        let hash = |chunk: &[u8]| verification.update(chunk);
        received.reread(pace, repeats, hash).await?;
    };
    let mut _reservation = None;
    if let Some(size) = received.size_if_large() {
        // A large body can be lost before the last checks: it may have been shed, or its sender may
        // hang up meanwhile. The log must count that as a real delivery. No handshake signs as much.
        report.is_authentic = true;
        if let Some(reserve) = &config.reserve_memory {
            _reservation = Some(reserve(size)?);
        }
    }
    let body = received.join(pace).await?;
    let (labels, tenant) = (&mut report.labels, report.tenant.clone());
    let proof = verification.prove(matched, labels, tenant, &body.data, || body.data.clone())?;
    report.verified(&proof);

    // 5. Answer a handshake.
    if config.answers_handshakes {
        handshake::answer_verified(config, parts, &proof, &body.data)?;
    }

    // 6. Filter.
    parts.extensions.insert(proof.delivery().clone());
    filter(config, proof.delivery(), parts, &body.data).map_err(|ignored| {
        handshake::explain_ignored(config, parts, &proof, &body.data, ignored)
    })?;

    // 7. The replay guard and the inner service are the last step, which takes the proof.
    Ok((proof, body))
}

/// Runs [`check`]. An `Err` is the layer's own response.
pub(super) fn run<B: Body<Error: Into<BoxError>> + Send + 'static>(
    config: &Arc<Config>,
    request: Request<B>,
) -> impl Future<Output = Result<Verified, Response<Bytes>>> + use<B> {
    let (config, (parts, body)) = (Arc::clone(config), request.into_parts());
    // Made before the first poll, so that a request which is dropped even then is logged.
    let mut arrival = Arrival {
        body: IncomingBody::new(body, &parts.headers, config.budget.limits.max_body_size),
        deadline: Deadline::after(config.timeout),
        pace: Pace::default(),
        tenant_secrets: None,
        report: Report::start(&config, &parts.headers),
        parts,
    };
    async move {
        match check(&config, &mut arrival).await {
            Ok((proof, body)) => Ok(Verified::new(proof, arrival, body)),
            // Boxed, so that the future of an ordinary delivery stays small.
            Err(stop) => Err(Box::pin(respond(&config, &mut arrival, stop)).await),
        }
    }
}

async fn respond(config: &Config, arrival: &mut Arrival, mut stop: Stop) -> Response<Bytes> {
    // A request that has failed verification may still be an unsigned handshake.
    if config.rules.scheme.0.handshake.is_some() {
        stop = handshake::answer_unsigned(config, arrival, stop).await;
    }
    let response = match stop {
        Stop::Refusal(refusal) => arrival.report.refuse(&refusal),
        Stop::Handshake(reply) => {
            let cause = "the layer answered the sender's handshake";
            arrival
                .report
                .log_refusal(&Outcome::Handshake.because(cause));
            *reply
        }
    };
    let Arrival {
        parts,
        body,
        deadline,
        ..
    } = arrival;
    body.discard(&parts.headers, deadline).await;
    response
}
