//! Recognizes the requests with which senders test an endpoint, and makes their answers.
//!
//! These are the only responses that echo text from a request. To prevent cross-site scripting,
//! each has a content type that browsers do not render as a page, and echoes only short, printable
//! ASCII.

use crate::{
    Outcome::{MalformedHandshake, SignatureMismatch, Unavailable},
    Refusal, Secret, form,
    payload::field,
    scheme::{
        Description, Encoding,
        handshake::{Condition, Exchange, Input, Reply, Value},
    },
    secret::Key,
};
use bytes::Bytes;
use http::{
    HeaderValue, Response, StatusCode,
    header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS},
    request::Parts,
};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// The longest challenge that is repeated. Real ones have a few dozen characters.
const MAX_CHALLENGE: usize = 1024;

/// The longest query or form that is searched for a handshake.
const MAX_FORM: usize = 4096;

// A sender may require a `Content-Type` even for an empty response.
const TEXT: &str = "text/plain";
const JSON: &str = "application/json";

/// A request that may be a handshake.
pub(crate) struct Candidate<'a> {
    pub(crate) scheme: &'a Description,
    pub(crate) parts: &'a Parts,
    /// `None` if it has not been read.
    pub(crate) body: Option<&'a [u8]>,
    pub(crate) is_verified: bool,
}

impl Candidate<'_> {
    /// The exchange that this request is. While the body is unread, that may be one which
    /// [reads a form](Exchange::reads_form), and which the body must still confirm.
    pub(crate) fn exchange(&self) -> Option<&'static Exchange> {
        let exchanges = self.scheme.handshake?.exchanges().iter();
        exchanges
            .filter(|exchange| exchange.is_verified == self.is_verified)
            .find(|exchange| exchange.when.iter().all(|test| self.may_meet(test)))
    }

    fn may_meet(&self, condition: &Condition) -> bool {
        match (condition, self.body) {
            (Condition::Method(method), _) => self.parts.method == *method,
            (Condition::Is(Input::Form(_), _), None) => {
                let content_type = self.parts.headers.get(CONTENT_TYPE);
                content_type.is_some_and(|value| {
                    (value.as_bytes()).starts_with(b"application/x-www-form-urlencoded")
                })
            }
            (Condition::BodyIsNumbered(_), None) => true,
            (Condition::BodyIsNumbered(text), Some(body)) => body
                .strip_prefix(text.as_bytes())
                .is_some_and(|rest| !rest.is_empty() && rest.iter().all(u8::is_ascii_digit)),
            (Condition::Has(input), _) => self.read(*input).is_some(),
            (Condition::Is(input, text), _) => {
                self.read(*input).is_some_and(|v| v == text.as_bytes())
            }
        }
    }

    fn read(&self, input: Input) -> Option<Vec<u8>> {
        match input {
            Input::Header(name) => Some(self.parts.headers.get(name)?.as_bytes().into()),
            Input::Query(name) => form_value(self.parts.uri.query()?.as_bytes(), name),
            Input::Json(path) => field(self.body?, path).map(Into::into),
            // A message in a JSON event may well contain `&name=value&`.
            Input::Form(name) if self.body?.first()?.is_ascii_alphabetic() => {
                form_value(self.body?, name)
            }
            Input::Form(_) => None,
        }
    }

    /// `secret` signs the reply, if the exchange has one that is signed.
    pub(crate) fn answer(
        &self,
        exchange: &Exchange,
        verify_token: Option<&Secret>,
        secret: Option<&Secret>,
    ) -> Result<Response<Bytes>, Refusal> {
        if let Some(input) = exchange.verify_token {
            check_verify_token(self.read(input), verify_token)?;
        }
        Ok(match exchange.reply {
            Reply::Empty(status) => response(status, TEXT, String::new()),
            Reply::FixedJson(json) => response(StatusCode::OK, JSON, json.into()),
            Reply::Echo(input) => response(StatusCode::OK, TEXT, checked(self.read(input))?),
            Reply::EchoHeader(name) => {
                let challenge = checked(self.read(Input::Header(name)))?;
                let value = HeaderValue::try_from(challenge).expect("it is printable ASCII");
                let mut response = response(StatusCode::OK, TEXT, String::new());
                response.headers_mut().insert(name, value);
                response
            }
            Reply::Object(input, fields) => {
                let challenge = checked(self.read(input))?;
                let mut object = serde_json::Map::new();
                for (name, value) in fields {
                    let text = match *value {
                        Value::Challenge => challenge.clone(),
                        Value::Signature(prefix, encoding) => {
                            prefix.to_owned() + &self.sign(&challenge, secret, encoding)?
                        }
                    };
                    object.insert((*name).into(), text.into());
                }
                let json = serde_json::Value::Object(object).to_string();
                response(StatusCode::OK, JSON, json)
            }
        })
    }

    /// Signs text that the caller chose. For a stranger, that text must not pass as a delivery: it
    /// may hold no `{`, and `build` has checked that the scheme refuses every body without one.
    fn sign(
        &self,
        text: &str,
        secret: Option<&Secret>,
        encoding: Encoding,
    ) -> Result<String, Refusal> {
        if !self.is_verified && text.contains('{') {
            return Err(MalformedHandshake.because(
                "the handshake's challenge has a `{`, so its signature could pass on a delivery",
            ));
        }
        let keys = secret.and_then(|secret| secret.keys(self.scheme.key_format()).ok());
        let Some([Key::Hmac(key), ..]) = keys else {
            return Err(SignatureMismatch.because("the tenant is unknown, or has no usable secret"));
        };
        let mut hmac = key.clone();
        hmac.update(text.as_bytes());
        Ok(encoding.encode(&hmac.finish()[..self.scheme.algorithm.signature_length()]))
    }
}

fn check_verify_token(given: Option<Vec<u8>>, expected: Option<&Secret>) -> Result<(), Refusal> {
    let expected = expected.ok_or_else(|| {
        Unavailable.because("the sender's handshake needs the layer's `.verify_token(...)`")
    })?;
    // Compare hashes of the tokens, so that timing does not reveal the token's length either.
    let [given, expected] =
        [&given.unwrap_or_default(), expected.material.bytes()].map(Sha256::digest);
    if given.as_slice().ct_eq(&expected).into() {
        Ok(())
    } else {
        Err(SignatureMismatch
            .because("the handshake's verify token does not match the configured one"))
    }
}

fn form_value(form: &[u8], name: &str) -> Option<Vec<u8>> {
    if form.len() > MAX_FORM {
        return None;
    }
    form::fields(form).find_map(|(found, value)| (found == name.as_bytes()).then_some(value))
}

fn checked(challenge: Option<Vec<u8>>) -> Result<String, Refusal> {
    let bytes = &challenge.unwrap_or_default();
    let fault = if bytes.is_empty() {
        "the handshake has no challenge"
    } else if bytes.len() > MAX_CHALLENGE {
        "the handshake's challenge is over 1,024 bytes"
    } else if !bytes.iter().all(|byte| matches!(byte, b' '..=b'~')) {
        "the handshake's challenge is not printable ASCII"
    } else {
        return Ok(String::from_utf8_lossy(bytes).into_owned());
    };
    Err(MalformedHandshake.because(fault))
}

fn response(status: StatusCode, content_type: &'static str, body: String) -> Response<Bytes> {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let headers = [
        (CONTENT_TYPE, content_type),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CACHE_CONTROL, "no-store"),
    ];
    let headers = headers.map(|(name, value)| (name, HeaderValue::from_static(value)));
    response.headers_mut().extend(headers);
    response
}
