//! The other ways in which a sender may have written the URL that it signed.

use super::Url;

/// The characters that [`Url::decoded`] decodes.
const DECODED: &[u8] = b":/?@!$'()*,;";

impl Url {
    /// A call of `https://example.com`, or of a path that a proxy removes, arrives as `/`.
    pub(super) fn without_final_slash(&self) -> Option<Self> {
        let path = self.path.strip_suffix('/').filter(|_| self.is_root)?;
        Some(Self {
            path: path.into(),
            ..self.clone()
        })
    }

    /// The URL as it is, and then without its port, or with its scheme's port if it has none.
    pub(super) fn with_any_port(&self) -> Vec<Self> {
        let (host, has_port) = match self.origin.rsplit_once(':') {
            Some((host, port)) if port.parse::<u16>().is_ok() => (host, true),
            _ => (self.origin.as_str(), false),
        };
        let scheme = host.split(':').next().unwrap_or_default();
        let ports: &[_] = match (scheme.to_ascii_lowercase().as_str(), has_port) {
            // A sender's SDK may add 80 to every scheme but `https`.
            ("wss", _) => &["", ":443", ":80"],
            (_, true) => &[""],
            ("https", false) => &[":443"],
            (_, false) => &[":80"],
        };
        let others = ports.iter().map(|port| Self {
            origin: format!("{host}{port}"),
            ..self.clone()
        });
        std::iter::once(self.clone()).chain(others).collect()
    }

    pub(super) fn decoded(&self) -> Self {
        let decode = |text: &str| {
            let mut pieces = text.split('%');
            let mut decoded = String::from(pieces.next().unwrap_or_default());
            for piece in pieces {
                match piece.get(..2).map(const_hex::decode_to_array) {
                    Some(Ok([byte])) if DECODED.contains(&byte) => {
                        decoded.push(byte.into());
                        decoded.push_str(&piece[2..]);
                    }
                    _ => decoded.extend(["%", piece]),
                }
            }
            decoded
        };
        Self {
            path: decode(&self.path),
            query: decode(&self.query),
            ..self.clone()
        }
    }
}

#[cfg(feature = "payload")]
mod reescape {
    use super::Url;
    use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_encode};
    use std::collections::BTreeMap;

    /// The longest URL that is escaped again. Each spelling is held until the request is verified.
    const MAX_URL: usize = 8 * 1024;

    // What the URL Standard escapes, and what JavaScript's `encodeURIComponent` does.
    const ANYWHERE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');
    const IN_PATH: &AsciiSet = &ANYWHERE.add(b'`').add(b'{').add(b'}');
    const IN_QUERY: &AsciiSet = &ANYWHERE.add(b'\'');
    #[rustfmt::skip]
    const IN_FIELD: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-').remove(b'_').remove(b'.').remove(b'!').remove(b'~')
        .remove(b'*').remove(b'\'').remove(b'(').remove(b')');

    impl Url {
        /// The URL as it is, as a browser writes it, and with its query decoded and written again.
        pub(in crate::scheme) fn reescaped(&self) -> Vec<Self> {
            if self.path.len() + self.query.len() > MAX_URL {
                return vec![self.clone()];
            }
            let host = self.origin.rfind('@').unwrap_or(0);
            let path = if self.path.is_empty() {
                "/"
            } else {
                &self.path
            };
            let as_browser = Self {
                origin: self.origin[..host].to_owned() + &self.origin[host..].to_ascii_lowercase(),
                path: percent_encode(path.as_bytes(), IN_PATH).to_string(),
                query: percent_encode(self.query.as_bytes(), IN_QUERY).to_string(),
                is_root: self.is_root,
            };
            let rewritten = Self {
                query: self
                    .query
                    .strip_prefix('?')
                    .map(rewrite)
                    .unwrap_or_default(),
                ..as_browser.clone()
            };
            // With an escape in the name `bodySHA256`, the body would be read as a form. An empty
            // one adds no signed bytes, so it would pass in place of the real body.
            let has_same_digest =
                |url: &Self| url.after_body_digest_name() == self.after_body_digest_name();
            let urls = [self.clone(), as_browser, rewritten];
            urls.into_iter().filter(has_same_digest).collect()
        }
    }

    /// Decodes a query and writes it again. The values of one name come together, as they do after
    /// Node's `querystring`.
    fn rewrite(query: &str) -> String {
        let mut places = BTreeMap::new();
        let mut fields = Vec::new();
        for field in query.split('&').filter(|field| !field.is_empty()) {
            for (name, value) in crate::form::fields(field.as_bytes()) {
                let [name, value] = [&name, &value].map(|text| percent_encode(text, IN_FIELD));
                let place = *places.entry(name.to_string()).or_insert(fields.len());
                fields.push((place, format!("{name}={value}")));
            }
        }
        fields.sort_by_key(|(place, _)| *place);
        let fields: Vec<_> = fields.into_iter().map(|(_, field)| field).collect();
        format!("?{}", fields.join("&"))
    }
}
