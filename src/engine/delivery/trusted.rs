//! The only way to a `Delivery` that is not verification. The layer never takes it.

use super::{BodyFields, Delivery, Facts, Labels};
use crate::Scheme;
use bytes::Bytes;
use http::HeaderValue;
use std::sync::Arc;

impl Delivery {
    /// Puts a delivery together from what its accessors gave when it was stored.
    pub(crate) fn from_trusted_storage(
        scheme: &Scheme,
        [event, id, hook_id]: [Option<&str>; 3],
        (secret_index, secret_name): (usize, Option<&str>),
        tenant: Option<&str>,
        body: &Bytes,
    ) -> Self {
        let label = |text: Option<&str>| HeaderValue::from_str(text?).ok();
        Self(Arc::new(Facts {
            scheme: scheme.clone(),
            secret_index,
            secret_name: secret_name.map(Into::into),
            tenant: tenant.map(Into::into),
            labels: Labels {
                event: label(event),
                id: label(id),
                hook_id: label(hook_id),
            },
            #[cfg(feature = "replay")]
            signed: super::signed_bytes::SignedBeside {
                bytes: Vec::new(),
                decoder: crate::engine::body::BodyDecoder::new(scheme.0.body_form(), None),
            },
            fields: (scheme.0.has_labels_in_body()).then(|| BodyFields::new(body.clone())),
        }))
    }
}
