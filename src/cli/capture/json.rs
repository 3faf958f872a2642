//! Reads one JSON object in which GitHub, AWS, smee, gosmee, ngrok or this crate records a request.

use super::{
    Body, Capture, PastedHeaders, UNKNOWN, compact_json, parse_method, paste, raw, stored,
};
use crate::cli::{
    object::{Entries, MAX_HEADER_SIZE, Strings},
    reshape::encode_component,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde_core::{Deserialize, de::IgnoredAny};
use serde_json::value::RawValue;

/// What an object holds.
pub(super) enum Record {
    Request(Box<Capture>),
    /// The message of a structured log, which may show a request.
    Message(String),
}

/// An object whose values stay as text, so that a payload keeps the order of its keys and the
/// spelling of its numbers.
#[derive(Default)]
struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Object<'a> {
    fn parse(text: &'a str) -> serde_json::Result<Self> {
        serde_json::from_str(text).map(|Entries(entries)| Self(entries))
    }

    /// A null counts as absent.
    fn raw(&self, key: &str) -> Option<&'a str> {
        let (_, value) = self.0.iter().find(|(name, _)| name == key)?;
        Some(value.get()).filter(|&text| text != "null")
    }

    fn get<T: Deserialize<'a>>(&self, key: &str) -> Option<T> {
        serde_json::from_str(self.raw(key)?).ok()
    }

    fn text(&self, key: &str) -> Option<String> {
        self.get(key)
    }

    fn object(&self, key: &str) -> Option<Self> {
        Self::parse(self.raw(key)?).ok()
    }

    fn headers(&self, key: &str) -> Result<PastedHeaders, String> {
        let entries = self.get(key);
        let entries = entries.ok_or_else(|| format!("has no object of headers in `{key}`"))?;
        Ok(paste::from_entries(entries)?)
    }

    /// A string holds the body itself. Any other value is the body after parsing.
    fn body(&self, key: &str) -> Result<Body, String> {
        let body = match self.raw(key) {
            None => Some(Body::Exact(Vec::new())),
            Some(json) if json.starts_with('"') => {
                self.text(key).map(|text| Body::Exact(text.into()))
            }
            Some(json) => compact_json(json.as_bytes()).map(Body::ParsedJson),
        };
        body.ok_or_else(|| format!("has invalid Unicode in `{key}`"))
    }

    fn base64(&self, key: &str) -> Result<Vec<u8>, String> {
        let bytes = self.text(key).and_then(|text| STANDARD.decode(text).ok());
        bytes.ok_or_else(|| format!("has no valid base64 in `{key}`; it may be cut short"))
    }
}

/// The JSON value that the text starts with, and what follows it.
pub(super) fn split_value(text: &str) -> Option<(&str, &str)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    Some((values.next()?.ok()?.get(), &text[values.byte_offset()..]))
}

/// Tells the format by the object's keys.
pub(super) fn read(text: &str) -> Result<Record, String> {
    let top = Object::parse(text).map_err(|error| format!("cannot be read as JSON: {error}"))?;
    let has = |key| top.raw(key).is_some();
    let capture = if let Some(list) = top.get::<Vec<IgnoredAny>>("requests") {
        let first = top.raw("requests").and_then(|list| split_value(&list[1..]));
        let (first, _) = first.ok_or("has an empty list of requests")?;
        let request = Object::parse(first)
            .ok()
            .and_then(|it| it.object("request"));
        ngrok(&request.ok_or(UNKNOWN)?)?.first_of(list.len())
    } else if let Some(request) = top
        .object("request")
        .filter(|it| it.raw("headers").is_some())
    {
        match request.raw("raw") {
            Some(_) => ngrok(&request)?,
            None => github(&top, &request)?,
        }
    } else if has("version") && has("secret_index") {
        let mut headers = top.0.iter().filter(|(key, _)| key == "headers");
        if headers.any(|(_, list)| list.get().len() > MAX_HEADER_SIZE) {
            return Err("has over 1 MiB of headers".into());
        }
        stored::read(text)?
    } else if has("headers") && has("payload") {
        // The `request` of a GitHub delivery, saved alone.
        github(&top, &top)?
    } else if has("headers") || has("multiValueHeaders") {
        lambda_event(&top)?
    } else if has("bodyB") {
        smee(&top, Body::Exact(top.base64("bodyB")?))?
    } else if has("body") && (has("timestamp") || has("query") || has("host")) {
        smee(&top, top.body("body")?)?
    } else if has("payload") && top.0.len() <= 2 {
        return Err(
            "has a payload but no headers, as smee's copy button gives; save the event from the \
             channel's stream instead"
                .into(),
        );
    } else {
        // A structured log has the event in a field, as an object or as the text that was printed.
        let fields = ["event", "message", "@message", "msg"].into_iter();
        let mut texts =
            fields.filter_map(|key| top.text(key).or_else(|| Some(top.raw(key)?.into())));
        return Ok(Record::Message(
            texts.find(|text| text.contains('{')).ok_or(UNKNOWN)?,
        ));
    };
    Ok(Record::Request(Box::new(capture)))
}

/// A delivery from GitHub's REST API.
fn github(delivery: &Object<'_>, request: &Object<'_>) -> Result<Capture, String> {
    request
        .raw("payload")
        .ok_or("has a `request` with no `payload` or `raw`")?;
    let mut capture = Capture::new(request.headers("headers")?, request.body("payload")?);
    capture.set_url(&delivery.text("url").unwrap_or_default());
    Ok(capture)
}

/// A request from the ngrok agent's API. `raw` is the whole HTTP message, in base64.
fn ngrok(request: &Object<'_>) -> Result<Capture, String> {
    raw::read(&request.base64("raw")?).unwrap_or_else(|| Err("has no HTTP request in `raw`".into()))
}

/// An event from API Gateway (payload format 1.0 or 2.0), a Function URL or a load balancer.
fn lambda_event(event: &Object<'_>) -> Result<Capture, String> {
    // Where a header is repeated, `headers` has only its last value.
    let headers = match event.headers("multiValueHeaders") {
        Ok(all) if !all.headers.is_empty() => all,
        _ => event.headers("headers")?,
    };
    let is_from_aws = ["requestContext", "httpMethod", "rawPath", "isBase64Encoded"]
        .iter()
        .any(|key| event.raw(key).is_some());
    let body = match (event.get("isBase64Encoded"), event.raw("body")) {
        (Some(true), Some(_)) => Body::Exact(event.base64("body")?),
        // AWS leaves out an empty body. Another tool may have kept it under another name.
        (_, None) if !is_from_aws => Body::InAnotherFile,
        _ => event.body("body")?,
    };
    let context = event.object("requestContext").unwrap_or_default();
    let method = (event.text("httpMethod")).or_else(|| context.object("http")?.text("method"));
    // In format 1.0, only the context's path includes the stage.
    let path = (event.text("rawPath"))
        .or_else(|| context.text("path"))
        .or_else(|| event.text("path"));
    let query = (event.text("rawQueryString")).unwrap_or_else(|| rebuild_query(event, &context));

    let mut capture = Capture::new(headers, body);
    capture.method = method.as_deref().map(parse_method).transpose()?;
    if let Some(path) = path {
        let mark = if query.is_empty() { "" } else { "?" };
        capture.set_url(&format!("{path}{mark}{query}"));
    }
    Ok(capture)
}

/// Format 1.0 has only the query's parameters. API Gateway decodes them; a load balancer does not.
fn rebuild_query(event: &Object<'_>, context: &Object<'_>) -> String {
    let parameters: Option<Entries<Strings>> = event
        .get("multiValueQueryStringParameters")
        .or_else(|| event.get("queryStringParameters"));
    let is_encoded = context.raw("elb").is_some();
    let encode = |text: &str| match is_encoded {
        true => text.to_owned(),
        false => encode_component(text.as_bytes()),
    };
    let pairs = parameters.iter().filter_map(Entries::pairs).flatten();
    let fields = pairs.map(|(name, value)| format!("{}={}", encode(name), encode(value)));
    fields.collect::<Vec<_>>().join("&")
}

/// An event from a channel of smee or gosmee. Its headers are fields, beside the relay's own.
fn smee(event: &Object<'_>, body: Body) -> Result<Capture, String> {
    let fields = event.0.iter();
    let headers = fields
        .filter(|(name, _)| !["body", "bodyB", "timestamp"].contains(&&**name))
        .filter_map(|(name, value)| {
            Some((name, serde_json::from_str::<String>(value.get()).ok()?))
        });
    Ok(Capture::new(paste::from_pairs(headers)?, body))
}
