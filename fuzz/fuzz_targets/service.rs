//! The service, under any frames, lengths and bounds, agrees with a one-shot HMAC.
#![no_main]

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::{Request, Response};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use libfuzzer_sys::fuzz_target;
use std::{convert::Infallible, io};
use tower::{Layer, ServiceExt, service_fn};
use tower_webhook::{GithubSignature, Keyring, Outcome, service::BufferedBody};

/// Each frame is a piece repeated, so that a short input reaches the budget.
type Input<'a> = (
    Vec<(&'a [u8], u16)>,
    Option<u32>,
    u32,
    u32,
    Option<u8>,
    bool,
    bool,
);

fuzz_target!(|input: Input| {
    let (pieces, declared, limit, budget, flipped, fails, is_second) = input;
    let bounded = |number: u32| number as usize % 600_000;
    let (declared, limit) = (declared.map(bounded), bounded(limit));
    let frame =
        |(piece, times): &(&[u8], u16)| piece[..piece.len().min(3)].repeat(usize::from(*times));
    let frames: Vec<_> = pieces.iter().take(12).map(frame).collect();
    let body = frames.concat();

    let mut digest = Hmac::<sha2::Sha256>::new_from_slice(b"key")
        .unwrap()
        .chain_update(&body)
        .finalize()
        .into_bytes();
    if let Some(bit) = flipped {
        digest[usize::from(bit / 8)] ^= 1 << (bit % 8);
    }
    let mut request = Request::post("/").header(
        "x-hub-signature-256",
        format!("sha256={}", hex::encode(digest)),
    );
    if let Some(declared) = declared {
        request = request.header("content-length", declared);
    }
    let frames = frames
        .into_iter()
        .map(|frame| Ok(Frame::data(Bytes::from(frame))));
    let frames =
        futures_util::stream::iter(frames.chain(fails.then(|| Err(io::Error::other("reset")))));

    let secrets = if is_second {
        ["other", "key"]
    } else {
        ["key", "other"]
    };
    let layer = GithubSignature::new(Keyring::try_new(secrets).unwrap())
        .max_body_size(limit)
        .memory_budget(3 * bounded(budget));
    let echo = service_fn(|request: Request<BufferedBody>| async {
        Ok::<_, Infallible>(Response::new(request.into_body()))
    });
    let response = futures_executor::block_on(
        layer
            .layer(echo)
            .oneshot(request.body(StreamBody::new(frames)).unwrap()),
    )
    .unwrap();

    let expected = match () {
        () if body.len().max(declared.unwrap_or(0)) > limit => Some(Outcome::BodyTooLarge),
        () if fails => Some(Outcome::BodyUnreadable),
        () => flipped.map(|_| Outcome::SignatureMismatch),
    };
    assert_eq!(response.extensions().get().copied(), expected);
    if expected.is_none() {
        assert!(
            futures_executor::block_on(response.collect())
                .unwrap()
                .to_bytes()
                == body
        );
    }
});
