//! The command. It lives in the library so that it can see inside schemes and secrets without
//! their being public; this module is not part of the API. Its parsers are `pub` for the fuzzer.

mod arguments;
mod diagnose;
mod input;
pub mod paste;
pub mod reshape;
mod send;

use crate::{BoxError, Encoding, Scheme, Signer, secret::KeyFormat};
use arguments::{Arguments, Signing, Verb, Verify};
use clap::Parser;
use diagnose::Case;
use http::HeaderMap;
use std::{
    io::{self, Write},
    process::ExitCode,
    time::SystemTime,
};

/// What a verb prints, and whether it exits with 0 or 1. An error in its place is a wrong call.
struct Answer {
    text: String,
    success: bool,
}

impl Answer {
    fn success(text: String) -> Self {
        Self {
            text,
            success: true,
        }
    }

    fn failure(text: String) -> Self {
        Self {
            text,
            success: false,
        }
    }
}

/// Runs the command on the process's arguments.
pub fn main() -> ExitCode {
    let printed = run(&Arguments::parse()).and_then(|answer| {
        match writeln!(io::stdout(), "{}", answer.text) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot print: {error}").into())
            }
            _ => Ok(answer.success),
        }
    });
    match printed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            tell(&format!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

/// `eprintln!` would panic on a closed pipe.
fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn run(arguments: &Arguments) -> Result<Answer, BoxError> {
    match &arguments.verb {
        Verb::Secret => new_secret(&arguments.scheme).map(Answer::success),
        Verb::Sign(signing) => {
            let signer = signer(arguments)?;
            let headers = sign(&signer, signing, &input::body(signing.body.as_deref())?)?;
            let lines = headers.iter().map(|(name, value)| {
                format!("{name}: {}", String::from_utf8_lossy(value.as_bytes()))
            });
            Ok(Answer::success(lines.collect::<Vec<_>>().join("\n")))
        }
        Verb::Send(request) => send::send(&signer(arguments)?, request),
        Verb::Verify(request) => verify(arguments, request),
    }
}

fn new_secret(scheme: &Scheme) -> Result<String, BoxError> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)
        .map_err(|error| format!("the system gave no random bytes: {error}"))?;
    Ok(match scheme.0.key {
        KeyFormat::Base64 => format!("whsec_{}", Encoding::Base64.encode(&bytes)),
        KeyFormat::Text | KeyFormat::Token => Encoding::Hex.encode(&bytes),
    })
}

fn signer(arguments: &Arguments) -> Result<Signer, BoxError> {
    let secret = input::secret(arguments.secret_file.as_deref())?;
    let now = arguments.now;
    Ok(Signer::try_new(arguments.scheme.clone(), secret)?
        .clock(move || now.unwrap_or_else(SystemTime::now)))
}

fn sign(signer: &Signer, signing: &Signing, body: &[u8]) -> Result<HeaderMap, BoxError> {
    match &signing.id {
        Some(_) if signer.scheme.0.id.0.is_empty() => Err(format!(
            "the scheme `{}` has no id header; leave out --id",
            signer.scheme.name()
        )
        .into()),
        Some(id) => Ok(signer.sign_with_id(id, body)?),
        None => Ok(signer.sign(body)),
    }
}

fn verify(arguments: &Arguments, request: &Verify) -> Result<Answer, BoxError> {
    let secret = input::secret(arguments.secret_file.as_deref())?;
    let (headers, skipped) = input::headers(&request.header, request.headers.as_deref())?;
    let body = input::body(request.body.as_deref())?.into();
    let now = arguments.now.unwrap_or_else(SystemTime::now);
    let case = Case {
        scheme: arguments.scheme.clone(),
        secret,
        headers: &headers,
        body,
        now,
        any_age: false,
    };

    let failure = match case.verify() {
        Ok(Ok(_)) if case.scheme.0.key == KeyFormat::Token => {
            return Ok(Answer::success(
                "valid (the token matches; this scheme does not sign the body)".into(),
            ));
        }
        Ok(Ok(_)) => return Ok(Answer::success("valid".into())),
        Ok(Err(refusal)) => Ok(refusal.to_string()),
        Err(unusable_secret) => Err(unusable_secret),
    };
    let mistakes = diagnose::mistakes(&case);
    let failure = match failure {
        Err(unusable_secret) if mistakes.is_empty() => return Err(unusable_secret.into()),
        failure => failure.unwrap_or_else(|error| error.to_string()),
    };

    let mut lines = vec![format!("invalid: {failure}")];
    if mistakes.is_empty() {
        lines.push("None of the usual mistakes explains it.".into());
        lines.extend(skipped.iter().map(|number| {
            format!("Line {number} of the headers was skipped: it is not `name: value`.")
        }));
    } else {
        lines.push("It would have matched but for this:".into());
        lines.extend(mistakes.iter().map(|mistake| format!("- {mistake}")));
    }
    Ok(Answer::failure(lines.join("\n")))
}
