//! The two layers and their constructors.

use super::{
    Tenant, WebhookService,
    config::{Config, SecretSource},
    tenant,
};
use crate::{BoxError, ConfigError, IntoKeyring, Scheme, error::or_panic, secret::Purpose};
use http::request::Parts;
use std::sync::Arc;

/// A layer that lets a request through only if GitHub signed its body.
///
/// It reads the body within bounds of size, time and memory, checks `X-Hub-Signature-256` in
/// constant time, and gives the inner service the same bytes and a [`Delivery`](crate::Delivery).
/// It answers any other request itself, with an [`Outcome`](crate::Outcome).
///
/// ```
/// use axum::{Router, routing::post};
/// use tower_webhook::GithubSignature;
///
/// # let secret = "a secret";
/// let app: Router = Router::new()
///     .route("/webhook", post(|body: String| async move { println!("{body}") }))
///     .layer(GithubSignature::new(secret));
/// ```
///
/// On a `Router` it covers every route added **before** it, and no other. A handler that takes a
/// [`Delivery`](crate::Delivery) fails closed if it was left outside. For other senders,
/// [`WebhookLayer`] has these options too.
///
/// On plain hyper, wrap a Tower service, and adapt the result:
///
/// ```
/// use http::{Request, Response};
/// use tower_webhook::{GithubSignature, service::BufferedBody};
///
/// let service = tower::ServiceBuilder::new()
///     .layer(GithubSignature::new("a secret"))
///     .service_fn(|request: Request<BufferedBody>| async {
///         let size = request.into_body().into_bytes().len();
///         Ok::<_, std::convert::Infallible>(Response::new(format!("{size} bytes")))
///     });
/// let for_hyper = hyper_util::service::TowerToHyperService::new(service);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GithubSignature {
    pub(super) config: Arc<Config>,
}

impl GithubSignature {
    /// Makes the layer from text or bytes, taken as they are, or from a [`Secret`](crate::Secret)
    /// or a [`Keyring`](crate::Keyring).
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) returns an error, as for an empty secret.
    #[track_caller]
    pub fn new(secret: impl IntoKeyring) -> Self {
        or_panic(Self::try_new(secret))
    }

    /// Like [`new`](Self::new), with an error in place of the panic.
    ///
    /// # Errors
    ///
    /// If the secret is empty, all zero bytes, or a public key.
    pub fn try_new(secret: impl IntoKeyring) -> Result<Self, ConfigError> {
        let WebhookLayer { config } = WebhookLayer::try_new(Scheme::github(), secret)?;
        Ok(Self { config })
    }

    /// Makes a layer that looks up each request's secrets. See [`Tenant`].
    pub fn for_tenants<F, Fut, E>(lookup: F) -> Self
    where
        F: Fn(Parts) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Option<Tenant>, E>> + Send + 'static,
        E: Into<BoxError>,
    {
        let WebhookLayer { config } = WebhookLayer::for_tenants(Scheme::github(), lookup);
        Self { config }
    }
}

/// [`GithubSignature`] for any [`Scheme`], with the same bounds, outcomes and options.
///
/// With several senders, put each layer on its own route. On the `Router`, the later layer would
/// cover the earlier route too, and refuse its deliveries.
///
/// ```
/// use axum::{Router, routing::post};
/// use tower_webhook::{GithubSignature, Scheme, WebhookLayer};
///
/// # async fn on_github() {}
/// # async fn on_stripe() {}
/// let github = GithubSignature::new("a secret");
/// let stripe = WebhookLayer::new(Scheme::stripe(), "whsec_another_secret");
/// let app: Router = Router::new()
///     .route("/github", post(on_github).route_layer(github))
///     .route("/stripe", post(on_stripe).route_layer(stripe));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct WebhookLayer {
    pub(super) config: Arc<Config>,
}

impl WebhookLayer {
    /// Makes the layer from text or bytes, taken as they are, or from a [`Secret`](crate::Secret)
    /// or a [`Keyring`](crate::Keyring).
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) returns an error.
    #[track_caller]
    pub fn new(scheme: Scheme, secret: impl IntoKeyring) -> Self {
        or_panic(Self::try_new(scheme, secret))
    }

    /// Like [`new`](Self::new), with an error in place of the panic.
    ///
    /// # Errors
    ///
    /// If a secret is empty, or not in the form that the scheme needs, or if the scheme needs a
    /// feature that is off.
    pub fn try_new(scheme: Scheme, secret: impl IntoKeyring) -> Result<Self, ConfigError> {
        scheme.check_features()?;
        let keyring = secret
            .into_keyring()?
            .require(scheme.0.key_format(), Purpose::Verifying)?;
        Ok(Self {
            config: Config::new(scheme, SecretSource::Keyring(keyring)),
        })
    }

    /// Makes a layer that looks up each request's secrets. See [`Tenant`].
    ///
    /// # Panics
    ///
    /// If the scheme needs a feature that is off.
    #[track_caller]
    pub fn for_tenants<F, Fut, E>(scheme: Scheme, lookup: F) -> Self
    where
        F: Fn(Parts) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<Option<Tenant>, E>> + Send + 'static,
        E: Into<BoxError>,
    {
        or_panic(scheme.check_features());
        Self {
            config: Config::new(scheme, SecretSource::Lookup(tenant::Lookup::new(lookup))),
        }
    }
}

impl<S: Clone> tower_layer::Layer<S> for GithubSignature {
    type Service = WebhookService<S>;

    fn layer(&self, inner: S) -> WebhookService<S> {
        WebhookService::new(inner, Arc::clone(&self.config))
    }
}

impl<S: Clone> tower_layer::Layer<S> for WebhookLayer {
    type Service = WebhookService<S>;

    fn layer(&self, inner: S) -> WebhookService<S> {
        WebhookService::new(inner, Arc::clone(&self.config))
    }
}

/// For keeping GitHub's layer in one collection or variable with those of other senders. It keeps
/// its options.
impl From<GithubSignature> for WebhookLayer {
    fn from(GithubSignature { config }: GithubSignature) -> Self {
        Self { config }
    }
}
