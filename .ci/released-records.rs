//! Each release records deliveries in a real Redis, and today's code must find them all.
//! `.ci/released-api records` builds and runs this.

use http::{Request, Response};
use std::{
    convert::Infallible,
    os::unix::net::UnixStream,
    process::{Child, Command, Stdio},
    time::Duration,
};
use tower::{Layer, ServiceExt, service_fn};

const KEY: &str = "a2V5";
const HOUR: Duration = Duration::from_secs(3600);

/// Sends a request through one version's guarded layer, and says whether the handler ran.
/// `$options` are calls on the guard, in which `$version` names that version.
macro_rules! runs {
    ($krate:ident as $version:ident, $url:expr, $name:expr, $scheme:expr, $request:expr, [$($options:tt)*]) => {{
        use $krate as $version;
        let store = $version::replay::RedisStore::open($url).unwrap();
        let guard = $version::replay::ReplayGuard::new(store, $name, HOUR) $($options)*;
        let layer = $version::WebhookLayer::new($scheme.parse().unwrap(), KEY).replay_guard(guard);
        let handler = service_fn(|_| async { Ok::<_, Infallible>(Response::new(String::new())) });
        let response = layer.layer(handler).oneshot($request.clone()).await.unwrap();
        assert_eq!(response.status(), 200, "{}", $name);
        response.extensions().get::<$version::Outcome>().is_none()
    }};
}

/// The release handles a delivery. For today's code it is then a duplicate, but only in the same
/// application.
macro_rules! check {
    ($release:ident as $version:ident, $url:expr, $kind:literal, $scheme:literal, $event:literal, $options:tt) => {{
        let name = format!(
            "{} {} {} {} {}",
            stringify!($release),
            $kind,
            $scheme,
            $event,
            stringify!($options)
        );
        let request = signed($scheme, $event);
        assert!(
            runs!(
                $release as $version,
                $url,
                &name,
                $scheme,
                request,
                $options
            ),
            "{name}"
        );
        assert!(
            !runs!(today as $version, $url, &name, $scheme, request, $options),
            "{name}"
        );
        assert!(runs!(
            today as $version,
            $url,
            &format!("not {name}"),
            $scheme,
            request,
            $options
        ));
        println!("found: {name}");
    }};
}

fn signed(scheme: &str, event: &str) -> Request<String> {
    let body = r#"{"id":"evt_1","event":{"id":"1"}}"#;
    let signer = today::Signer::new(scheme.parse().unwrap(), KEY);
    let mut request = Request::new(body.to_owned());
    *request.headers_mut() = signer.sign_with_id("1", body).unwrap();
    for name in ["x-github-event", "x-gitea-event"] {
        request.headers_mut().insert(name, event.parse().unwrap());
    }
    request
}

struct Redis(Child);

impl Drop for Redis {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[tokio::main(flavor = "current_thread")]
#[rustfmt::skip]
async fn main() {
    let socket = std::env::temp_dir().join(format!("released-records-{}", std::process::id()));
    let mut server = Command::new("redis-server");
    server.args(["--port", "0", "--save", "", "--unixsocket"]).arg(&socket);
    let _redis = Redis(server.stdout(Stdio::null()).spawn().unwrap());
    let is_up = (0..300).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        UnixStream::connect(&socket).is_ok()
    });
    assert!(is_up, "redis-server did not start");
    let url = &*format!("unix://{}", socket.display());

    check!(release_249675c as v, url, "id", "standard-webhooks", "push", []);
    check!(release_249675c as v, url, "bytes", "github", "push", []);
    check!(release_249675c as v, url, "bytes", "github", "workflow_dispatch", []);
    check!(release_249675c as v, url, "bytes", "stripe", "push", []);
    check!(release_249675c as v, url, "bytes", "shopify", "push", []);

    check!(release_b7a466c as v, url, "id", "standard-webhooks", "push", []);
    check!(release_b7a466c as v, url, "bytes", "github", "push", []);
    check!(release_b7a466c as v, url, "bytes", "github", "workflow_dispatch", []);
    check!(release_b7a466c as v, url, "bytes", "shopify", "push", [.identity(v::replay::Identity::SignedOnly)]);
    check!(release_b7a466c as v, url, "event", "stripe", "push", []);
    check!(release_b7a466c as v, url, "event", "pagerduty", "push", [.identity(v::replay::Identity::WithDeliveryId)]);
    check!(release_b7a466c as v, url, "delivery", "shopify", "push", []);
    check!(release_b7a466c as v, url, "delivery", "github", "label", [.identity(v::replay::Identity::WithDeliveryId)]);
    check!(release_b7a466c as v, url, "delivery", "github", "push", [.identify_with(|_, _, _| None)]);
    check!(release_b7a466c as v, url, "delivery", "github", "label", [.identify_with(|_, _, _| None)]);
    check!(release_b7a466c as v, url, "custom", "github", "label", [.identify_with(|_, _, _| Some("a".into()))]);

    check!(release_d9c41e6 as v, url, "id", "standard-webhooks", "push", []);
    check!(release_d9c41e6 as v, url, "event", "stripe", "push", []);
    check!(release_d9c41e6 as v, url, "delivery", "shopify", "push", []);
    check!(release_d9c41e6 as v, url, "bytes", "github", "push", []);
    check!(release_d9c41e6 as v, url, "delivery", "github", "label", []);
    check!(release_d9c41e6 as v, url, "delivery", "gitea", "create", []);
    check!(release_d9c41e6 as v, url, "delivery", "github", "push", [.identify_with(|_, _, _| None)]);
    check!(release_d9c41e6 as v, url, "delivery", "github", "label", [.identify_with(|_, _, _| None)]);
    check!(release_d9c41e6 as v, url, "bytes", "github", "label", [.identity(v::replay::Identity::SignedOnly)]);
    check!(release_d9c41e6 as v, url, "delivery", "github", "push", [.identity(v::replay::Identity::WithDeliveryId)]);
    check!(release_d9c41e6 as v, url, "custom", "github", "label", [.identify_with(|_, _, _| Some("a".into()))]);
    // This release recorded these without their delivery id, which is now part of their identity.
    check!(release_d9c41e6 as v, url, "bytes", "github", "marketplace_purchase", []);
    check!(release_d9c41e6 as v, url, "bytes", "github", "check_run", []);
    check!(release_d9c41e6 as v, url, "bytes", "github", "unknown", []);
    check!(release_d9c41e6 as v, url, "bytes", "gitea", "unknown", []);
    check!(release_d9c41e6 as v, url, "delivery", "github", "marketplace_purchase", [.identify_with(|_, _, _| None)]);
    let _ = std::fs::remove_file(socket);
}
