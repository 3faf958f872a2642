//! Makes a whole delivery, for a test.

use crate::{
    ConfigError, Signer,
    body::BufferedBody,
    engine::looks_like_a_form,
    log::{self, Quoted},
    unique,
};
use bytes::Bytes;
use http::{HeaderValue, Request, Uri, header::CONTENT_TYPE};

impl Signer {
    /// Makes a signed POST as the sender would, with its event header, a new id and a content type. Give
    /// it to `Router::oneshot` to test your handlers through their real layer.
    ///
    /// ```
    /// use axum::{Router, routing::post};
    /// use tower::ServiceExt;
    /// use tower_webhook::{GithubSignature, Scheme, Signer};
    ///
    /// # #[tokio::main]
    /// # async fn main() -> Result<(), tower::BoxError> {
    /// let app = Router::new()
    ///     .route("/webhook", post(async || "thanks"))
    ///     .layer(GithubSignature::new("a secret"));
    ///
    /// let github = Signer::new(Scheme::github(), "a secret");
    /// let request = github.request("/webhook", "issues.opened", r#"{"action":"opened"}"#)?;
    /// assert_eq!(request.headers()["x-github-event"], "issues");
    /// assert_eq!(app.oneshot(request).await?.status(), 200);
    /// # Ok(()) }
    /// ```
    ///
    /// `name` is written as for the event router. It may be empty, and a scheme that has no event header
    /// does not send it. The content type is a form's if the body looks like a form, and otherwise JSON's.
    ///
    /// **The body is never changed.** What the sender puts there must be in yours: GitHub's action,
    /// Stripe's event, Linear's time. If the body would be routed under another name, a warning is logged.
    ///
    /// # Errors
    ///
    /// If `uri` is not a URI, if `name` is not printable ASCII, or where
    /// [`sign_request`](Self::sign_request) fails. A scheme that signs the URL needs an absolute one.
    pub fn request(
        &self,
        uri: impl TryInto<Uri>,
        name: &str,
        body: impl AsRef<[u8]>,
    ) -> Result<Request<BufferedBody>, ConfigError> {
        let (scheme, body) = (&self.scheme.0, body.as_ref());
        let mut request = Request::new(Bytes::copy_from_slice(body));
        *request.method_mut() = http::Method::POST;
        *request.uri_mut() = uri.try_into().map_err(|_| {
            ConfigError::new("the URI is neither a path, such as `/webhook`, nor an absolute URL")
        })?;
        self.sign_request(&mut request)?;

        let headers = request.headers_mut();
        let content_type = if looks_like_a_form(body) {
            "application/x-www-form-urlencoded"
        } else {
            "application/json"
        };
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
        if scheme.id.header(headers).is_none() {
            scheme.id.set(headers, label(&unique::guid())?);
        }
        if !name.is_empty() {
            let event = self.event_of(name, body, |difference| {
                log::warn(format_args!("`Signer::request` was given {difference}"));
            });
            scheme.event.set(headers, label(event)?);
        }
        Ok(request.map(BufferedBody::from))
    }

    /// The event in a name as the router takes it, which may end in an action. `warn` is told of each
    /// part for which the body has something else.
    pub(crate) fn event_of<'a>(&self, name: &'a str, body: &[u8], warn: impl Fn(&str)) -> &'a str {
        let scheme = &self.scheme.0;
        let (event, action) = match name.split_once('.') {
            Some((event, action)) if !scheme.action.is_empty() => (event, Some(action)),
            _ => (name, None),
        };
        let compare = |what, given: &str, in_body: Option<String>| {
            if cfg!(feature = "payload") && in_body.as_deref() != Some(given) {
                let in_body = in_body.map_or("none".into(), |it| Quoted::name(&it).to_string());
                warn(&format!(
                    "the {what} {}, but the body has {in_body}, and the receiver goes by the body",
                    Quoted::name(given)
                ));
            }
        };
        if scheme.check_has_event().is_ok() {
            let header = scheme.event.header_names().next().map(|_| event);
            compare("event", event, scheme.event_name(header, body));
        }
        if let Some(action) = action {
            compare("action", action, scheme.action.field(body));
        }
        event
    }
}

fn label(text: &str) -> Result<HeaderValue, ConfigError> {
    let value = HeaderValue::from_str(text).ok();
    value
        .filter(|_| text.is_ascii())
        .ok_or_else(|| ConfigError::new("an event's name must be printable ASCII"))
}
