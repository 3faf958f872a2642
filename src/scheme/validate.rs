//! Validates a builder's settings, and turns them into a `Description`.

use super::{
    Algorithm, BodyForm, Description, Fields, Headers, Index, Notice, Part, Place, ReplayIdentity,
    Role, SchemeBuilder, SecretFormat, SignedBytes, Source, TimeFormat, Timestamp,
    boundaries::{time_can_grow, time_needs_its_length},
    headers::NAMES,
    is_printable,
    source::Location,
};
use crate::{ConfigError, secret::KeyFormat};
use http::{HeaderName, HeaderValue, StatusCode};
use std::time::Duration;

const DEFAULT_WINDOW: Duration = Duration::from_secs(300);

impl SchemeBuilder {
    pub(super) fn validate(self) -> Result<Description, ConfigError> {
        let name = self
            .name
            .clone()
            .unwrap_or_else(|| self.header.to_ascii_lowercase());
        let parts = self.signed_parts();
        let signed = SignedBytes::new(&parts, self.timestamp.as_ref().map(|time| time.0));
        let signs_id = parts.contains(&Part::Id);

        let mut names = HeaderNames::default();
        let signature_names = std::iter::once(&self.header).chain(&self.other_headers);
        let signature = names.add(Role::Signature, signature_names)?;
        names.add(Role::Legacy, &self.legacy_header)?;
        let timestamp = self.locate_time(&parts, &signed, &mut names)?;

        let id = Sources::sort(&self.id)?;
        require(
            id.fields.is_empty(),
            "`id` takes headers or an item; for an id in the body, use `replay_identity`",
        )?;
        let hook_id = Sources::sort(&self.hook_id)?;
        require(
            hook_id.headers.len() == self.hook_id.len(),
            "`hook_id` takes only headers",
        )?;
        names.add(Role::HookId, hook_id.headers)?;
        let event = Sources::sort(&self.event)?;
        require(event.item.is_none(), "`event` takes headers and fields")?;
        let action = Sources::sort(&self.action)?;
        require(
            action.fields.0.len() == self.action.len(),
            "`action` takes only fields",
        )?;

        let time_item = match &timestamp {
            Some(Timestamp {
                place: Place::Item(prefix),
                ..
            }) => Some(prefix),
            _ => None,
        };
        self.check_signature_header([time_item, id.item.as_ref(), self.ed25519_prefix.as_ref()])?;
        self.check_parts(&name, &parts)?;
        self.check_responses(&signed)?;
        let identity = self.checked_identity(signs_id)?;

        Ok(Description {
            missing_features: self.missing_features(&name, &signed, timestamp.as_ref()),
            name,
            signature,
            numbered_stem: self.numbered_stem()?,
            separator: self.separator.clone(),
            repeat_separator: self.repeat_separator.clone(),
            prefix: self.prefix.clone(),
            ed25519_prefix: self.ed25519_prefix.clone(),
            encoding: self.encoding,
            algorithm: self.algorithm,
            key: self.key_format()?,
            mismatch_advice: None,
            signed,
            timestamp,
            window: self.window.unwrap_or(DEFAULT_WINDOW),
            signs_id,
            refused_bodies: self.refused_bodies.clone(),
            event: names.add(Role::Event, event.headers)?,
            event_fields: event.fields,
            event_fields_come_first: matches!(self.event[..], [Source(Location::Field(_)), ..]),
            notice: self.checked_notice(&mut names)?,
            action_fields: action.fields,
            id: names.add(Role::Id, id.headers)?,
            id_item: id.item,
            identity,
            handshake: self.handshake,
            mismatch_status: self.mismatch_status,
            retry_status: self.retry_status,
            success_status: self.success_status.unwrap_or(StatusCode::OK),
            accepted_status: self.success_status.unwrap_or(StatusCode::ACCEPTED),
            success_json: self.success_json.clone().map(Into::into),
            empty_body_statuses: self.empty_body_statuses.clone(),
            sends_retry_after: self.sends_retry_after,
            index: names.index,
            builder: self,
        })
    }

    /// The parts, with neighbouring texts joined and empty ones dropped.
    fn signed_parts(&self) -> Vec<Part> {
        let given = match &self.parts {
            Some(parts) => parts.as_slice(),
            None if self.algorithm == Algorithm::UnsignedToken => &[],
            None => &[Part::Body],
        };
        let mut parts = Vec::new();
        for part in given {
            match (parts.last_mut(), part) {
                (_, Part::Text(text)) if text.is_empty() => {}
                (Some(Part::Text(last)), Part::Text(text)) => last.push_str(text),
                _ => parts.push(part.clone()),
            }
        }
        parts
    }

    fn check_parts(&self, name: &str, parts: &[Part]) -> Result<(), ConfigError> {
        if self.algorithm == Algorithm::UnsignedToken {
            return require(
                parts.is_empty() && self.timestamp.is_none() && self.refused_bodies.0.is_empty(),
                "a token signs nothing, so leave out `signs`, `timestamp` and `refuse_bodies`",
            );
        }
        let bodies = parts.iter().filter_map(Part::body_form).count();
        let urls = parts.iter().filter(|part| part.is_url()).count();
        require(
            bodies > 0 || name.to_ascii_lowercase().contains("unsigned"),
            "the signed bytes leave out the body, so anyone could change it; add `Part::Body`, or \
             put `unsigned` in the scheme's name if the sender really does not sign it",
        )?;
        require(
            bodies <= 1 && urls <= 1,
            "the signed bytes may have the body and the URL only once each",
        )?;
        require(
            urls > 0 || !parts.contains(&Part::SortedForm),
            "`Part::SortedForm` needs a signed URL, which covers a body that is not a form",
        )?;
        require(
            self.refused_bodies.0.is_empty() || parts.contains(&Part::Body),
            "`refuse_bodies` needs `Part::Body`; any other form of a body can be written in many ways",
        )?;
        require(
            !parts.contains(&Part::Id) || !self.id.is_empty(),
            "the signed bytes have `Part::Id`; say where the id is with `id`",
        )
    }

    fn locate_time(
        &self,
        parts: &[Part],
        signed: &SignedBytes,
        names: &mut HeaderNames,
    ) -> Result<Option<Timestamp>, ConfigError> {
        let position = parts.iter().position(|part| *part == Part::Time);
        let Some((format, sources)) = &self.timestamp else {
            require(
                position.is_none() && self.window.is_none_or(|window| window == Duration::MAX),
                "the scheme signs or checks a time; say where it is with `timestamp`",
            )?;
            return Ok(None);
        };
        let sources = Sources::sort(sources)?;
        let place = match (
            sources.headers.is_empty(),
            sources.fields.is_empty(),
            sources.item,
        ) {
            (false, true, None) => Place::Header(names.add(Role::Time, sources.headers)?),
            (true, true, Some(prefix)) => Place::Item(prefix),
            (true, false, None) => Place::Body(sources.fields),
            _ => {
                return Err(ConfigError::new(
                    "`timestamp` takes headers, or one item, or fields",
                ));
            }
        };
        let is_signed = match place {
            Place::Body(_) => {
                require(
                    position.is_none(),
                    "a time in the body is signed with the body, so leave out `Part::Time`",
                )?;
                parts.iter().any(|part| part.body_form().is_some())
            }
            Place::Header(_) | Place::Item(_) => position.is_some(),
        };
        require(
            is_signed,
            "the scheme checks a time that it does not sign, so anyone could change it; add \
             `Part::Time` to `signs`, or leave out `timestamp`",
        )?;

        require(
            *format != TimeFormat::Rfc3339OptionalZone || !time_can_grow(parts),
            "what follows a time with no zone could be read as a part of it; put a separator \
             such as `:` after `Part::Time`",
        )?;
        let is_fixed = time_needs_its_length(parts, signed.id_boundary.as_ref());
        Ok(Some(Timestamp {
            place,
            format: *format,
            digits: format.usual_digits().filter(|_| is_fixed),
        }))
    }

    /// `items` are the prefixes of the list's items other than its usual signatures.
    fn check_signature_header(&self, items: [Option<&String>; 3]) -> Result<(), ConfigError> {
        let prefixes: Vec<_> = items.into_iter().flatten().chain([&self.prefix]).collect();
        if let Some(prefix) = prefixes
            .iter()
            .find(|prefix| prefix.starts_with(' ') || !is_printable(prefix))
        {
            return Err(ConfigError::new(format!(
                "no header can start with the prefix {prefix:?}; use printable ASCII, with no space first"
            )));
        }
        require(
            self.separator.is_some() || prefixes.len() == 1,
            "the signature header has several items; give their separator to `list`",
        )?;
        for separator in self.separator.iter().chain(&self.repeat_separator) {
            require(
                self.algorithm != Algorithm::UnsignedToken,
                "a token may hold any character, so its header cannot be a list",
            )?;
            let mark = super::list_mark(separator);
            require(
                !separator.is_empty()
                    && is_printable(separator)
                    && !mark.chars().all(|c| self.encoding.uses(c))
                    && !prefixes.iter().any(|prefix| prefix.contains(mark)),
                "the list's separator must be printable ASCII that no signature or prefix can hold",
            )?;
        }
        let starts = |long: &str, short: &str| {
            let start = long.get(..short.len());
            start.is_some_and(|start| start.eq_ignore_ascii_case(short))
        };
        // Other items are looked for first, so the signature's own prefix may be the shorter one.
        let is_hidden = |(at, first): (usize, &&String)| {
            prefixes[at + 1..].iter().any(|later| starts(later, first))
        };
        require(
            !prefixes.iter().enumerate().any(is_hidden),
            "one of the list's prefixes starts with another, so their items cannot be told apart",
        )
    }

    fn numbered_stem(&self) -> Result<Option<String>, ConfigError> {
        let stem = self.header.strip_suffix('1');
        require(
            !self.is_numbered
                || (stem.is_some() && self.separator.is_none() && self.repeat_separator.is_none()),
            "`numbered_headers` needs a header whose name ends in `1`, and which is not a list",
        )?;
        Ok(stem
            .filter(|_| self.is_numbered)
            .map(str::to_ascii_lowercase))
    }

    fn key_format(&self) -> Result<KeyFormat, ConfigError> {
        let or_ed25519 = self.ed25519_prefix.is_some();
        require(
            self.algorithm.is_hmac() || (self.secret_format == SecretFormat::Text && !or_ed25519),
            "`secret_format` and `ed25519_prefix` are only for an HMAC",
        )?;
        Ok(match self.algorithm {
            Algorithm::UnsignedToken => KeyFormat::Token,
            Algorithm::Ed25519 => KeyFormat::Ed25519,
            Algorithm::EcdsaP256 => KeyFormat::P256,
            algorithm => KeyFormat::Hmac {
                algorithm,
                secret: self.secret_format,
                or_ed25519,
            },
        })
    }

    fn checked_identity(&self, signs_id: bool) -> Result<ReplayIdentity, ConfigError> {
        let identity = self.identity.clone().unwrap_or(if signs_id {
            ReplayIdentity::SignedId
        } else {
            ReplayIdentity::SignedBytes
        });
        require(
            identity != ReplayIdentity::SignedId || signs_id,
            "the replay identity is the signed id, but `signs` has no `Part::Id`",
        )?;
        match &identity {
            _ if identity == ReplayIdentity::SignedBytesAndId || identity.depends_on_event() => {
                require(
                    !self.id.is_empty(),
                    "the replay identity has the delivery's id; say where it is with `id`",
                )?
            }
            ReplayIdentity::Field(path) => check_path(path)?,
            _ => {}
        }
        Ok(identity)
    }

    fn checked_notice(&self, names: &mut HeaderNames) -> Result<Option<Notice>, ConfigError> {
        let Some((name, sources, usual_values)) = &self.notice else {
            return Ok(None);
        };
        let sources = Sources::sort(sources)?;
        require(
            sources.item.is_none() && !self.event.is_empty(),
            "`notice` takes headers and fields, in a scheme that has an `event`",
        )?;
        names.add(Role::Notice, sources.headers)?;
        let name = HeaderValue::from_str(name)
            .ok()
            .filter(|_| is_printable(name));
        Ok(Some(Notice {
            name: name
                .ok_or_else(|| ConfigError::new("a notice's name must be printable ASCII"))?,
            fields: sources.fields,
            usual_values: usual_values.clone(),
        }))
    }

    fn check_responses(&self, signed: &SignedBytes) -> Result<(), ConfigError> {
        require(
            self.mismatch_status.is_client_error(),
            "`mismatch_status` must be a 4xx",
        )?;
        let is_error = |status: StatusCode| status.is_client_error() || status.is_server_error();
        require(
            self.retry_status.is_none_or(is_error),
            "`retry_status` must be a 4xx or a 5xx",
        )?;
        require(
            self.success_status.is_none_or(|status| status.is_success()),
            "`success_status` must be a 2xx",
        )?;
        let Some(handshake) = self.handshake else {
            return Ok(());
        };
        // Such a reply is a signature of text that the caller chose. Either the caller has been
        // verified, or that text must be refused as a delivery.
        for exchange in handshake.exchanges().iter().filter(|one| one.signs_reply()) {
            require(
                signed.body == BodyForm::Raw
                    && self.algorithm.is_hmac()
                    && self.ed25519_prefix.is_none(),
                &format!("{handshake:?}'s handshake needs an HMAC that covers `Part::Body`"),
            )?;
            require(
                exchange.is_verified || self.refused_bodies.allows_only_objects(),
                &format!(
                    "{handshake:?}'s handshake signs a stranger's text, which must not pass as a \
                     delivery; add `.refuse_bodies([\"*\"])`"
                ),
            )?;
        }
        Ok(())
    }

    /// The error for the features that verification needs, and that are off.
    fn missing_features(
        &self,
        name: &str,
        signed: &SignedBytes,
        timestamp: Option<&Timestamp>,
    ) -> Option<ConfigError> {
        let parses_body = matches!(signed.body, BodyForm::RawOrPayload | BodyForm::SortedForm)
            || signed.url == Some(Part::UrlReescaped)
            || timestamp.is_some_and(|timestamp| matches!(timestamp.place, Place::Body(_)));
        let payload = (parses_body && !cfg!(feature = "payload")).then_some("payload");
        let features = match (self.algorithm.missing_feature(), payload) {
            (Some(first), Some(second)) => format!("features `{first}` and `{second}`"),
            (first, second) => format!("feature `{}`", first.or(second)?),
        };
        Some(ConfigError::new(format!(
            "the scheme `{name}` needs tower-webhook's {features}; add that to its `features` in Cargo.toml"
        )))
    }
}

/// The headers that a scheme has named so far.
#[derive(Default)]
struct HeaderNames {
    used: Vec<HeaderName>,
    index: Index,
}

impl HeaderNames {
    fn add<'a>(
        &mut self,
        role: Role,
        texts: impl IntoIterator<Item = &'a String>,
    ) -> Result<Headers, ConfigError> {
        let mut names = Vec::new();
        for text in texts {
            let fault = |fault| ConfigError::new(format!("the scheme's header {text:?} {fault}"));
            let name = HeaderName::try_from(text).map_err(|_| {
                fault("is not a valid name; give the name alone, with no colon or space")
            })?;
            if self.used.contains(&name) {
                return Err(fault("is used for two things; give each its own header"));
            }
            if names.len() == NAMES {
                return Err(fault(
                    "is one too many; give at most three headers for one value",
                ));
            }
            self.used.push(name.clone());
            names.push(name);
        }
        self.index.add(role, &names);
        Ok(Headers(names))
    }
}

/// The sources of one value, by kind.
#[derive(Default)]
struct Sources<'a> {
    headers: Vec<&'a String>,
    item: Option<String>,
    fields: Fields,
}

impl<'a> Sources<'a> {
    fn sort(sources: &'a [Source]) -> Result<Self, ConfigError> {
        let is_field = |source: &Source| matches!(source.0, Location::Field(_));
        require(
            sources.chunk_by(|a, b| is_field(a) == is_field(b)).count() <= 2,
            "list a value's headers before all its fields, or after them all",
        )?;
        let mut sorted = Self::default();
        for Source(location) in sources {
            match location {
                Location::Header(name) => sorted.headers.push(name),
                Location::Item(prefix) => {
                    require(
                        sources.len() == 1,
                        "an item must be its value's only source",
                    )?;
                    sorted.item = Some(prefix.clone());
                }
                Location::Field(path) => {
                    check_path(path)?;
                    sorted.fields.0.push(path.clone());
                }
            }
        }
        Ok(sorted)
    }
}

fn check_path(path: &str) -> Result<(), ConfigError> {
    if path.split('.').any(str::is_empty) {
        return Err(ConfigError::new(format!(
            "the field {path:?} has an empty key; write it like `event.type`"
        )));
    }
    Ok(())
}

fn require(condition: bool, otherwise: &str) -> Result<(), ConfigError> {
    if condition {
        Ok(())
    } else {
        Err(ConfigError::new(otherwise))
    }
}
