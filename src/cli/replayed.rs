//! Chooses the headers of a capture that `send` may pass on.

use super::tell;
use crate::scheme::Description;
use http::{HeaderMap, HeaderName, HeaderValue};

/// Headers about the connection that the capture came on, or about how its body was framed.
const OF_THE_CONNECTION: &str = "accept-encoding connection content-length expect host keep-alive \
    proxy-connection te trailer transfer-encoding upgrade via";

/// Parts of the names of headers that hold a credential. The last few are those of a proxy, which
/// tell who has logged in, or give a URL whose query may hold a token.
const OF_A_CREDENTIAL: &str = "assertion auth bypass cert cookie credential hmac jwt key passw \
    secret session signature token cf-access forwarded oidc original principal referer";

/// The captured headers without any credential or old signature, and with `fresh` in their place.
pub(super) fn headers(scheme: &Description, captured: &HeaderMap, fresh: &HeaderMap) -> HeaderMap {
    let mut own = vec![&scheme.signature, &scheme.id, &scheme.event];
    own.extend(scheme.timestamp.as_ref().map(|time| &time.sources));
    let (mut kept, mut left_out) = (HeaderMap::new(), Vec::new());
    for (name, value) in captured {
        let role = own
            .iter()
            .find(|names| names.header_names().any(|known| known == name));
        let is = |word| name == word;
        // A header can have several names, such as `webhook-id` and `svix-id`.
        if let Some(value) = role.and_then(|names| names.header(fresh)) {
            kept.insert(name, value.clone());
        } else if scheme.is_signature_header(name) || OF_THE_CONNECTION.split(' ').any(is) {
            continue;
        } else if !scheme.has_header(name.as_ref()) && is_credential(name, value) {
            left_out.push(name.as_str());
        } else {
            kept.append(name, value.clone());
        }
    }
    left_out.dedup();
    if !left_out.is_empty() {
        tell(&format!(
            "note: these headers may hold credentials, and are not sent: {}",
            left_out.join(", ")
        ));
    }
    kept
}

fn is_credential(name: &HeaderName, value: &HeaderValue) -> bool {
    let value = value.as_bytes().to_ascii_lowercase();
    let has = |part| name.as_str().contains(part);
    (OF_A_CREDENTIAL.split(' ').any(has) && name != "idempotency-key")
        || value.starts_with(b"bearer ")
        || value.starts_with(b"basic ")
}
