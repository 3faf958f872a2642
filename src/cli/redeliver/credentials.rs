//! What proves to GitHub's API that the caller may read a hook: a token, or an App's key.

use super::origin::is_enterprise_server;
use crate::{BoxError, Secret, secret::is_padding};
use http::Uri;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use std::{env, path::Path};
use zeroize::Zeroizing;

pub(super) const FOR_REPOSITORY: &str = "check --repo and --hook, and that the token has the \
    repository permission \"Webhooks\" (read and write), or the classic scope `repo`. The token \
    that GitHub Actions provides has neither";
pub(super) const FOR_ORGANIZATION: &str = "check --org and --hook, and that the token is an \
    owner's, with the organization permission \"Webhooks\" (read and write), or the classic scope \
    `admin:org_hook`. An OAuth app's token, such as the one from `gh auth token`, sees only the \
    hooks that the app made";
const FOR_APP: &str = "an App needs no permission for its own hook, so check that --app is its id, \
    that --private-key is one of its current keys, and that this machine's clock is right";

pub(super) enum Credentials {
    Token {
        token: Zeroizing<String>,
        advice: &'static str,
    },
    App {
        id: String,
        key: EncodingKey,
    },
}

impl Credentials {
    /// Reads the token from the variables that GitHub's `gh` reads for this host, in the same order.
    /// An Enterprise Server gets `GH_TOKEN` or `GITHUB_TOKEN` only if neither of its own is set.
    pub(super) fn token(api: &Uri, advice: &'static str) -> Result<Self, BoxError> {
        let variables = [
            "GH_ENTERPRISE_TOKEN",
            "GITHUB_ENTERPRISE_TOKEN",
            "GH_TOKEN",
            "GITHUB_TOKEN",
        ];
        let variables = &variables[if is_enterprise_server(api) { 0 } else { 2 }..];
        for variable in variables {
            let value = env::var_os(variable).unwrap_or_default();
            let value = Zeroizing::new(value.to_string_lossy().into_owned());
            let token = value.trim_matches(is_padding);
            if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(format!("`{variable}` should hold a token and nothing else").into());
            }
            if !token.is_empty() {
                let token = Zeroizing::new(token.into());
                return Ok(Self::Token { token, advice });
            }
        }
        let names = variables.join("` or `");
        Err(format!("set the environment variable `{names}` to a token").into())
    }

    pub(super) fn app(id: &str, key_file: &Path) -> Result<Self, BoxError> {
        // Any other error would print the path.
        if key_file.to_string_lossy().contains("PRIVATE KEY") {
            return Err("--private-key takes the name of a file, not the key itself".into());
        }
        let secret = Secret::from_file(key_file)?;
        // The PEM reader skips spaces, and an environment file may have written a line end as `\n`.
        let pem = str::from_utf8(secret.material.bytes())?.split(['\r', '\n']);
        let pem = pem.flat_map(|line| line.split(r"\r").flat_map(|part| part.split(r"\n")));
        let pem = Zeroizing::new(pem.collect::<Vec<_>>().join(" "));
        let id = id.into();
        let key = EncodingKey::from_rsa_pem(pem.as_bytes()).ok();
        // A public key or a damaged one shows only when it has to sign.
        let app = (key.map(|key| Self::App { id, key })).filter(|app| app.bearer().is_ok());
        Ok(app.ok_or_else(|| {
            format!(
                "the file `{}` is not an RSA private key in PEM, with no passphrase; use the file \
                 from \"Generate a private key\" in the App's settings",
                key_file.display()
            )
        })?)
    }

    /// The token for one request. An App's is new each time, because a run can outlast one.
    pub(super) fn bearer(&self) -> Result<Zeroizing<String>, String> {
        match self {
            Self::Token { token, .. } => Ok(token.clone()),
            Self::App { id, key } => {
                // GitHub allows ten minutes. A minute at each end is left for a clock that is off.
                let now = jsonwebtoken::get_current_timestamp();
                let claims =
                    serde_json::json!({"iss": id, "iat": now.saturating_sub(60), "exp": now + 540});
                jsonwebtoken::encode(&Header::new(Algorithm::RS256), &claims, key)
                    .map(Zeroizing::new)
                    .map_err(|error| format!("cannot sign with the App's key: {error}"))
            }
        }
    }

    /// What to check after a 401, a 403 or a 404. GitHub answers 404 for what a token may not see.
    pub(super) fn advice(&self) -> &'static str {
        match self {
            Self::Token { advice, .. } => advice,
            Self::App { .. } => FOR_APP,
        }
    }
}
