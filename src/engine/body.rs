//! Turns a body into the bytes that are signed, for the schemes that do not sign it as it is.

#[cfg(feature = "payload")]
use super::form::{PayloadDecoder, SortedForm};
use crate::{
    Outcome::SignatureMismatch,
    Refusal,
    scheme::{BodyForm, Url},
};
use sha2::{Digest, Sha256};
use std::borrow::Cow;

pub(crate) const WRONG_DIGEST: &str = "the body's SHA-256 does not match the URL's bodySHA256";

/// One pass over a body.
#[derive(Clone)]
pub(super) enum BodyDecoder {
    Unsigned,
    /// The body adds nothing to the signed bytes, but must have the SHA-256 that is in them.
    Digest(Box<(Sha256, [u8; 32])>),
    #[cfg(feature = "payload")]
    RawOrPayload(Box<PayloadDecoder>),
    #[cfg(feature = "payload")]
    SortedForm(Box<SortedForm>),
    /// The scheme's form needs a feature that is off, so no body is accepted.
    #[cfg(not(feature = "payload"))]
    Unsupported,
}

impl BodyDecoder {
    /// `None` if the body is signed byte for byte.
    pub(super) fn new(form: BodyForm, digest: Option<[u8; 32]>) -> Option<Self> {
        Some(match (form, digest) {
            (BodyForm::Raw, _) => return None,
            (BodyForm::Unsigned, _) => Self::Unsigned,
            (BodyForm::SortedForm, Some(digest)) => Self::Digest(Box::new((Sha256::new(), digest))),
            #[cfg(feature = "payload")]
            (BodyForm::SortedForm, None) => Self::SortedForm(Box::default()),
            #[cfg(feature = "payload")]
            (BodyForm::RawOrPayload, _) => Self::RawOrPayload(Box::default()),
            #[cfg(not(feature = "payload"))]
            _ => Self::Unsupported,
        })
    }

    /// The size limit of a body that must be held and parsed before it is verified.
    pub(super) fn max_body_size(&self) -> Option<usize> {
        match self {
            #[cfg(feature = "payload")]
            Self::SortedForm(_) => Some(super::form::MAX_SORTED_FORM),
            _ => None,
        }
    }

    /// Reads a chunk, and passes any signed bytes that are now complete to `signed`.
    #[allow(unused_variables, unused_mut, reason = "only forms give signed bytes")]
    pub(super) fn update(&mut self, chunk: &[u8], mut signed: impl FnMut(&[u8])) {
        match self {
            Self::Unsigned => {}
            Self::Digest(digest) => digest.0.update(chunk),
            #[cfg(feature = "payload")]
            Self::RawOrPayload(decoder) => decoder.update(chunk, &mut signed),
            #[cfg(feature = "payload")]
            Self::SortedForm(form) => form.update(chunk),
            #[cfg(not(feature = "payload"))]
            Self::Unsupported => {}
        }
    }

    /// Passes the remaining signed bytes to `signed`. Fails if the signature would not cover the
    /// whole body, or if the body is over a limit.
    #[allow(unused_variables, unused_mut, reason = "only forms give signed bytes")]
    pub(super) fn finish(self, mut signed: impl FnMut(&[u8])) -> Result<(), Refusal> {
        match self {
            Self::Unsigned => Ok(()),
            Self::Digest(digest) => {
                let (hash, expected) = *digest;
                if hash.finalize() == expected {
                    return Ok(());
                }
                Err(SignatureMismatch.because(WRONG_DIGEST))
            }
            #[cfg(feature = "payload")]
            Self::RawOrPayload(decoder) => decoder.finish(&mut signed),
            #[cfg(feature = "payload")]
            Self::SortedForm(form) => form.finish(&mut signed),
            #[cfg(not(feature = "payload"))]
            Self::Unsupported => Err(crate::Outcome::Unavailable
                .because("this scheme needs tower-webhook's feature `payload`")),
        }
    }

    /// The signed bytes of a whole body. They are borrowed if they are empty or equal to the body.
    pub(super) fn read_whole(mut self, body: &[u8]) -> Result<Cow<'_, [u8]>, Refusal> {
        match self {
            Self::Unsigned => return Ok(Cow::Borrowed(&[])),
            #[cfg(feature = "payload")]
            Self::RawOrPayload(_) if !PayloadDecoder::is_form(body) => {
                return Ok(Cow::Borrowed(body));
            }
            _ => {}
        }
        let mut signed = Vec::new();
        self.update(body, |bytes| signed.extend_from_slice(bytes));
        self.finish(|bytes| signed.extend_from_slice(bytes))?;
        Ok(Cow::Owned(signed))
    }
}

/// The SHA-256 that a signed URL gives for the body, in a scheme that allows that.
///
/// It must end the URL. A form's fields are signed as if they were more of the URL, so a digest
/// further inside could be text that a stranger put in a message, and would vouch for any body.
pub(super) fn digest_in_url(
    form: BodyForm,
    url: Option<&Url>,
) -> Result<Option<[u8; 32]>, &'static str> {
    let Some(url) = url.filter(|_| form == BodyForm::SortedForm) else {
        return Ok(None);
    };
    let digest = url.after_body_digest_name().map(const_hex::decode_to_array);
    digest
        .transpose()
        .map_err(|_| "the URL's bodySHA256 is not 64 hex digits, or is not the last parameter")
}
