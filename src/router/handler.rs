//! An Axum handler whose type has been erased, so that one table holds them all.

use crate::BoxFuture;
use axum::{extract::Request, handler::Handler, response::Response};
use std::{any::type_name, sync::Arc};

pub(super) struct BoxHandler<S> {
    /// The function's path, which says in a log which of several handlers failed.
    pub(super) path: &'static str,
    call: Box<dyn Fn(Request, S) -> BoxFuture<Response> + Send + Sync>,
}

impl<S> BoxHandler<S> {
    pub(super) fn new<H: Handler<T, S>, T: 'static>(handler: H) -> Arc<Self> {
        Arc::new(Self {
            path: type_name::<H>(),
            call: Box::new(move |request, state| Box::pin(handler.clone().call(request, state))),
        })
    }

    pub(super) fn call(&self, request: Request, state: S) -> BoxFuture<Response> {
        (self.call)(request, state)
    }
}
