//! The way of a request: claim, secrets, body, comparison, filters, replay guard.

use super::{
    config::{Config, Secrets},
    deadline::Deadline,
    future::Lease,
    pace::Pace,
    read::{declared_length, read},
    report::Report,
    respond::respond,
};
use crate::{
    BoxError, Delivery,
    Outcome::{BodyTimeout, Ignored},
    Refusal,
    body::BufferedBody,
    engine::{Verdict, Verification},
};
use bytes::Bytes;
use http::{Request, Response, request::Parts};
use http_body::Body;
use std::{
    pin::{Pin, pin},
    sync::Arc,
};

/// The request for the inner service, or the layer's own answer.
pub(super) type Admission = Result<(Request<BufferedBody>, Option<Lease>), Response<Bytes>>;

pub(super) async fn admit<B>(config: Arc<Config>, mut parts: Parts, body: B) -> Admission
where
    B: Body<Error: Into<BoxError>>,
{
    let mut report = Report::start();
    let result = check(&config, &parts, pin!(body), &mut report).await;
    report.emit(&config.rules.scheme, &parts.headers, result.as_ref().err());
    let (body, lease) = result.map_err(|refusal| respond(&config, refusal.outcome))?;

    if let Some(delivery) = report.delivery {
        parts.extensions.insert(delivery);
    }
    #[allow(unused_mut, reason = "only the `axum` feature changes it")]
    let mut request = Request::from_parts(parts, body);
    // Axum's extractors would otherwise refuse a verified body over 2 MiB.
    #[cfg(feature = "axum")]
    axum_core::extract::DefaultBodyLimit::max(config.budget.max_body).apply(&mut request);
    Ok((request, lease))
}

async fn check<B>(
    config: &Config,
    parts: &Parts,
    body: Pin<&mut B>,
    report: &mut Report,
) -> Result<(BufferedBody, Option<Lease>), Refusal>
where
    B: Body<Error: Into<BoxError>>,
{
    let scheme = &*config.rules.scheme.0;
    let claim = config.rules.read_claim(&parts.headers)?;
    let declared = declared_length(&parts.headers, &*body, config.budget.max_body)?;

    let mut deadline = Deadline::after(config.timeout);
    let mut verification = match &config.secrets {
        Secrets::Keyring(keyring) => Verification::with_keyring(&claim, scheme.key, keyring),
        Secrets::Lookup(lookup) => {
            let found = deadline.run(pin!(lookup.find(parts, scheme.key))).await;
            let (tenant, keys) = found.ok_or(
                BodyTimeout.because("the tenant lookup was still running at the deadline"),
            )??;
            report.tenant = tenant;
            Verification::with_keys(&claim, scheme.key, keys)
        }
    };

    let read = deadline
        .run(pin!(read(
            body,
            declared,
            &config.budget,
            &mut verification,
            &mut report.size
        )))
        .await;
    let (body, charge) = read.ok_or(BodyTimeout.because(
        "the body was still arriving, or waiting for the memory budget, at the deadline",
    ))??;

    let mut pace = Pace::default();
    let secret = loop {
        match verification.conclude() {
            Verdict::Match(secret) => break secret,
            Verdict::Again => {
                pace.work(&body.data, |bytes| verification.feed(bytes))
                    .await
            }
            Verdict::Mismatch(refusal) => return Err(refusal),
        }
    };
    drop(charge);
    let delivery = report.verified(Delivery::new(
        secret,
        report.tenant.clone(),
        scheme,
        &parts.headers,
    ));

    if !config
        .filters
        .iter()
        .all(|wanted| wanted(delivery, parts, &body.data))
    {
        return Err(Ignored.because("a filter does not want the delivery"));
    }

    #[cfg(feature = "replay")]
    if let Some(guard) = &config.guard {
        // Boxed so that layers with no guard do not carry its state.
        let lease =
            Box::pin(guard.claim(&scheme.name, delivery, &claim.preamble, &body.data)).await?;
        return Ok((body, lease));
    }
    Ok((body, None))
}
