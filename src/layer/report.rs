//! Tells the operator what became of each request, in logs and metrics.
#![cfg_attr(
    not(all(feature = "tracing", feature = "metrics")),
    allow(unused_variables, dead_code, reason = "each feature uses its own part")
)]

use super::{config::Config, ending::Ending};
use crate::{
    Delivery, Outcome, Refusal,
    engine::{Labels, Proof},
    intake::Usage,
    log::Quoted,
};
use bytes::Bytes;
use http::{HeaderMap, Response, StatusCode};
use std::sync::Arc;

/// What is known about a request so far. If it is dropped before the request has a response, it
/// reports the request as abandoned.
pub(super) struct Report {
    pub(super) config: Arc<Config>,
    /// What the headers claim. They name the request until they move into its `delivery`.
    pub(super) labels: Labels,
    pub(super) usage: Usage,
    pub(super) tenant: Option<Arc<str>>,
    delivery: Option<Delivery>,
    /// The span that the inner service runs in, if a subscriber wants it.
    #[cfg(feature = "tracing")]
    pub(super) span: Option<tracing::Span>,
    #[cfg(feature = "metrics")]
    started: crate::runtime::Instant,
    /// Whether to report the request as a real delivery, if it is lost.
    pub(super) is_authentic: bool,
    is_answered: bool,
}

enum Level {
    Info,
    Warn,
    Error,
}

impl Report {
    pub(super) fn start(config: &Arc<Config>, headers: &HeaderMap) -> Self {
        Self {
            config: Arc::clone(config),
            labels: Labels::read(&config.rules.scheme.0, headers),
            usage: Usage::default(),
            tenant: None,
            delivery: None,
            #[cfg(feature = "tracing")]
            span: None,
            #[cfg(feature = "metrics")]
            started: crate::runtime::Instant::now(),
            is_authentic: false,
            is_answered: false,
        }
    }

    pub(super) fn verified(&mut self, proof: &Proof) {
        self.delivery = Some(proof.delivery().clone());
        self.is_authentic = true;
        self.record_time();
    }

    /// The request goes to the inner service.
    pub(super) fn passed_on(&mut self) {
        self.count_request("verified");
        self.log(Level::Info, "webhook verified", "verified", None, None);
        // The highest level, so that a handler's errors keep their context under any level filter.
        // Without the check, `tracing` would give the `log` crate an error line for each span.
        #[cfg(feature = "tracing")]
        if tracing::span_enabled!(target: "tower_webhook", tracing::Level::ERROR) {
            let [event, id] = self.event_and_id();
            self.span = Some(tracing::error_span!(
                target: "tower_webhook",
                "webhook",
                scheme = self.scheme(),
                event = event.map(display),
                delivery_id = id.map(display),
            ));
        }
    }

    /// The inner service has answered, and the sender will see that.
    pub(super) fn answered(&mut self, ending: &Ending) {
        self.is_answered = true;
        if let Ending::Failed { status, cause } = ending {
            self.count("tower_webhook_failures_total");
            self.log(
                Level::Error,
                "webhook handler failed",
                "failed",
                *status,
                Some(cause),
            );
        }
    }

    /// The handler has finished, after its sender was acknowledged or hung up.
    pub(super) fn finished_late(&mut self, ending: &Ending) {
        self.is_answered = true;
        if let Ending::Failed { status, cause } = ending {
            self.count("tower_webhook_late_failures_total");
            let message = "webhook handler failed in the background";
            self.log(Level::Error, message, "failed_late", *status, Some(cause));
        } else {
            let message = "webhook handler finished in the background";
            self.log(Level::Info, message, "finished_late", None, None);
        }
    }

    /// Reports a refusal, and makes its response.
    pub(super) fn refuse(&mut self, refusal: &Refusal) -> Response<Bytes> {
        self.log_refusal(refusal);
        self.config.respond(refusal.outcome)
    }

    /// The layer answers the request itself.
    pub(super) fn log_refusal(&mut self, Refusal { outcome, cause, .. }: &Refusal) {
        self.is_answered = true;
        if self.delivery.is_none() {
            self.record_time();
        }
        self.count_request(outcome.code());
        let (level, message) = match outcome {
            Outcome::Unavailable if self.is_authentic => {
                self.count("tower_webhook_lost_total");
                (Level::Error, "a real delivery was lost")
            }
            Outcome::Handshake => (Level::Info, "webhook handshake answered"),
            Outcome::Ignored if self.delivery.as_ref().is_some_and(Delivery::lacks_event) => {
                (Level::Warn, "webhook skipped")
            }
            _ if outcome.status().is_success() => (Level::Info, "webhook skipped"),
            _ if outcome.status().is_server_error() => (Level::Error, "webhook refused"),
            _ => (Level::Warn, "webhook refused"),
        };
        self.log(level, message, outcome.code(), None, Some(cause));
    }

    /// `status` is that of the inner service's response, if that was a failure.
    fn log(
        &self,
        level: Level,
        message: &str,
        code: &str,
        status: Option<StatusCode>,
        cause: Option<&str>,
    ) {
        #[cfg(feature = "tracing")]
        {
            let event_and_id = std::cell::LazyCell::new(|| self.event_and_id());
            let (delivery, usage) = (self.delivery.as_ref(), &self.usage);
            macro_rules! event {
                ($level:ident) => {
                    tracing::event!(
                        target: "tower_webhook",
                        tracing::Level::$level,
                        code,
                        scheme = self.scheme(),
                        event = event_and_id[0].as_ref().map(display),
                        delivery_id = event_and_id[1].as_ref().map(display),
                        size = usage.size,
                        spilled = usage.held.map(|_| usage.spilled),
                        shed = usage.held.map(|_| usage.was_shed),
                        held_in_memory = usage.held.map(|[memory, _]| memory),
                        held_on_disk = usage.held.map(|[_, disk]| disk),
                        tenant = self.tenant.as_deref().map(quote).map(display),
                        secret_index = delivery.map(Delivery::secret_index),
                        secret_name = delivery.and_then(Delivery::secret_name).map(quote).map(display),
                        status = status.map(|status| status.as_u16()),
                        cause = cause.map(|cause| display(Quoted::causes(cause))),
                        "{message}",
                    )
                };
            }
            match level {
                Level::Info => event!(INFO),
                Level::Warn => event!(WARN),
                Level::Error => event!(ERROR),
            }
        }
    }

    /// This may parse the body, so call it only for a line or a span that is enabled.
    #[cfg(feature = "tracing")]
    fn event_and_id(&self) -> [Option<String>; 2] {
        match &self.delivery {
            Some(delivery) => [delivery.event(), delivery.id_for_log()].map(|text| text.map(quote)),
            None => [&self.labels.event, &self.labels.id]
                .map(|value| Some(quote(&String::from_utf8_lossy(value.as_ref()?.as_bytes())))),
        }
    }

    fn scheme(&self) -> &str {
        self.config.rules.scheme.name()
    }

    fn count(&self, counter: &'static str) {
        #[cfg(feature = "metrics")]
        metrics::counter!(counter, "scheme" => self.scheme().to_owned()).increment(1);
    }

    fn count_request(&self, code: &'static str) {
        #[cfg(feature = "metrics")]
        metrics::counter!("tower_webhook_requests_total", "scheme" => self.scheme().to_owned(), "code" => code).increment(1);
    }

    fn record_time(&self) {
        #[cfg(feature = "metrics")]
        metrics::histogram!("tower_webhook_verification_seconds", "scheme" => self.scheme().to_owned()).record(self.started.elapsed());
    }
}

fn quote(name: &str) -> String {
    Quoted::name(name).to_string()
}

impl Drop for Report {
    fn drop(&mut self) {
        let (level, cause) = if self.is_answered {
            return;
        } else if self.is_authentic {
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
        self.log(level, "webhook abandoned", "abandoned", None, Some(cause));
    }
}
