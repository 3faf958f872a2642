//! Stands in for `handshake` without the `payload` feature, where no handshake is answered.

use super::{
    config::Config,
    steps::{Arrival, Stop},
};
use crate::{Refusal, engine::Proof};
use http::request::Parts;

pub(super) async fn answer_unsigned(_: &Config, _: &mut Arrival, stop: Stop) -> Stop {
    stop
}

pub(super) fn answer_verified(_: &Config, _: &Parts, _: &Proof, _: &[u8]) -> Result<(), Stop> {
    Ok(())
}

pub(super) fn explain_ignored(
    _: &Config,
    _: &Parts,
    _: &Proof,
    _: &[u8],
    refusal: Refusal,
) -> Refusal {
    refusal
}
