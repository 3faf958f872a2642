//! Gives one delivery to the handlers, and reads what their answer means.

use super::{Workers, lease::Lease, report};
use crate::{
    payload,
    store::{Claim, Encoded, Ending, Next},
    text,
};
use axum::{
    body::Body,
    extract::{FromRequestParts, OptionalFromRequestParts, Request},
    http::{StatusCode, request::Parts},
};
use futures_util::{FutureExt, StreamExt};
use std::{
    any::Any,
    collections::HashMap,
    convert::Infallible,
    panic::AssertUnwindSafe,
    sync::{Arc, LazyLock, Mutex, PoisonError},
    time::Duration,
};
use tokio::time::{Instant, sleep, timeout};
use tower::ServiceExt;
use tower_webhook::{ConfigError, FailureCause, Outcome, Scheme};

/// Which attempt at a delivery this is. It is an extractor for the handlers of [`Workers`].
///
/// ```
/// use webhook_inbox::Attempt;
///
/// async fn deploy(attempt: Attempt) {
///     if attempt.number() > 1 {
///         // An earlier attempt may have done part of the work.
///     }
/// }
/// ```
///
/// Outside an inbox it answers 500. A handler that also runs there can take `Option<Attempt>`.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    inbox_id: u64,
    number: u32,
    is_last: bool,
}

impl Attempt {
    /// 1 for the first attempt. The count starts again when a failed delivery is retried or
    /// redelivered.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Whether the delivery fails for good if the handler fails now.
    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// The delivery's [id in the inbox](crate::Entry::id), which is the same at each attempt.
    pub fn inbox_id(&self) -> u64 {
        self.inbox_id
    }
}

impl<S: Sync> FromRequestParts<S> for Attempt {
    type Rejection = (StatusCode, &'static str);

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        parts.extensions.get().copied().ok_or((
            StatusCode::INTERNAL_SERVER_ERROR,
            "missing_inbox: no inbox worker made this request, so take `Option<Attempt>` in a \
             handler that also runs without one.",
        ))
    }
}

impl<S: Sync> OptionalFromRequestParts<S> for Attempt {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Option<Self>, Infallible> {
        Ok(parts.extensions.get().copied())
    }
}

/// Runs an attempt to its end. A small delivery's `payload` usually comes with its claim.
pub(super) async fn run(
    workers: Arc<Workers>,
    lease: Lease,
    claim: Claim,
    payload: Option<Encoded>,
) -> Ending {
    let started = Instant::now();
    report::started(&claim);
    let work = AssertUnwindSafe(handle(&workers, &claim, payload)).catch_unwind();
    let result = lease.guard(timeout(workers.handler_timeout, work)).await;
    report::ran(&claim, started.elapsed());

    let failure = match result {
        None => return workers.retries.take_over(claim),
        Some(Ok(Ok(Ok(next)))) => return Ending::new(claim, next),
        Some(Ok(Ok(Err(failure)))) => failure,
        Some(Ok(Err(panic))) => Failure::of_panic(&*panic),
        Some(Err(_)) => Failure::temporary(format!(
            "the handler took over {:?}",
            workers.handler_timeout
        )),
    };
    let next = (failure.next).unwrap_or_else(|| workers.retries.after_failure(&claim));
    let mut ending = Ending::because(claim, next, failure.cause.clone());
    if !failure.detail.is_empty() {
        let error = format!("{}: {}", failure.cause, failure.detail);
        ending.error = Some(text::message(&error));
    }
    ending
}

struct Failure {
    /// `None` for another attempt, if any is left.
    next: Option<Next>,
    cause: String,
    /// This may quote the payload, so it is stored but not logged.
    detail: String,
}

impl Failure {
    fn temporary(cause: impl ToString) -> Self {
        Self {
            next: None,
            cause: cause.to_string(),
            detail: String::new(),
        }
    }

    fn then(next: Next, cause: impl ToString) -> Self {
        Self {
            next: Some(next),
            ..Self::temporary(cause)
        }
    }

    fn of_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Self {
            detail: text.unwrap_or_default().into(),
            ..Self::temporary("the handler panicked")
        }
    }
}

async fn handle(
    workers: &Workers,
    claim: &Claim,
    payload: Option<Encoded>,
) -> Result<Next, Failure> {
    let request = request(workers, claim, payload).await?;
    let Ok(response) = workers.handlers.clone().oneshot(request).await;

    let status = response.status();
    if status.is_success() {
        return Ok(match response.extensions().get() {
            Some(Outcome::Ignored) => Next::Unwanted,
            _ => Next::Done,
        });
    }
    let answered = format!("the handler answered {status}");
    let (cause, detail) = match response.extensions().get::<FailureCause>() {
        Some(cause) => (format!("{answered}: {cause}"), String::new()),
        None => (answered, start_of(response.into_body()).await),
    };
    let hint = match status {
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED if detail.is_empty() => {
            "; check that the workers' router has the same path and method as the receiver's"
        }
        StatusCode::UNAUTHORIZED if detail.starts_with(Outcome::MissingSignature.code()) => {
            "; the workers' router must have no verifying layer"
        }
        _ => "",
    };
    Err(Failure {
        next: matches!(status.as_u16(), 400 | 422).then_some(Next::Fail),
        cause: cause + hint,
        detail,
    })
}

async fn request(
    workers: &Workers,
    claim: &Claim,
    mut payload: Option<Encoded>,
) -> Result<Request<Body>, Failure> {
    if payload.is_none() {
        payload = load(workers, claim.id).await?;
    }
    let stored = payload::process(claim.size, move || payload::decode(payload)).await;
    let stored = stored.map_err(|error| Failure::then(Next::Unreadable, error))?;

    let name = stored.scheme_name();
    let scheme = match workers.schemes.get(name) {
        Some(scheme) => scheme.clone(),
        None => preset(name).map_err(|error| {
            Failure::then(
                Next::Unreadable,
                format_args!(
                    "the workers do not know its scheme; if it is your own, add it with \
                 `Workers::scheme` ({error})"
                ),
            )
        })?,
    };
    let mut request = stored
        .into_trusted_request(&scheme)
        .map_err(|error| Failure::then(Next::Unreadable, error))?;
    request.extensions_mut().insert(Attempt {
        inbox_id: claim.id as u64,
        number: claim.attempt,
        is_last: claim.attempt >= workers.retries.max_attempts,
    });
    Ok(request.map(Body::new))
}

/// A large payload is read apart from its claim, so that no lock is held meanwhile.
async fn load(workers: &Workers, id: i64) -> Result<Option<Encoded>, Failure> {
    let mut transaction = match workers.inbox.0.database.read().await {
        Ok(transaction) => transaction,
        // The delivery is not to blame. The pause keeps it from being claimed in a tight loop.
        Err(error) => {
            sleep(Duration::from_secs(1)).await;
            return Err(Failure::then(Next::Return, error));
        }
    };
    let mut payloads = transaction
        .payloads(&[id])
        .await
        .map_err(Failure::temporary)?;
    transaction.commit().await.map_err(Failure::temporary)?;
    Ok(payloads.remove(&id))
}

/// Finding a preset by its name builds it, and those before it, so the result is kept.
pub(crate) fn preset(name: &str) -> Result<Scheme, ConfigError> {
    static FOUND: LazyLock<Mutex<HashMap<String, Scheme>>> = LazyLock::new(Mutex::default);
    let mut found = FOUND.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(scheme) = found.get(name) {
        return Ok(scheme.clone());
    }
    let scheme: Scheme = name.parse()?;
    found.insert(scheme.name().into(), scheme.clone());
    Ok(scheme)
}

/// As much of a response's text as an error can hold.
async fn start_of(body: Body) -> String {
    const LIMIT: usize = 1024;
    let (mut chunks, mut start) = (body.into_data_stream(), Vec::new());
    while start.len() < LIMIT
        && let Some(Ok(chunk)) = chunks.next().await
    {
        start.extend(chunk.iter().take(LIMIT));
    }
    String::from_utf8_lossy(&start).trim().into()
}
