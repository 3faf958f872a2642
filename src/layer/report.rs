//! Tells the operator what became of each request, in logs and metrics.
#![cfg_attr(
    not(all(feature = "tracing", feature = "metrics")),
    allow(unused_variables, dead_code, reason = "each feature uses its own part")
)]

use super::failure::Failure;
use crate::{Delivery, Outcome, Refusal, Scheme, engine::Rules, intake::Usage};
use http::{HeaderMap, StatusCode};
use std::sync::Arc;
#[cfg(feature = "tracing")]
use {crate::log::Quoted, tracing::field::display};

/// What is known about a request so far. If it is dropped before the request has an answer, it
/// reports the request as abandoned.
pub(super) struct Report {
    pub(super) usage: Usage,
    pub(super) tenant: Option<Arc<str>>,
    scheme: Scheme,
    #[cfg(feature = "tracing")]
    subject: Subject,
    /// The span that the inner service runs in, if a subscriber wants it.
    #[cfg(feature = "tracing")]
    span: Option<Box<tracing::Span>>,
    #[cfg(feature = "metrics")]
    started: crate::runtime::Instant,
    is_authentic: bool,
    is_answered: bool,
}

/// Where the log finds the event's name and the delivery's id.
#[cfg(feature = "tracing")]
enum Subject {
    /// The headers that claim to name them.
    Unverified(Option<Box<[Option<http::HeaderValue>; 2]>>),
    Verified(Delivery),
}

#[cfg(feature = "tracing")]
impl Subject {
    /// The name and the id, made safe. This may parse the body, so call it only for a line or a
    /// span that is enabled.
    fn labels(&self) -> [Option<String>; 2] {
        let quote = |text: &str| Quoted::name(text).to_string();
        match self {
            Self::Unverified(None) => [None, None],
            Self::Unverified(Some(headers)) => headers
                .each_ref()
                .map(|value| Some(quote(&String::from_utf8_lossy(value.as_ref()?.as_bytes())))),
            Self::Verified(delivery) => {
                [delivery.event(), delivery.id_for_log()].map(|text| text.map(quote))
            }
        }
    }

    fn delivery(&self) -> Option<&Delivery> {
        match self {
            Self::Unverified(_) => None,
            Self::Verified(delivery) => Some(delivery),
        }
    }
}

/// One line of the log.
struct Entry<'a> {
    level: Level,
    message: &'static str,
    code: &'static str,
    /// The status of the inner service's answer, if that was a failure.
    status: Option<StatusCode>,
    cause: Option<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Info,
    Warn,
    Error,
}

impl Report {
    pub(super) fn start(rules: &Rules) -> Self {
        Self {
            usage: Usage::default(),
            tenant: None,
            scheme: rules.scheme.clone(),
            #[cfg(feature = "tracing")]
            subject: Subject::Unverified(None),
            #[cfg(feature = "tracing")]
            span: None,
            #[cfg(feature = "metrics")]
            started: crate::runtime::Instant::now(),
            is_authentic: false,
            is_answered: false,
        }
    }

    /// Keeps what the headers say of the event and the delivery, for a request that has no
    /// [`Delivery`].
    #[inline]
    pub(super) fn note_headers(&mut self, rules: &Rules, headers: &HeaderMap) {
        #[cfg(feature = "tracing")]
        if let Subject::Unverified(labels) = &mut self.subject {
            *labels = Some(Box::new(rules.labels_in(headers)));
        }
    }

    #[inline]
    pub(super) fn note_delivery(&mut self, delivery: &Delivery) {
        #[cfg(feature = "tracing")]
        {
            self.subject = Subject::Verified(delivery.clone());
        }
    }

    pub(super) fn signature_matched(&mut self) {
        self.is_authentic = true;
        self.record_time();
    }

    /// The request goes to the inner service.
    pub(super) fn passed_on(&mut self) {
        self.count_request("verified");
        self.log(Entry {
            level: Level::Info,
            message: "webhook verified",
            code: "verified",
            status: None,
            cause: None,
        });
        // The highest level, so that a handler's errors keep their context under any level filter.
        // Without the check, `tracing` would give the `log` crate an error line for each span.
        #[cfg(feature = "tracing")]
        if tracing::span_enabled!(target: "tower_webhook", tracing::Level::ERROR) {
            let [event, id] = self.subject.labels();
            self.span = Some(Box::new(tracing::error_span!(
                target: "tower_webhook",
                "webhook",
                scheme = self.scheme.name(),
                event = event.map(display),
                delivery_id = id.map(display),
            )));
        }
    }

    #[cfg(feature = "tracing")]
    #[inline]
    pub(super) fn enter_span(&self) -> Option<tracing::span::Entered<'_>> {
        self.span.as_deref().map(tracing::Span::enter)
    }

    /// The inner service has answered, and the sender will see that.
    #[inline]
    pub(super) fn answered(&mut self, failure: Option<Failure>) {
        self.is_answered = true;
        if let Some(failure) = failure {
            self.count("tower_webhook_failures_total");
            self.log_failure("webhook handler failed", "failed", &failure);
        }
    }

    /// The layer answers the request itself.
    pub(super) fn refused(&mut self, refusal: &Refusal) {
        self.is_answered = true;
        if !self.is_authentic {
            self.record_time();
        }
        let (code, status) = (refusal.outcome.code(), refusal.outcome.status());
        self.count_request(code);
        let (level, message) = if self.is_authentic && refusal.outcome == Outcome::Unavailable {
            self.count("tower_webhook_lost_total");
            (Level::Error, "a real delivery was lost")
        } else if refusal.outcome == Outcome::Handshake {
            (Level::Info, "webhook handshake answered")
        } else if refusal.outcome == Outcome::Ignored && self.lacks_event() {
            (Level::Warn, "webhook skipped")
        } else if status.is_success() {
            (Level::Info, "webhook skipped")
        } else if status.is_server_error() {
            (Level::Error, "webhook refused")
        } else {
            (Level::Warn, "webhook refused")
        };
        self.log(Entry {
            level,
            message,
            code,
            status: None,
            cause: Some(&refusal.cause),
        });
    }

    /// The handler has finished, after its sender was acknowledged or hung up.
    pub(super) fn finished_late(&mut self, failure: Option<Failure>) {
        self.is_answered = true;
        if let Some(failure) = failure {
            self.count("tower_webhook_late_failures_total");
            let message = "webhook handler failed in the background";
            return self.log_failure(message, "failed_late", &failure);
        }
        self.log(Entry {
            level: Level::Info,
            message: "webhook handler finished in the background",
            code: "finished_late",
            status: None,
            cause: None,
        });
    }

    fn lacks_event(&self) -> bool {
        #[cfg(feature = "tracing")]
        return self.subject.delivery().is_some_and(Delivery::lacks_event);
        #[cfg(not(feature = "tracing"))]
        false
    }

    fn log_failure(&self, message: &'static str, code: &'static str, failure: &Failure) {
        self.log(Entry {
            level: Level::Error,
            message,
            code,
            status: failure.status,
            cause: Some(&failure.cause),
        });
    }

    fn log(&self, entry: Entry<'_>) {
        #[cfg(feature = "tracing")]
        {
            let name = |text: &str| display(Quoted::name(text).to_string());
            let labels = std::cell::LazyCell::new(|| self.subject.labels());
            let delivery = self.subject.delivery();
            let usage = &self.usage;
            macro_rules! event {
                ($level:ident) => {
                    tracing::event!(
                        target: "tower_webhook",
                        tracing::Level::$level,
                        code = entry.code,
                        scheme = self.scheme.name(),
                        event = labels[0].as_ref().map(display),
                        delivery_id = labels[1].as_ref().map(display),
                        size = usage.size,
                        spilled = usage.held.map(|_| usage.spilled),
                        shed = usage.held.map(|_| usage.was_shed),
                        held_in_memory = usage.held.map(|[memory, _]| memory),
                        held_on_disk = usage.held.map(|[_, disk]| disk),
                        tenant = self.tenant.as_deref().map(name),
                        secret_index = delivery.map(Delivery::secret_index),
                        secret_name = delivery.and_then(Delivery::secret_name).map(name),
                        status = entry.status.map(|status| status.as_u16()),
                        cause = entry.cause.map(|cause| display(Quoted::message(cause))),
                        "{}",
                        entry.message
                    )
                };
            }
            match entry.level {
                Level::Info => event!(INFO),
                Level::Warn => event!(WARN),
                Level::Error => event!(ERROR),
            }
        }
    }

    fn count(&self, counter: &'static str) {
        #[cfg(feature = "metrics")]
        metrics::counter!(counter, "scheme" => self.scheme.name().to_owned()).increment(1);
    }

    fn count_request(&self, code: &'static str) {
        #[cfg(feature = "metrics")]
        metrics::counter!("tower_webhook_requests_total", "scheme" => self.scheme.name().to_owned(), "code" => code).increment(1);
    }

    fn record_time(&self) {
        #[cfg(feature = "metrics")]
        metrics::histogram!("tower_webhook_verification_seconds", "scheme" => self.scheme.name().to_owned()).record(self.started.elapsed());
    }
}

impl Drop for Report {
    fn drop(&mut self) {
        if self.is_answered {
            return;
        }
        let (level, cause) = if self.is_authentic {
            self.count("tower_webhook_abandoned_total");
            (
                Level::Error,
                "the handler had not answered when the sender hung up, an outer layer cancelled the \
                 request, or the handler panicked; its work may be half done",
            )
        } else {
            self.count_request("abandoned");
            (
                Level::Warn,
                "the sender hung up, or an outer layer cancelled the request, before it was verified",
            )
        };
        self.log(Entry {
            level,
            message: "webhook abandoned",
            code: "abandoned",
            status: None,
            cause: Some(cause),
        });
    }
}
