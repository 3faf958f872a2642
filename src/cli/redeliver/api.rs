//! Calls GitHub's REST API within its rate limits, and sends the token nowhere else.

use super::{
    credentials::Credentials,
    origin::{checked_origin, path_on},
};
use crate::{
    cli::{client, tell},
    log::Quoted,
};
use http::{
    HeaderMap, Method, Request, Response, StatusCode, Uri,
    header::{ACCEPT, AUTHORIZATION, LINK, LOCATION, USER_AGENT},
};
use std::{
    io::Read,
    thread,
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};
use ureq::Agent;

const TIMEOUT: Duration = Duration::from_secs(30);

/// How long one run may wait for rate limits, in all.
const MAX_WAIT: Duration = Duration::from_secs(300);

/// How often one call is sent, counting redirects and retries after a rate limit.
const MAX_TRIES: usize = 5;

/// GitHub asks for this pause between requests that change something.
pub(super) const BETWEEN_POSTS: Duration = Duration::from_secs(1);

/// A full page of the list has about 40 kB.
const MAX_RESPONSE: usize = 1024 * 1024;

const API_VERSION: &str = "2022-11-28";

pub(super) struct Api {
    agent: Agent,
    /// Every request goes to this scheme, host and port.
    origin: String,
    /// The path of the hook's deliveries. It changes if the repository has moved.
    deliveries: String,
    credentials: Credentials,
    /// Once set, no further request is sent.
    credentials_were_refused: bool,
    /// `None` once the API has refused this version.
    version: Option<&'static str>,
    /// What the last response said to wait before the next request.
    pause: Duration,
    wait_left: Duration,
    next_post: Instant,
}

impl Api {
    /// `hook` is a path under `url`, such as `app/hook`.
    pub(super) fn new(
        url: &Uri,
        hook: &str,
        credentials: Credentials,
    ) -> Result<Self, &'static str> {
        Ok(Self {
            origin: checked_origin(url)?,
            agent: client::agent(url, TIMEOUT),
            deliveries: format!("{}/{hook}/deliveries", url.path().trim_end_matches('/')),
            credentials,
            credentials_were_refused: false,
            version: Some(API_VERSION),
            pause: Duration::ZERO,
            wait_left: MAX_WAIT,
            next_post: Instant::now(),
        })
    }

    pub(super) fn first_page(&self) -> String {
        format!("{}?per_page=100", self.deliveries)
    }

    /// A page of the list, and the address of the next one.
    pub(super) fn page(&mut self, target: &str) -> Result<(Vec<u8>, Option<String>), String> {
        let (parts, body) = self.call(Method::GET, target)?.into_parts();
        if body.len() > MAX_RESPONSE {
            return Err("a page is over 1 MiB, far more than GitHub sends; check --api-url".into());
        }
        Ok((body, next_page(&parts.headers)))
    }

    pub(super) fn redeliver(&mut self, attempt_id: u64) -> Result<(), String> {
        let path = format!("{}/{attempt_id}/attempts", self.deliveries);
        self.call(Method::POST, &path).map(drop)
    }

    /// Whether every further call will fail without a request.
    pub(super) fn has_stopped(&self) -> bool {
        self.credentials_were_refused || self.pause > self.wait_left
    }

    /// Returns a 2xx response, or says why there is none. `target` is a path, or a URL from the API.
    ///
    /// A request that got no answer is not sent again, because GitHub may have acted on it.
    fn call(&mut self, method: Method, target: &str) -> Result<Response<Vec<u8>>, String> {
        if self.credentials_were_refused {
            return Err("stopped, because the API has refused the credentials".into());
        }
        let mut path = self.path_of(target)?;
        let mut tries = 0;
        loop {
            tries += 1;
            self.wait()?;
            let token = self.credentials.bearer()?;
            let response = (self.send(&method, &path, &token))
                .map_err(|error| client::no_answer(error, TIMEOUT))?;

            let (status, headers) = (response.status(), response.headers());
            // A proxy's error can repeat the request's headers.
            let message = message(response.body()).replace(&*token, "***");
            let pause = pause(status, headers, &message, SystemTime::now());
            self.pause = pause.unwrap_or_default();
            let is_limited = pause.is_some() && matches!(status.as_u16(), 403 | 429 | 503);
            let location = headers.get(LOCATION).and_then(|url| url.to_str().ok());
            match (status.as_u16(), location) {
                (200, _) if method == Method::GET => return Ok(response),
                (202, _) if method == Method::POST => return Ok(response),
                (code @ (301 | 302 | 307 | 308), Some(url)) if tries < MAX_TRIES => {
                    path = self.path_of(url)?;
                    self.remember_redirect(code, &path);
                }
                _ if refuses_version(&response) && self.version.take().is_some() => tell(&format!(
                    "warning: the API refuses version {API_VERSION}, so its default version is \
                     used; upgrade tower-webhook"
                )),
                _ if is_limited && tries < MAX_TRIES => {}
                (code, _) => {
                    let mut cause = format!("the API answered {status}");
                    if !message.is_empty() {
                        cause += &format!(", {}", Quoted::message(&message));
                    }
                    if matches!(code, 401 | 403 | 404) && !is_limited {
                        cause += &format!("; {}", self.credentials.advice());
                        // A 404 can also be about one delivery, which has just expired.
                        self.credentials_were_refused = code != 404;
                    }
                    return Err(cause);
                }
            }
        }
    }

    fn path_of(&self, target: &str) -> Result<String, &'static str> {
        path_on(&self.origin, target)
            .ok_or("the API points to an address outside --api-url, where the token is not sent")
    }

    /// Keeps the new path if the redirect is permanent. A renamed repository's is, even where its
    /// status is 307, because it leads to the repository's id.
    fn remember_redirect(&mut self, code: u16, path: &str) {
        let path = path.split('?').next().unwrap_or_default();
        if let Some((hook, _)) = path.rsplit_once("/deliveries")
            && (matches!(code, 301 | 308) || hook.contains("/repositories/"))
        {
            self.deliveries = format!("{hook}/deliveries");
        }
    }

    /// A pause that is too long stays in place, so every later call also fails with no request.
    fn wait(&mut self) -> Result<(), String> {
        let pause = humantime::format_duration(self.pause);
        self.wait_left = (self.wait_left.checked_sub(self.pause))
            .ok_or_else(|| format!("the API's rate limit is reached; run this again in {pause}"))?;
        if !self.pause.is_zero() {
            tell(&format!("note: waiting {pause} for the API's rate limit"));
            thread::sleep(std::mem::take(&mut self.pause));
        }
        Ok(())
    }

    /// Reads one byte more of the response than is allowed, to show that it is too long.
    fn send(
        &mut self,
        method: &Method,
        path: &str,
        token: &str,
    ) -> Result<Response<Vec<u8>>, ureq::Error> {
        let mut request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.origin))
            .header(AUTHORIZATION, format!("Bearer {token}"))
            .header(ACCEPT, "application/vnd.github+json")
            .header(USER_AGENT, "tower-webhook");
        if let Some(version) = self.version {
            request = request.header("x-github-api-version", version);
        }
        let response = if method == Method::POST {
            thread::sleep(self.next_post.saturating_duration_since(Instant::now()));
            // GitHub wants `Content-Length: 0` on a POST with no body.
            let response = self.agent.run(request.body("")?);
            self.next_post = Instant::now() + BETWEEN_POSTS;
            response
        } else {
            self.agent.run(request.body(())?)
        };
        let (parts, body) = response?.into_parts();
        let mut bytes = Vec::new();
        (body.into_reader().take(MAX_RESPONSE as u64 + 1)).read_to_end(&mut bytes)?;
        Ok(Response::from_parts(parts, bytes))
    }
}

/// GitHub answers 410 to a version that it has retired, and 400 to one that it does not know.
fn refuses_version(response: &Response<Vec<u8>>) -> bool {
    let text = || String::from_utf8_lossy(response.body()).to_ascii_lowercase();
    response.status() == StatusCode::GONE
        || (response.status() == StatusCode::BAD_REQUEST && text().contains("version"))
}

/// The URL that `Link` marks with `rel="next"`.
fn next_page(headers: &HeaderMap) -> Option<String> {
    let values = headers.get_all(LINK).iter();
    let mut links = values.flat_map(|value| value.to_str().unwrap_or_default().split('<'));
    links.find_map(|link| {
        let (url, parameters) = link.split_once('>')?;
        let mut parameters = parameters.split([';', ',']).map(str::trim);
        (parameters.any(|it| matches!(it, "rel=\"next\"" | "rel=next"))).then(|| url.into())
    })
}

/// The `message` of an error from the API, or nothing.
fn message(body: &[u8]) -> String {
    let error: serde_json::Value = serde_json::from_slice(body).unwrap_or_default();
    error["message"].as_str().unwrap_or_default().into()
}

/// How long to wait before the next request, by the rules in GitHub's documentation.
fn pause(
    status: StatusCode,
    headers: &HeaderMap,
    message: &str,
    now: SystemTime,
) -> Option<Duration> {
    let number = |name| headers.get(name)?.to_str().ok()?.parse::<u64>().ok();
    let now = now.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let is_spent = number("x-ratelimit-remaining") == Some(0);
    let until_reset = number("x-ratelimit-reset").map(|reset| reset.saturating_sub(now));
    let is_limited = is_spent
        || headers.contains_key("retry-after")
        || status == StatusCode::TOO_MANY_REQUESTS
        || message.contains("rate limit");
    let stated = number("retry-after").max(until_reset.filter(|_| is_spent));
    is_limited.then(|| Duration::from_secs(stated.unwrap_or(60).max(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_is_the_longest_that_is_stated_or_else_a_minute() {
        const SPENT: &str = "x-ratelimit-remaining: 0\nx-ratelimit-reset: 1030";
        for (status, headers, message, seconds) in [
            (403, "retry-after: 7", "", Some(7)),
            (429, "retry-after: 0", "", Some(1)),
            (200, SPENT, "", Some(30)),
            (403, &format!("{SPENT}\nretry-after: 7"), "", Some(30)),
            (403, &SPENT.replace("1030", "900"), "", Some(1)),
            (429, "", "", Some(60)),
            (503, "retry-after: tomorrow", "", Some(60)),
            (
                403,
                "",
                "You have exceeded a secondary rate limit",
                Some(60),
            ),
            (403, &SPENT.replace(": 0", ": 1"), "Forbidden", None),
        ] {
            let pairs = headers.lines().filter_map(crate::cli::paste::header);
            let now = UNIX_EPOCH + Duration::from_secs(1000);
            let pause = pause(status.try_into().unwrap(), &pairs.collect(), message, now);
            assert_eq!(pause, seconds.map(Duration::from_secs), "{headers}");
        }
    }
}
