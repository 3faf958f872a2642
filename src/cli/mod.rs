//! The `tower-webhook` command. This module is not part of the API.
//!
//! It lives in the library so that it can read the private parts of schemes and secrets. Its parsers
//! are `pub` only for the fuzzer.

mod arguments;
pub mod capture;
mod client;
mod diagnose;
mod escape;
mod generate;
mod input;
mod literal;
mod object;
pub mod paste;
mod redeliver;
mod replayed;
pub mod reshape;
mod schemes;
mod send;
mod spelling;
mod verify;

use crate::{BoxError, Signer};
use arguments::{Arguments, Verb};
use clap::Parser;
use http::{HeaderMap, Method, Uri};
use std::{
    io::{self, Write},
    process::ExitCode,
    time::SystemTime,
};

/// What a verb prints, and whether it exits with 0 or 1. A verb that fails exits with 2.
struct VerbOutput {
    text: String,
    success: bool,
}

impl VerbOutput {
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
    let printed = run(&Arguments::parse()).and_then(|output| {
        match writeln!(io::stdout(), "{}", output.text) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot print: {error}").into())
            }
            _ => Ok(output.success),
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

/// Prints to standard error. `eprintln!` would panic on a closed pipe.
fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn run(arguments: &Arguments) -> Result<VerbOutput, BoxError> {
    match &arguments.verb {
        Verb::Secret => generate::secret(&arguments.scheme).map(VerbOutput::success),
        Verb::Sign(signing) => {
            let signer = signer(arguments)?;
            let url = signed_url(arguments)?;
            let body = input::body(signing.body.as_deref())?;
            let method = arguments.method.clone().unwrap_or(Method::POST);
            let (headers, covering_url) =
                sign(&signer, signing.id.as_deref(), &method, &url, &body)?;
            if covering_url != url {
                tell(&format!(
                    "The body is not a form, so this URL was signed: {covering_url}"
                ));
            }
            let lines = headers.iter().map(|(name, value)| {
                format!("{name}: {}", String::from_utf8_lossy(value.as_bytes()))
            });
            Ok(VerbOutput::success(lines.collect::<Vec<_>>().join("\n")))
        }
        Verb::Send(request) => send::send(&signer(arguments)?, arguments, request),
        Verb::Verify(request) => verify::verify(arguments, request),
        Verb::Redeliver(options) => redeliver::redeliver(arguments, options),
        Verb::Schemes => Ok(VerbOutput::success(schemes::table())),
    }
}

/// The value of `--url`, which only a scheme that signs the URL needs.
fn signed_url(arguments: &Arguments) -> Result<Uri, BoxError> {
    match &arguments.signed_url {
        None if arguments.scheme.0.signs_url() => Err(format!(
            "the scheme `{}` signs the URL; pass --url with the whole URL that the sender calls",
            arguments.scheme.name()
        )
        .into()),
        url => Ok(url.clone().unwrap_or_default()),
    }
}

fn signer(arguments: &Arguments) -> Result<Signer, BoxError> {
    let secret = input::secret(arguments.secret_file.as_deref(), &arguments.scheme)?;
    let now = arguments.now;
    Ok(Signer::try_new(arguments.scheme.clone(), secret)?
        .clock(move || now.unwrap_or_else(SystemTime::now)))
}

/// The headers, and the URL that they sign: `url`, with the body's digest if the scheme needs it.
fn sign(
    signer: &Signer,
    id: Option<&str>,
    method: &Method,
    url: &Uri,
    body: &[u8],
) -> Result<(HeaderMap, Uri), BoxError> {
    if id.is_some() && signer.scheme.0.id.is_empty() {
        let name = signer.scheme.name();
        return Err(format!("the scheme `{name}` has no id header; leave out --id").into());
    }
    if let Some(cause) = diagnose::refused_shape(&signer.scheme, body) {
        tell(&format!("warning: {cause}"));
    }
    let url = signer.covering_uri(url, body)?;
    let headers = signer.headers(id, Some((method, &url)), body)?;
    Ok((headers, url))
}
