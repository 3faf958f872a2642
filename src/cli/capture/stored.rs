//! Reads a [`StoredDelivery`] in JSON.

use super::{Body, Capture, PastedHeaders};
use crate::{BoxError, Encoding, Scheme, StoredDelivery, log::Quoted};

pub(super) fn read(json: &str) -> Result<Capture, String> {
    capture(json).map_err(|error| {
        let cause = error.to_string();
        format!(
            "is a stored delivery that cannot be read: {}",
            Quoted::message(&cause)
        )
    })
}

fn capture(json: &str) -> Result<Capture, BoxError> {
    let stored: StoredDelivery = serde_json::from_str(json)?;
    let (name, body) = (stored.scheme_name().to_owned(), stored.body().to_vec());
    // The scheme may be the user's own. To give back the request, any scheme of its name will do.
    let scheme = Scheme::builder("signature", Encoding::Hex).name(&name);
    let (request, _) = stored.into_trusted_request(&scheme.build()?)?.into_parts();

    let mut pasted = PastedHeaders::default();
    let headers = request.headers.iter();
    pasted.headers = Vec::from_iter(headers.map(|(name, value)| (name.clone(), value.clone())));
    let mut capture = Capture::new(pasted, Body::Exact(body));
    capture.method = Some(request.method);
    capture.stored_scheme = Some(name);
    capture.set_url(&request.uri.to_string());
    Ok(capture)
}
