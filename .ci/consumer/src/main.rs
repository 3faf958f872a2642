//! A user's project, outside the checkout. `run` builds it, and then breaks it as users do.

use axum::{Router, http::Request, routing::post};
use tower::ServiceExt;
use tower_webhook::{GithubSignature, Scheme, Signer};

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let secret = "a secret";
    let app = Router::new()
        .route("/webhook", post(|body: String| async { body }))
        .layer(GithubSignature::new(secret));

    for (key, status) in [(secret, 200), ("a guess", 403)] {
        let mut request = Request::post("/webhook").body(String::from("{}")).unwrap();
        *request.headers_mut() = Signer::new(Scheme::github(), key).sign("{}");
        let response = app.clone().oneshot(request).await.unwrap();
        assert_eq!(response.status(), status);
    }
}
