//! Stands in for the replay guard's lease without the `replay` feature, where there is never one.

use std::task::{Context, Poll};

pub(super) enum Lease {}

impl Lease {
    pub(super) fn poll_renew(&mut self, _: &mut Context<'_>) {
        match *self {}
    }

    pub(super) fn poll_settle(&mut self, _handled: bool, _: &mut Context<'_>) -> Poll<()> {
        match *self {}
    }
}
