//! The layer beside tower-http's layers and Axum's `from_fn`, in the orders that the docs give.

use crate::support::*;
use axum::{
    Router,
    extract::Request,
    middleware::{Next, from_fn},
    response::Response,
    routing,
};
use bytes::Bytes;
use std::io::Write;
use tower::ServiceBuilder;
use tower_http::{
    decompression::RequestDecompressionLayer, limit::RequestBodyLimitLayer, trace::TraceLayer,
};
use tower_webhook::{Delivery, GithubSignature};

fn routes() -> Router {
    Router::new().route("/webhook", routing::post(|body: Bytes| async { body }))
}

fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap().into()
}

fn compressed(signed_for: &[u8], plain: &[u8]) -> Request {
    signed_as(signed_for, gzip(plain).into()).with("content-encoding", "gzip")
}

async fn saw_delivery(request: Request, next: Next) -> Response {
    let saw = request.extensions().get::<Delivery>().is_some();
    let mut response = next.run(request).await;
    response
        .headers_mut()
        .append("x-saw", saw.to_string().parse().unwrap());
    response
}

#[tokio::test]
async fn the_documented_order_works_on_a_router_and_in_a_service_builder() {
    let layer = GithubSignature::new(SECRET);
    let stacked = routes()
        .layer(from_fn(saw_delivery))
        .layer(layer.clone())
        .layer(from_fn(saw_delivery))
        .layer(RequestBodyLimitLayer::new(100))
        .layer(TraceLayer::new_for_http());
    let built = routes().layer(
        ServiceBuilder::new()
            .layer(TraceLayer::new_for_http())
            .layer(from_fn(saw_delivery))
            .layer(RequestBodyLimitLayer::new(100))
            .layer(layer)
            .map_request(|request: http::Request<_>| request.map(TestBody::new))
            .layer(from_fn(saw_delivery)),
    );
    for app in [stacked, built] {
        let response = call(app.clone(), signed("body")).await;
        assert_eq!(response.text(), "body");
        assert_eq!(
            Vec::from_iter(response.headers().get_all("x-saw")),
            ["true", "false"]
        );
        let response = call(app.clone(), forged("body")).await;
        assert_eq!(response.verdict(), MISMATCH);
        assert_eq!(
            Vec::from_iter(response.headers().get_all("x-saw")),
            ["false"]
        );
        assert_eq!(
            call(app, signed_in_frames(&pattern(101), 10))
                .await
                .verdict(),
            TOO_LARGE
        );
    }
}

#[tokio::test]
async fn the_layer_never_decompresses() {
    let (app, wire) = (routes().layer(GithubSignature::new(SECRET)), gzip(b"plain"));
    assert_eq!(
        call(app.clone(), compressed(&wire, b"plain")).await.body(),
        &wire
    );
    assert_eq!(
        call(app, compressed(b"plain", b"plain")).await.verdict(),
        MISMATCH
    );
}

#[tokio::test]
async fn decompression_goes_inside_if_the_compressed_bytes_are_signed() {
    let app = routes()
        .layer(RequestDecompressionLayer::new())
        .layer(GithubSignature::new(SECRET).max_body_size(10 * KIB));
    assert_eq!(
        call(app.clone(), compressed(&gzip(b"plain"), b"plain"))
            .await
            .text(),
        "plain"
    );
    let bomb = vec![0; MIB];
    assert_eq!(
        call(app, compressed(&gzip(&bomb), &bomb)).await.verdict(),
        "413 passed"
    );
}

#[tokio::test]
async fn decompression_goes_outside_if_the_plain_bytes_are_signed() {
    let app = routes()
        .layer(GithubSignature::new(SECRET).max_body_size(10 * KIB))
        .layer(RequestDecompressionLayer::new());
    assert_eq!(
        call(app.clone(), compressed(b"plain", b"plain"))
            .await
            .text(),
        "plain"
    );
    assert_eq!(
        call(app, compressed(b"", &vec![0; MIB])).await.verdict(),
        TOO_LARGE
    );
}
