//! Receives GitHub events on AWS Lambda, behind API Gateway or a function URL.
//!
//! ```sh
//! cargo build --release -p tower-webhook-lambda
//! ```
//!
//! Deploy the binary as `bootstrap`, with `WEBHOOK_SECRET` set. `lambda_http` undoes the gateway's
//! base64, so the layer sees the bytes that GitHub signed.

#[cfg(test)]
mod tests;

use lambda_http::{Error, Request, Response, Service, http, service_fn, tower::Layer};
use tower_webhook::{
    GithubSignature, Secret,
    service::{BufferedBody, ResponseBody},
};

#[tokio::main]
async fn main() -> Result<(), Error> {
    lambda_http::tracing::init_default_subscriber();
    lambda_http::run(function(Secret::from_env("WEBHOOK_SECRET")?)).await
}

fn function(
    secret: Secret,
) -> impl Service<Request, Response = Response<ResponseBody<String>>, Error = Error, Future: Send> {
    GithubSignature::new(secret).layer(service_fn(webhook))
}

async fn webhook(request: http::Request<BufferedBody>) -> Result<Response<String>, Error> {
    let body = request.into_body().into_bytes();
    Ok(Response::new(format!("{} bytes", body.len())))
}
