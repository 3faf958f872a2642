//! Posts a test delivery.

use super::{
    VerbOutput,
    arguments::{self, Arguments},
    client,
    diagnose::suggest_scheme,
    input::{self, BodySource, FORM},
    replayed,
    reshape::{FORM_DIALECTS, is_form, rewrite_form, to_form},
    sign, tell,
};
use crate::{
    BoxError, Scheme, Signer,
    log::Quoted,
    scheme::{BODY_DIGEST, BodyForm},
    unique,
};
use http::{
    HeaderMap, HeaderValue, Method, Request,
    header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, TRANSFER_ENCODING, USER_AGENT},
};
use std::{io::Read, path::Path, time::Duration};

/// How much of the response is printed.
const MAX_SHOWN: u64 = 64 * 1024;

pub(super) fn send(
    signer: &Signer,
    global: &Arguments,
    arguments: &arguments::Send,
) -> Result<VerbOutput, BoxError> {
    let request = delivery(signer, global, arguments)?;
    let timeout = Duration::from_secs(arguments.timeout);
    let no_answer = |error| VerbOutput::failure(client::no_answer(error, timeout));
    Ok(post(request, timeout).unwrap_or_else(no_answer))
}

fn delivery(
    signer: &Signer,
    global: &Arguments,
    arguments: &arguments::Send,
) -> Result<Request<Vec<u8>>, BoxError> {
    let scheme = &signer.scheme.0;
    if arguments.event.is_some() && scheme.event.header_names().next().is_none() {
        return Err(format!(
            "the scheme `{}` has no event header; leave out --event",
            scheme.name
        )
        .into());
    }
    let given = input::header_arguments(&arguments.header)?;
    if given.contains_key(CONTENT_LENGTH) || given.contains_key(TRANSFER_ENCODING) {
        return Err(
            "-H cannot set Content-Length or Transfer-Encoding; they follow from the body".into(),
        );
    }
    let body_file = arguments.signing.body.as_deref();
    let (method, captured, mut body) = match &arguments.request {
        Some(path) => read_capture(&signer.scheme, path, body_file)?,
        None => (None, HeaderMap::new(), input::body(body_file)?),
    };
    let method = global.method.clone().or(method).unwrap_or(Method::POST);

    // Some schemes sign the id, so one that comes from a header must be known before signing.
    let id_in = |headers| Some(scheme.id.header(headers)?.to_str().ok()?.to_owned());
    let id = (id_in(&given).or(arguments.signing.id.clone())).or(id_in(&captured));
    if arguments.form {
        body = to_form(&body, FORM_DIALECTS[0]);
    }
    let warn = |difference: &str| tell(&format!("warning: --event has {difference}"));
    let event = (arguments.event.as_deref())
        .map(|name| HeaderValue::from_str(signer.event_of(name, &body, warn)))
        .transpose()
        .map_err(|_| "--event cannot hold a control character")?;
    let mut content_type = if is_form(&body) {
        FORM
    } else {
        "application/json"
    };

    let signed_url = global.signed_url.as_ref().unwrap_or(&arguments.url);
    let (mut headers, covering_url) = sign(signer, id.as_deref(), &method, signed_url, &body)?;
    let url = if covering_url != *signed_url {
        signer.covering_uri(&arguments.url, &body)?
    } else {
        // Such a scheme signs a body without its digest only if it is a form.
        if scheme.body_form() == BodyForm::SortedForm
            && !covering_url.to_string().contains(BODY_DIGEST)
        {
            content_type = FORM;
        }
        arguments.url.clone()
    };
    if scheme.id.header(&headers).is_none() {
        scheme.id.set(&mut headers, unique::guid().parse()?);
    }
    // A capture with no event header may name its event in the body.
    let ping = (arguments.request.is_none()).then(|| HeaderValue::from_static("ping"));
    if let Some(event) = event.or(scheme.event.header(&captured).cloned()).or(ping) {
        scheme.event.set(&mut headers, event);
    }
    let kept = replayed::headers(scheme, &captured, &headers);
    // Some receivers look for GitHub's prefix.
    let agent = if scheme.name == "github" {
        "GitHub-Hookshot/tower-webhook"
    } else {
        "tower-webhook"
    };
    headers.insert(USER_AGENT, HeaderValue::from_static(agent));
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    input::replace_headers(&mut headers, kept)?;
    input::replace_headers(&mut headers, given)?;

    let mut request = Request::builder().method(method).uri(url).body(body)?;
    *request.headers_mut() = headers;
    Ok(request)
}

/// A capture's method, headers and body, as its sender would send them.
fn read_capture(
    scheme: &Scheme,
    path: &Path,
    body_file: Option<&Path>,
) -> Result<(Option<Method>, HeaderMap, Vec<u8>), BoxError> {
    let mut capture = input::capture(path)?;
    let (method, stored_scheme) = (capture.method.take(), capture.stored_scheme.take());
    let mut request = input::Request::new(capture, body_file)?;
    if let Some(stored) = stored_scheme.filter(|stored| stored != scheme.name()) {
        tell(&format!(
            "warning: the scheme {} verified the stored delivery, but `{}` signs it now; pass --scheme",
            Quoted::name(&stored),
            scheme.name()
        ));
    } else if scheme.0.signature.header(&request.headers).is_none()
        && let Some(advice) = suggest_scheme(scheme, &request)
    {
        let name = scheme.name();
        tell(&format!(
            "note: the capture has no `{name}` signature. {advice}"
        ));
    }
    if scheme.0.has_time_in_body() {
        tell(
            "note: this scheme has its time in the body, which is not changed, so the receiver may refuse it as stale",
        );
    }
    if request.was_decompressed() {
        request.headers.remove(CONTENT_ENCODING);
    }
    if request.source == BodySource::ParsedJson && request.is_labelled_as_form() {
        let (json, dialect) = (&request.body, FORM_DIALECTS[0]);
        request.body = rewrite_form(json, dialect).unwrap_or_else(|| to_form(json, dialect));
    }
    Ok((method, request.headers, request.body))
}

fn post(request: Request<Vec<u8>>, timeout: Duration) -> Result<VerbOutput, ureq::Error> {
    let response = client::agent(request.uri(), timeout).run(request)?;
    let status = response.status();
    let mut body = Vec::new();
    let read = response
        .into_body()
        .into_reader()
        .take(MAX_SHOWN)
        .read_to_end(&mut body);
    let mut text = format!("{status}\n");
    // Control characters are escaped, so that the server cannot send commands to the terminal.
    for c in String::from_utf8_lossy(&body).replace("\r\n", "\n").chars() {
        if c.is_control() && !matches!(c, '\n' | '\t') {
            text.extend(c.escape_debug());
        } else {
            text.push(c);
        }
    }
    match read {
        Ok(length) if length as u64 == MAX_SHOWN => {
            text.push_str("\n(only the first 64 KiB are shown)")
        }
        Ok(_) => {}
        Err(error) => text.push_str(&format!("\n(the response was cut short: {error})")),
    }
    Ok(VerbOutput {
        text: text.trim_end().into(),
        success: status.is_success(),
    })
}
