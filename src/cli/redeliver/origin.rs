//! Decides where a token may be sent.

use http::Uri;
use std::net::IpAddr;

/// The origin of `--api-url`, if it is safe to send a token there.
pub(super) fn checked_origin(url: &Uri) -> Result<String, &'static str> {
    // Stricter than the choice of a proxy: a name such as `a.localhost` may be looked up in DNS.
    let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
    let is_loopback = host.eq_ignore_ascii_case("localhost")
        || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    if url.scheme_str() != Some("https") && !is_loopback {
        return Err("--api-url must start with https://, or the token would be sent unencrypted");
    }
    (origin(url).filter(|_| url.query().is_none()))
        .ok_or("--api-url cannot have a user name, a query or an invalid port")
}

/// The URL's scheme, host and port, in one spelling.
fn origin(url: &Uri) -> Option<String> {
    let (scheme, host) = (url.scheme_str()?, url.host()?);
    let port = url.authority()?.as_str().strip_prefix(host)?;
    let port = match (scheme, port) {
        (_, "") | ("https", ":443") | ("http", ":80") => String::new(),
        _ => format!(":{}", port.strip_prefix(':')?.parse::<u16>().ok()?),
    };
    Some(format!("{scheme}://{}{port}", host.to_ascii_lowercase()))
}

/// The path and query of `target`, unless it names another origin.
pub(super) fn path_on(api: &str, target: &str) -> Option<String> {
    let url: Uri = target.parse().ok()?;
    let is_path = target.starts_with('/') && !target.starts_with("//");
    let path = url.path_and_query()?.as_str();
    (path.starts_with('/') && (is_path || origin(&url)? == api)).then(|| path.into())
}

/// Whether the API is a server's of one's own, and not on github.com or ghe.com.
pub(super) fn is_enterprise_server(api: &Uri) -> bool {
    let host = format!(".{}", api.host().unwrap_or_default()).to_ascii_lowercase();
    let host = host.trim_end_matches('.');
    !host.ends_with(".github.com") && !host.ends_with(".ghe.com")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_travels_in_plain_http_only_to_loopback() {
        let check = |url: &str| checked_origin(&url.parse().unwrap());
        for (url, origin) in [
            ("https://GHE.example:443/api/v3", "https://ghe.example"),
            ("http://LocalHost:80", "http://localhost"),
            ("http://127.0.0.2:8080/", "http://127.0.0.2:8080"),
            ("http://[::1]:8080", "http://[::1]:8080"),
        ] {
            assert_eq!(check(url).as_deref(), Ok(origin));
        }
        for host in
            "ghe.example 192.0.2.1 a.localhost 127.0.0.1.example localhost@ghe.example".split(' ')
        {
            let refusal = check(&format!("http://{host}/")).unwrap_err();
            assert!(refusal.contains("unencrypted"), "{host}");
        }
        for rest in [
            "a:b@ghe.example",
            "a@a",
            "ghe.example/?a",
            "ghe.example:99999",
        ] {
            assert!(check(&format!("https://{rest}")).is_err(), "{rest}");
        }
    }

    #[test]
    fn only_the_same_scheme_host_and_port_are_the_same_origin() {
        let path = |target| path_on("https://api.example", target);
        for target in ["/a?b", "https://API.example:443/a?b"] {
            assert_eq!(path(target).as_deref(), Some("/a?b"));
        }
        for target in [
            "http://api.example/a",
            "https://api.example:8443/a",
            "https://api.example.test/a",
            "https://api.example@other.example/a",
            "//other.example/a",
            ".other.example",
            "*",
        ] {
            assert_eq!(path(target), None, "{target}");
        }
    }

    #[test]
    fn githubs_own_hosts_are_not_enterprise_servers() {
        for (host, expected) in [
            ("api.github.com", false),
            ("API.GitHub.com.:443", false),
            ("api.octo.ghe.com", false),
            ("github.com.example", true),
            ("mygithub.com", true),
        ] {
            let api = format!("https://{host}").parse().unwrap();
            assert_eq!(is_enterprise_server(&api), expected, "{host}");
        }
    }
}
