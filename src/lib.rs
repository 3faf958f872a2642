#![doc = include_str!("manual/links.md")]
#![doc = include_str!("../README.md")]
//!
//! ## Where to look
//!
//! | To | See |
//! |---|---|
//! | Verify GitHub, and set any option | [`GithubSignature`] |
//! | Verify another sender | [`WebhookLayer`], [`Scheme`] |
//! | Describe a sender that has no preset | [`SchemeBuilder`], and the [`scheme`] module |
//! | Load or rotate secrets, or look them up | [`Secret`], [`Keyring`], [`Tenant`] |
//! | Write a handler | [`Delivery`], `Payload`, `GithubEvent`, `HandlerError` |
//! | Give each event its own handler | `EventRouter` |
//! | Let a slow handler finish | [`AcknowledgingLayer`] |
//! | Keep a delivery in a durable queue | `StoredDelivery` |
//! | Know why a request was refused | [`Outcome`] |
//! | Test your handlers, or send webhooks | [`Signer`], [`SigningLayer`] |
//! | Verify without Tower | [`Verifier`] |
//! | Handle each delivery once | the `replay` module |
#![warn(unreachable_pub)]
// On docs.rs, each item gets a label with the feature that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

// Core: no Tower, no async, no I/O on the request path.
mod body;
mod compression;
mod engine;
mod error;
mod event_names;
#[cfg(feature = "payload")]
mod form;
mod log;
mod outcome;
#[cfg(feature = "payload")]
mod payload;
pub mod scheme;
mod secret;
mod unique;
mod wall_clock;

// Ground.
mod runtime;

// Parts.
mod intake;
#[cfg(feature = "replay")]
pub mod replay;

// Layers.
mod layer;
mod signed_request;
mod signing;

// Edges.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "axum")]
mod extract;
#[cfg(feature = "axum")]
mod handler_error;
#[cfg(feature = "router")]
mod router;
#[cfg(all(feature = "axum", feature = "serde"))]
mod stored;

pub use engine::{Delivery, Signer, Verifier};
pub use error::ConfigError;
#[cfg(feature = "axum")]
pub use extract::ExtractRejection;
#[cfg(feature = "axum")]
pub use handler_error::HandlerError;
pub use layer::{AcknowledgingLayer, GithubSignature, RunningHandlers, Tenant, WebhookLayer};
pub use outcome::{FailureCause, Outcome, Refusal};
#[cfg(feature = "payload")]
pub use payload::{GithubAccount, GithubEvent, GithubRepository, Payload, PayloadError};
#[cfg(feature = "router")]
pub use router::EventRouter;
pub use scheme::{Encoding, Scheme, SchemeBuilder};
pub use secret::{IntoKeyring, IntoSecret, Keyring, Secret};
pub use signing::SigningLayer;
#[cfg(all(feature = "axum", feature = "serde"))]
pub use stored::StoredDelivery;

/// The services, futures and bodies that the layers make. Most code never names them.
pub mod service {
    pub use crate::body::{BufferedBody, ResponseBody};
    pub use crate::layer::{
        AcknowledgingFuture, AcknowledgingService, ResponseFuture, WebhookService,
    };
    pub use crate::signing::{SigningFuture, SigningService};
}

type BoxError = Box<dyn std::error::Error + Send + Sync>;
type BoxFuture<T> = std::pin::Pin<Box<dyn Future<Output = T> + Send>>;

/// Locks a mutex even if it is poisoned, so that one panic does not fail every later request.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

// The manual's Rust runs as doctests, and most of it needs the default features.
#[cfg(all(doc, any(not(doctest), all(feature = "router", feature = "spill"))))]
pub mod manual;
