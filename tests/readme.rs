//! The README's server is `examples/hello.rs`, and this runs it.

mod support;

use axum::{Router, routing::post};
use hello::{app, webhook};
use support::{RequestExt, ResponseExt, SECRET, call, forged, signed, wire};
use tower_webhook::{GithubSignature, Secret};

#[path = "../examples/hello.rs"]
#[allow(dead_code, reason = "`tests/examples.rs` runs its `main`")]
mod hello;

#[test]
fn the_readme_shows_the_example_as_it_is() {
    let (_, code) = include_str!("../examples/hello.rs")
        .split_once("\n\n")
        .unwrap();
    assert!(include_str!("../README.md").contains(&format!("```rust,no_run\n{code}```")));
}

#[tokio::test]
async fn it_takes_a_json_hook_and_a_form_hook_and_no_forgery() {
    let server = wire::serve(app(Secret::try_new(SECRET).unwrap())).await;
    for (content_type, body) in [
        ("application/json", r#"{"repository":{"full_name":"a/b"}}"#),
        (
            "application/x-www-form-urlencoded",
            "payload=%7B%22repository%22%3A%7B%22full_name%22%3A%22a%2Fb%22%7D%7D",
        ),
    ] {
        let send = |request: http::Request<_>| {
            wire::send(
                server,
                request
                    .with("content-type", content_type)
                    .with("x-github-event", "ping"),
            )
        };
        assert_eq!(send(signed(body)).await.text(), "got ping for \"a/b\"\n");
        assert_eq!(send(forged(body)).await.status(), 403);
    }
}

#[tokio::test]
async fn it_fails_closed_if_the_route_is_added_after_the_layer() {
    let misplaced = Router::new()
        .layer(GithubSignature::new(SECRET))
        .route("/webhook", post(webhook));
    assert_eq!(
        wire::summary(&call(misplaced, forged("{}")).await),
        "500 missing_layer"
    );
}

#[test]
fn the_first_delivery_shows_the_test_below_as_it_is() {
    let page = include_str!("../docs/first-delivery.md");
    let (_, rest) = page.split_once("```rust,ignore\n").unwrap();
    let (code, _) = rest.split_once("```").unwrap();
    assert!(code.contains("app(secret)") && include_str!("readme.rs").ends_with(code));
}

#[cfg(test)]
mod tests {
    use super::app;
    use axum::body::to_bytes;
    use tower::ServiceExt;
    use tower_webhook::{Scheme, Secret, Signer};

    #[tokio::test]
    async fn a_push_is_handled() {
        let secret = Secret::try_new("a test secret").unwrap();
        let github = Signer::new(Scheme::github(), &secret);
        let body = r#"{"repository":{"full_name":"me/site"}}"#;
        let request = github.request("/webhook", "push", body).unwrap();

        let response = app(secret).oneshot(request).await.unwrap();

        assert_eq!(response.status(), 200);
        let text = to_bytes(response.into_body(), 1024).await.unwrap();
        assert_eq!(text, "got push for \"me/site\"\n");
    }
}
