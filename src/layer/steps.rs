//! The steps that every request takes, in order. Each passes the request on or ends it.
//!
//! ```text
//! read the signature → find the secrets → take in the body → verify
//!                    → answer a handshake → filter → replay guard → inner service
//! ```

use super::{
    config::{Config, SecretSource},
    filter::filter,
    handle::{Admitted, Lease},
    handshake,
    report::Report,
    respond::respond,
    room::Share,
};
use crate::{
    Refusal,
    body::BufferedBody,
    engine::{Match, ParsedSignature, Secrets, Verdict, Verification},
    intake::{BoxedBody, IncomingBody, ReceivedBody},
    runtime::{Deadline, Pace},
};
use bytes::Bytes;
use http::{Request, Response, request::Parts};
use std::{pin::pin, sync::Arc};

/// One request on its way to the inner service. An `Err` from a method is the layer's own answer.
pub(super) struct Admission {
    config: Arc<Config>,
    parts: Parts,
    report: Report,
    pace: Pace,
}

/// A body whose signature matched, while it is still in pieces and within the budgets.
pub(super) struct Matched {
    proof: Match,
    body: ReceivedBody,
    /// Boxed, because it is large and is moved from step to step.
    signature: Box<ParsedSignature>,
}

/// That body in one piece. Its [`Delivery`] is in the request's extensions.
pub(super) struct Verified {
    body: BufferedBody,
    signature: Box<ParsedSignature>,
}

/// Names the request for the log if it gets no [`Delivery`], even by being cancelled.
struct Attempt<'a>(&'a mut Admission);

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        let Self(admission) = self;
        let (rules, headers) = (&admission.config.rules, &admission.parts.headers);
        admission.report.note_headers(rules, headers);
    }
}

impl Admission {
    pub(super) fn new(config: Arc<Config>, parts: Parts) -> Self {
        Self {
            report: Report::start(&config.rules),
            config,
            parts,
            pace: Pace::default(),
        }
    }

    /// Does the request's signature match? No later step needs the sender to be there.
    pub(super) async fn authenticate(
        &mut self,
        body: BoxedBody,
    ) -> Result<Matched, Response<Bytes>> {
        let max_size = self.config.budget.limits.max_body_size;
        let mut body = IncomingBody::new(body, &self.parts.headers, max_size);
        let mut deadline = Deadline::after(self.config.timeout);
        let attempt = Attempt(self);
        let refusal = match attempt.0.verify(&mut body, &mut deadline).await {
            Ok(matched) => {
                // `assemble` goes on with the attempt.
                std::mem::forget(attempt);
                return Ok(matched);
            }
            Err(refusal) => refusal,
        };
        drop(attempt);
        // Boxed, so that the future of an authentic delivery stays small.
        Err(Box::pin(self.answer_unverified(refusal, &mut body, &mut deadline)).await)
    }

    /// Joins the body and makes the [`Delivery`]. This is left until the signature has matched, so
    /// that a forged body is never read back from disk. A body that will be handled in the
    /// background first needs a `share` of the room for those.
    pub(super) async fn assemble(
        &mut self,
        matched: Matched,
        share: Option<&mut Share>,
    ) -> Result<Verified, Response<Bytes>> {
        let attempt = Attempt(self);
        let verified = attempt.0.make_delivery(matched, share).await;
        drop(attempt);
        verified.map_err(|refusal| self.refuse(&refusal))
    }

    /// Should the inner service run for this authentic delivery?
    pub(super) async fn accept(
        &mut self,
        verified: &Verified,
    ) -> Result<Option<Lease>, Response<Bytes>> {
        // Answer a handshake.
        let Self {
            config,
            parts,
            report,
            ..
        } = self;
        let (signature, body) = (&verified.signature, &verified.body.data);
        if let Some(answer) = handshake::answer_verified(config, parts, report, signature, body) {
            return Err(answer.unwrap_or_else(|refusal| self.refuse(&refusal)));
        }

        let selected = self.select(verified).await;
        selected.map_err(|refusal| self.refuse(&refusal))
    }

    /// Puts the request together again, once [`accept`](Self::accept) has passed it.
    #[inline]
    pub(super) fn finish(self, verified: Verified, lease: Option<Lease>) -> Admitted {
        #[allow(unused_mut, reason = "only the `axum` feature changes it")]
        let mut request = Request::from_parts(self.parts, verified.body);
        // Axum's extractors would otherwise refuse a verified body over 2 MiB.
        #[cfg(feature = "axum")]
        axum_core::extract::DefaultBodyLimit::max(self.config.budget.limits.max_body_size)
            .apply(&mut request);
        Admitted {
            request,
            lease,
            report: self.report,
        }
    }

    async fn verify(
        &mut self,
        body: &mut IncomingBody,
        deadline: &mut Deadline,
    ) -> Result<Matched, Refusal> {
        let Self {
            config,
            parts,
            report,
            pace,
        } = self;

        // Read the signature from the headers.
        let signature = Box::new(config.rules.read_signature(parts)?);
        if let Some(limit) = signature.max_body_size() {
            body.lower_size_limit(limit);
        }
        body.check_declared_length()?;

        // Find the secrets.
        let secrets = match &config.secrets {
            SecretSource::Keyring(keyring) => Secrets::Keyring(keyring),
            SecretSource::Lookup(lookup) => {
                let finding = lookup.find(parts.clone(), config.rules.scheme.0.key, deadline);
                let (tenant, keys) = Box::pin(finding).await?;
                report.tenant = tenant;
                Secrets::Tenant(keys)
            }
        };

        // Take in the body, and hash it on the way.
        let mut verification = Verification::new(&config.rules, &signature, secrets);
        if body.may_be_shed() {
            verification.hash_under_every_secret();
        }
        let passes = verification.passes();
        let hash = |chunk: &[u8]| verification.update(chunk);
        let (budget, usage) = (&config.budget, &mut report.usage);
        let received = deadline
            .run(pin!(body.receive(budget, usage, pace, passes, hash)))
            .await;
        let received = received.ok_or_else(IncomingBody::timed_out)??;

        // Verify.
        let proof = loop {
            match verification.conclude() {
                Verdict::Match(proof) => break proof,
                Verdict::Mismatch(refusal) => return Err(refusal),
                Verdict::Again => {
                    let passes = verification.passes();
                    Box::pin(received.reread(pace, passes, |chunk| verification.update(chunk)))
                        .await?;
                }
            }
        };
        drop(verification);
        report.signature_matched();
        Ok(Matched {
            proof,
            body: received,
            signature,
        })
    }

    async fn make_delivery(
        &mut self,
        mut matched: Matched,
        share: Option<&mut Share>,
    ) -> Result<Verified, Refusal> {
        if let Some(share) = share {
            share.hold(&mut matched.body, &self.config.budget).await?;
        }
        let trailers = matched.body.trailers.take();
        let data = matched.body.into_bytes(&mut self.pace).await?;
        let (rules, tenant) = (&self.config.rules, self.report.tenant.clone());
        let mut signature = matched.signature;
        let delivery = rules.accept(matched.proof, &mut signature, tenant, &data, || {
            data.clone()
        })?;
        self.report.note_delivery(&delivery);
        self.parts.extensions.insert(delivery);
        Ok(Verified {
            body: BufferedBody::new(data, trailers),
            signature,
        })
    }

    async fn select(&mut self, verified: &Verified) -> Result<Option<Lease>, Refusal> {
        let Self { config, parts, .. } = self;
        let delivery = parts.extensions.get().expect("`verify` inserted it");
        let body = &verified.body.data;

        // Filter.
        filter(config, delivery, parts, body).map_err(|ignored| {
            handshake::explain_ignored(config, parts, &verified.signature, body, ignored)
        })?;

        // The replay guard.
        #[cfg(feature = "replay")]
        if let Some(guard) = &config.guard {
            let pace = std::mem::take(&mut self.pace);
            return guard.claim(delivery, parts, body, pace).await;
        }
        Ok(None)
    }

    /// Ends a request that failed verification. It may still be an unsigned handshake.
    async fn answer_unverified(
        &mut self,
        refusal: Refusal,
        body: &mut IncomingBody,
        deadline: &mut Deadline,
    ) -> Response<Bytes> {
        let Self {
            config,
            parts,
            report,
            ..
        } = self;
        let answer =
            handshake::answer_unsigned(config, parts, report, refusal, body, deadline).await;
        let response = answer.unwrap_or_else(|refusal| self.refuse(&refusal));
        body.discard(&self.parts.headers, deadline).await;
        response
    }

    fn refuse(&mut self, refusal: &Refusal) -> Response<Bytes> {
        self.report.refused(refusal);
        respond(&self.config, refusal)
    }
}
