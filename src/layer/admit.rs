//! The way of a request: claim, secrets, body, comparison, filters, replay guard.

use super::{
    buffer::Buffer,
    config::{Config, Secrets},
    deadline::Deadline,
    future::Lease,
    pace::Pace,
    read::{declared_length, read},
    report::Report,
    respond::respond,
};
use crate::{
    BoxError, BoxFuture, Delivery,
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

/// The future is allocated and copied for every request, so what only some requests need (a lookup,
/// more room, a second secret, a replay claim) is boxed apart from it.
pub(super) fn admit<B>(config: Arc<Config>, request: Request<B>) -> BoxFuture<Admission>
where
    B: Body<Error: Into<BoxError>> + Send + 'static,
{
    let (mut parts, body) = request.into_parts();
    Box::pin(async move {
        let mut report = Report::start();
        let result = check(&config, &mut parts, pin!(body), &mut report).await;
        report.emit(&config.rules.scheme, &parts, result.as_ref().err());
        let (body, lease) = result.map_err(|refusal| respond(&config, &refusal))?;

        #[allow(unused_mut, reason = "only the `axum` feature changes it")]
        let mut request = Request::from_parts(parts, body);
        // Axum's extractors would otherwise refuse a verified body over 2 MiB.
        #[cfg(feature = "axum")]
        axum_core::extract::DefaultBodyLimit::max(config.budget.max_body).apply(&mut request);
        Ok((request, lease))
    })
}

async fn check<B>(
    config: &Config,
    parts: &mut Parts,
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
        Secrets::Keyring(keyring) => Verification::with_keyring(&claim, scheme, keyring),
        Secrets::Lookup(lookup) => {
            let Some(found) = deadline
                .run(Box::pin(lookup.find(parts, scheme.key)).as_mut())
                .await
            else {
                return Err(
                    BodyTimeout.because("the tenant lookup was still running at the deadline")
                );
            };
            let (tenant, keys) = found?;
            report.tenant = tenant;
            Verification::with_keys(&claim, scheme, keys)
        }
    };

    let mut pace = Pace::default();
    let mut buffer = Buffer::new(&config.budget);
    let read = deadline
        .run(pin!(read(
            body,
            declared,
            &mut pace,
            &mut buffer,
            &mut verification
        )))
        .await;
    report.size = buffer.len();
    let Some(trailers) = read.transpose()? else {
        return Err(BodyTimeout.because(
            "the body was still arriving, or waiting for the memory budget, at the deadline",
        ));
    };

    let secret = loop {
        match verification.conclude() {
            Verdict::Match(secret) => break secret,
            Verdict::Again => {}
            Verdict::Mismatch(refusal) => return Err(refusal),
        }
        Box::pin(buffer.reread(&mut pace, |piece| verification.feed(piece))).await;
    };
    let data = match buffer.take_whole() {
        Some(data) => data,
        None => Box::pin(buffer.join(&mut pace)).await?,
    };
    // Only unverified bodies count against the budget.
    drop(buffer);
    let body = BufferedBody::new(data, trailers);
    parts.extensions.insert(Delivery::new(
        secret,
        report.tenant.clone(),
        scheme,
        &parts.headers,
    ));
    report.verified();

    let delivery = || -> &Delivery { parts.extensions.get().expect("it was just inserted") };
    let is_event = |name: &String| Some(name.as_str()) == delivery().event();
    if !config.events.is_empty() && !config.events.iter().any(is_event) {
        return Err(Ignored.because("the event is not in the layer's list"));
    }
    if !config
        .filters
        .iter()
        .all(|wanted| wanted(delivery(), parts, &body.data))
    {
        return Err(Ignored.because("a filter does not want the delivery"));
    }

    #[cfg(feature = "replay")]
    if let Some(guard) = &config.guard {
        let lease = Box::pin(guard.claim(scheme, delivery(), &claim.preamble, &body.data)).await?;
        return Ok((body, lease));
    }
    Ok((body, None))
}
