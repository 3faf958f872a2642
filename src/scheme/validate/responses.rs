//! Checks that no response says the opposite of its outcome, or gives a signature away.

use super::{Checked, require};
use crate::scheme::{BodyForm, Description};
use http::StatusCode;

pub(super) fn check(scheme: &Description) -> Checked {
    let responses = &scheme.responses;
    let is_error = |status: StatusCode| status.is_client_error() || status.is_server_error();
    require(
        (responses.mismatch_status).is_none_or(|status| status.is_client_error()),
        "`mismatch_status` must be a 4xx",
    )?;
    require(
        responses.retry_status.is_none_or(is_error),
        "`retry_status` must be a 4xx or a 5xx",
    )?;
    require(
        (responses.success_status).is_none_or(|status| status.is_success()),
        "`success_status` must be a 2xx",
    )?;
    let Some(handshake) = scheme.handshake else {
        return Ok(());
    };
    // Such a reply is a signature of text that the caller chose. Either the caller has been
    // verified, or that text must be refused as a delivery.
    for exchange in handshake.exchanges().iter().filter(|one| one.signs_reply()) {
        require(
            scheme.body_form() == BodyForm::Raw
                && scheme.algorithm.is_hmac()
                && scheme.ed25519_prefix.is_none(),
            &format!("{handshake:?}'s handshake needs an HMAC that covers `Part::Body`"),
        )?;
        require(
            exchange.is_verified || scheme.refused_bodies.allows_only_objects(),
            &format!(
                "{handshake:?}'s handshake signs a stranger's text, which must not pass as a \
                 delivery; add `.refuse_bodies([\"*\"])`"
            ),
        )?;
    }
    Ok(())
}
