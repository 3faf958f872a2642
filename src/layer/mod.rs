//! The verifying layer. Start reading at `steps::check`, which is what happens to a request.

#[cfg(feature = "axum")]
pub(crate) mod axum_limit;
mod config;
mod ending;
mod filter;
mod future;
mod handle;
#[cfg_attr(not(feature = "payload"), path = "no_handshake.rs")]
mod handshake;
mod layers;
#[cfg(not(feature = "replay"))]
mod no_replay;
mod report;
mod service;
mod steps;
mod tenant;

// Rustdoc lists methods in the order of their modules. These come last, so that `new` is first.
mod options;

mod acknowledge;

pub use acknowledge::{
    AcknowledgingFuture, AcknowledgingLayer, AcknowledgingService, RunningHandlers,
};
pub use future::ResponseFuture;
pub use layers::{GithubSignature, WebhookLayer};
pub use service::WebhookService;
pub use tenant::Tenant;
