//! Stands in for GitHub, over a real connection.
#![allow(dead_code, unreachable_pub, reason = "each user needs a part")]

use axum::{
    BoxError,
    body::{Body, Bytes, to_bytes},
    http::{HeaderMap, Request},
};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use tower_webhook::{Scheme, Signer};

pub const SECRET: &str = "It's a Secret to Everybody";
pub const ACCEPTED: &str = "202 accepted";
pub const DUPLICATE: &str = "200 duplicate";
pub const UNAVAILABLE: &str = "503 unavailable";

#[derive(Clone)]
pub struct Sender {
    client: Client<HttpConnector, Body>,
    signer: Signer,
    origin: String,
}

impl Sender {
    pub fn to(origin: &str) -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        Self {
            client: Client::builder(TokioExecutor::new()).build(connector),
            signer: Signer::new(Scheme::github(), SECRET),
            origin: origin.into(),
        }
    }

    /// Gives the status and the code that starts the text, as in `503 unavailable`.
    pub async fn post(
        &self,
        path: &str,
        headers: HeaderMap,
        body: Bytes,
    ) -> Result<String, BoxError> {
        let mut request = Request::post(format!("{}{path}", self.origin)).body(body.into())?;
        *request.headers_mut() = headers;
        let (head, body) = self.client.request(request).await?.into_parts();
        let body = to_bytes(Body::new(body), 4096).await?;
        let code = str::from_utf8(&body)?.split(':').next().unwrap().trim();
        Ok(format!("{} {code}", head.status.as_u16()))
    }

    pub fn headers(&self, event: &str, id: &str, body: &[u8]) -> HeaderMap {
        let mut headers = self.signer.sign(body);
        headers.insert("x-github-event", event.parse().unwrap());
        headers.insert("x-github-delivery", id.parse().unwrap());
        headers
    }

    pub async fn try_send(&self, event: &str, id: &str, body: Bytes) -> Result<String, BoxError> {
        self.post("/webhook", self.headers(event, id, &body), body)
            .await
    }

    pub async fn send(&self, event: &str, id: &str, body: impl Into<Bytes>) -> String {
        self.try_send(event, id, body.into()).await.unwrap()
    }
}
