//! A sender and a guarded layer for one scheme, on a clock that stands still.

use crate::support::*;
use http::Request;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use tower_webhook::{Scheme, Signer, WebhookLayer, replay::ReplayGuard};

const KEY: &str = "a2V5";

fn now() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_700_000_000)
}

pub struct Sender {
    scheme: Scheme,
    pub layer: WebhookLayer,
}

impl Sender {
    pub fn new(name: &str, guard: ReplayGuard) -> Self {
        Self::of(name.parse().unwrap(), guard)
    }

    pub fn of(scheme: Scheme, guard: ReplayGuard) -> Self {
        let layer = WebhookLayer::new(scheme.clone(), KEY).clock(now);
        Self {
            scheme,
            layer: layer.replay_guard(guard),
        }
    }

    /// A request that was signed `age` seconds ago, with `id` in the scheme's id header, if it has
    /// one.
    pub fn request(&self, age: u64, id: &str, body: &str) -> Request<TestBody> {
        let signer = Signer::new(self.scheme.clone(), KEY);
        let signer = signer.clock(move || now() - Duration::from_secs(age));
        let headers = signer.sign_with_id(id, body).unwrap();
        post(headers, body.to_owned().into())
    }

    pub async fn deliver(&self, request: Request<TestBody>) -> String {
        through(&self.layer, request).await.verdict()
    }

    /// Sends each request in turn. A row is its age, id and body, and the verdict that it must get.
    pub async fn expect(&self, rows: &[(u64, &str, &str, &str)]) {
        for &row @ (age, id, body, verdict) in rows {
            let actual = self.deliver(self.request(age, id, body)).await;
            assert_eq!(actual, verdict, "{:?} {row:?}", self.scheme);
        }
    }
}
