//! A yardstick for the fixed cost: only what the layer owes a small, signed GitHub delivery, fused
//! by hand. It has no bounds, schemes, rotation or refusals, and panics on any other request.

use axum::extract::DefaultBodyLimit;
use hmac::{Hmac, KeyInit, Mac};
use http::{HeaderValue, Request};
use http_body::Body;
use sha2::Sha256;
use std::{
    hint::black_box,
    pin::pin,
    task::{Context, Poll, Waker},
};
use tower::service_fn;
use tower_webhook::service::BufferedBody;
use tower_webhook_benches::*;

/// Stands for `Delivery`: the event, the id and the hook id.
type Labels = [Option<HeaderValue>; 3];

pub fn least() -> impl Contender {
    let key = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    service_fn(move |request: Request<Frames>| {
        let (mut parts, body) = request.into_parts();
        let (mut signature, mut labels) = ([0; 32], Labels::default());
        for (name, value) in &parts.headers {
            match name.as_str() {
                "x-hub-signature-256" => {
                    const_hex::decode_to_slice(&value.as_bytes()[7..], &mut signature).unwrap();
                }
                "content-length" => _ = black_box(value.to_str().unwrap().parse::<u64>()),
                "x-github-event" => labels[0] = Some(value.clone()),
                "x-github-delivery" => labels[1] = Some(value.clone()),
                "x-github-hook-id" => labels[2] = Some(value.clone()),
                _ => {}
            }
        }
        let Poll::Ready(Some(Ok(frame))) =
            pin!(body).poll_frame(&mut Context::from_waker(Waker::noop()))
        else {
            panic!("the body is not ready");
        };
        let data = frame.into_data().unwrap();
        let digest = key.clone().chain_update(&data).finalize().into_bytes();
        assert!(digest == signature);

        parts.extensions.insert(labels);
        let mut request = Request::from_parts(parts, BufferedBody::from(data));
        DefaultBodyLimit::max(25 * MIB).apply(&mut request);
        handler(request)
    })
}
