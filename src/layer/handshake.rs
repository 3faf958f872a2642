//! The step that answers a sender's handshake, or says in the log that one went unanswered. It can
//! only end a request, never pass one on.

use super::{
    config::{Config, SecretSource},
    steps::{Arrival, Stop},
};
use crate::{
    Outcome, Refusal,
    engine::{Proof, handshake::Candidate},
    intake::IncomingBody,
    scheme::handshake::Exchange,
};
use bytes::Bytes;
use http::{Response, request::Parts};
use std::pin::pin;

/// Replaces a refusal with the reply, if the request is an unsigned handshake.
pub(super) async fn answer_unsigned(config: &Config, arrival: &mut Arrival, stop: Stop) -> Stop {
    let exchange = unverified(config, &arrival.parts, None).exchange();
    let (Stop::Refusal(refusal), Some(exchange)) = (&stop, exchange) else {
        return stop;
    };
    let is_eligible = match refusal.outcome {
        // Only a body that is declared to be small is read for a handshake.
        Outcome::MissingSignature if exchange.reads_form() => {
            !arrival.body.may_be_shed() && arrival.body.limit_size(None).is_ok()
        }
        Outcome::MissingSignature => true,
        // Such a request may have a signature of something else than its body.
        Outcome::MalformedSignature | Outcome::SignatureMismatch => exchange.signs_reply(),
        _ => false,
    };
    if !is_eligible {
        return stop;
    }
    if !config.answers_handshakes {
        return naming_the_option(refusal).into();
    }
    // Boxed, so that the future of an ordinary refusal stays small.
    match Box::pin(unsigned_reply(config, arrival, exchange)).await {
        Ok(Some(reply)) => finish(reply),
        Ok(None) => stop,
        Err(refusal) => refusal.into(),
    }
}

/// `None` if the body shows that the request is no handshake after all.
async fn unsigned_reply(
    config: &Config,
    arrival: &mut Arrival,
    exchange: &Exchange,
) -> Result<Option<Response<Bytes>>, Refusal> {
    let mut form = None;
    if exchange.reads_form() {
        let Arrival {
            body,
            deadline,
            pace,
            report,
            ..
        } = arrival;
        let receiving = body.receive(&config.budget, &mut report.usage, pace, 1, |_| {});
        let received = deadline.run(pin!(receiving)).await;
        let received = received.ok_or_else(IncomingBody::timed_out)??;
        form = Some(received.join(pace).await?.data);
    }
    let Some(exchange) = unverified(config, &arrival.parts, form.as_deref()).exchange() else {
        return Ok(None);
    };
    let secrets = match &config.secrets {
        _ if !exchange.signs_reply() => Default::default(),
        SecretSource::Keyring(keyring) => keyring.secrets(),
        SecretSource::Lookup(lookup) => lookup.secrets_for(arrival).await?,
    };
    let secret = secrets.first().map(|(_, secret)| secret);
    let request = unverified(config, &arrival.parts, form.as_deref());
    (request.answer(exchange, config.verify_token.as_ref(), secret)).map(Some)
}

fn unverified<'a>(config: &'a Config, parts: &'a Parts, body: Option<&'a [u8]>) -> Candidate<'a> {
    Candidate {
        scheme: &config.rules.scheme.0,
        parts,
        body,
        is_verified: false,
    }
}

/// Ends a verified request, if it is a handshake.
pub(super) fn answer_verified(
    config: &Config,
    parts: &Parts,
    proof: &Proof,
    body: &[u8],
) -> Result<(), Stop> {
    match verified_reply(config, parts, proof, body) {
        Some(reply) => Err(finish(reply?)),
        None => Ok(()),
    }
}

/// Adds to the cause, if what a filter has dropped is a handshake.
pub(super) fn explain_ignored(
    config: &Config,
    parts: &Parts,
    proof: &Proof,
    body: &[u8],
    refusal: Refusal,
) -> Refusal {
    match verified_reply(config, parts, proof, body) {
        Some(_) => naming_the_option(&refusal),
        None => refusal,
    }
}

fn verified_reply(
    config: &Config,
    parts: &Parts,
    proof: &Proof,
    body: &[u8],
) -> Option<Result<Response<Bytes>, Refusal>> {
    let request = Candidate {
        is_verified: true,
        ..unverified(config, parts, Some(body))
    };
    Some(request.answer(request.exchange()?, None, Some(proof.secret())))
}

/// The user's response hook is left out, since the sender accepts only this exact reply.
fn finish(mut reply: Response<Bytes>) -> Stop {
    reply.extensions_mut().insert(Outcome::Handshake);
    Stop::Handshake(Box::new(reply))
}

fn naming_the_option(refusal: &Refusal) -> Refusal {
    refusal.outcome.because(format!(
        "{}; if this is the sender's handshake, add `.answer_handshakes()` to the layer",
        refusal.cause
    ))
}
