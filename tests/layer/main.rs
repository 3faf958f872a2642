//! The layers, the verifier and the signer, through the public API.

#[path = "../support/mod.rs"]
#[macro_use]
mod support;

mod arrivals;
mod audit;
mod boundaries;
mod bounds;
mod descriptions;
mod github;
mod handlers;
mod handshakes;
mod manners;
mod neighbours;
mod other_messages;
mod presets;
mod properties;
mod public_keys;
mod replacing;
mod schemes;
mod secrets;
mod senders;
mod signed_urls;
mod signing;
mod sockets;
mod tenants;
mod timestamps;
mod vectors;
