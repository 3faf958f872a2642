//! Finds a request's secrets through the user's lookup.

use super::steps::Arrival;
use crate::{
    BoxError, BoxFuture, ConfigError, IntoSecret, Outcome, Refusal, Secret,
    log::{self, Quoted},
    secret::{KeyFormat, SecretList},
};
use http::request::Parts;
use std::sync::Arc;

/// The answer of a tenant lookup: whose request this is, and which secrets may have signed it.
///
/// The lookup gets a copy of the request's parts, once the signature headers are well formed, or for
/// a handshake whose reply is signed.
/// **Nothing in them is verified yet.** It shares the body's deadline, and answers:
///
/// | Answer | Result |
/// |---|---|
/// | `Ok(Some(tenant))` | Verified with these secrets. The handler reads [`Delivery::tenant`](crate::Delivery::tenant) |
/// | `Ok(None)` | The same response as for a wrong secret |
/// | `Err(error)` | [`Outcome::Unavailable`]. The error is logged, not sent |
///
/// ```
/// use axum::{BoxError, RequestPartsExt, extract::Path, http::request::Parts};
/// use tower_webhook::{GithubSignature, Tenant};
///
/// # #[derive(Clone)] struct Database;
/// # impl Database { async fn secret_of(&self, _: &str) -> std::io::Result<Option<String>> { Ok(None) } }
/// # let database = Database;
/// // For the route `/hooks/{org}`.
/// let layer = GithubSignature::for_tenants(move |mut parts: Parts| {
///     // Each call needs its own handle, so clone before `async move`.
///     let database = database.clone();
///     async move {
///         let org = match parts.extract::<Path<String>>().await {
///             Ok(Path(org)) => org,
///             // A path such as `/hooks/%FF` names no tenant.
///             Err(rejection) if rejection.status().is_client_error() => return Ok(None),
///             Err(rejection) => return Err(rejection.into()),
///         };
///         let secret = database.secret_of(&org).await?;
///         // Rust cannot infer the error type of an `async` block.
///         Ok::<_, BoxError>(secret.map(|secret| Tenant::new(org, [secret])))
///     }
/// });
/// ```
#[derive(Clone, Debug)]
pub struct Tenant {
    id: Arc<str>,
    secrets: Vec<Result<Secret, ConfigError>>,
}

impl Tenant {
    /// Names a tenant and its secrets, which are tried in order. One that is empty, or that the
    /// scheme cannot use, is skipped with a warning and verifies nothing.
    ///
    /// The id goes into logs and replay keys. Give each tenant exactly one: if `Acme` and `acme`
    /// find the same secrets, a delivery can be replayed once under each.
    pub fn new(id: impl Into<String>, secrets: impl IntoIterator<Item = impl IntoSecret>) -> Self {
        Self {
            id: id.into().into(),
            secrets: secrets
                .into_iter()
                .map(|secret| secret.into_secret())
                .collect(),
        }
    }

    fn usable_secrets(self, format: KeyFormat) -> SecretList {
        let mut usable = Vec::new();
        for (index, secret) in self.secrets.into_iter().enumerate() {
            match secret.and_then(|secret| secret.keys(format).map(drop).map(|()| secret)) {
                Ok(secret) => usable.push((index, secret)),
                Err(error) => {
                    let id = Quoted::name(&self.id);
                    log::warn(format_args!(
                        "skipping secret {index} of tenant {id}: {error}"
                    ));
                }
            }
        }
        usable.into()
    }
}

type Finding = BoxFuture<Result<Option<Tenant>, BoxError>>;

#[derive(Clone)]
pub(super) struct Lookup(Arc<dyn Fn(Parts) -> Finding + Send + Sync>);

impl Lookup {
    pub(super) fn new<Fut, E>(lookup: impl Fn(Parts) -> Fut + Send + Sync + 'static) -> Self
    where
        Fut: Future<Output = Result<Option<Tenant>, E>> + Send + 'static,
        E: Into<BoxError>,
    {
        Self(Arc::new(move |parts| {
            let finding = lookup(parts);
            Box::pin(async move { finding.await.map_err(Into::into) })
        }))
    }

    /// Runs the lookup, unless it has run for this request. An unknown tenant has no secrets. Its
    /// request goes on, to fail as a forgery does.
    pub(super) async fn secrets_for(&self, arrival: &mut Arrival) -> Result<SecretList, Refusal> {
        if let Some(secrets) = &arrival.tenant_secrets {
            return Ok(Arc::clone(secrets));
        }
        let mut finding = self.0(arrival.parts.clone());
        let secrets = match arrival.deadline.run(finding.as_mut()).await {
            Some(Ok(Some(tenant))) => {
                arrival.report.tenant = Some(Arc::clone(&tenant.id));
                tenant.usable_secrets(arrival.report.config.rules.scheme.0.key_format())
            }
            Some(Ok(None)) => Arc::default(),
            Some(Err(error)) => {
                return Err(
                    Outcome::Unavailable.because(format!("the tenant lookup failed: {error}"))
                );
            }
            None => {
                let cause = "the tenant lookup was still running at the deadline";
                return Err(Outcome::BodyTimeout.because(cause));
            }
        };
        arrival.tenant_secrets = Some(Arc::clone(&secrets));
        Ok(secrets)
    }
}
