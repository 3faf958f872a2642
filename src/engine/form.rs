//! Turns a form into the bytes that its sender signed. This code sees unverified bytes.

use crate::{
    Outcome::{BodyTooLarge, SignatureMismatch},
    Refusal,
    form::{decode, fields},
};

/// The size limit for a sorted form, which is parsed before it is verified.
pub(super) const MAX_SORTED_FORM: usize = 64 * 1024;

/// The most fields that are sorted. A real form has a few dozen.
const MAX_FIELDS: usize = 1000;

const PAYLOAD: &[u8] = b"payload=";

type Sink<'a> = &'a mut dyn FnMut(&[u8]);

/// Buffers the whole form, because its last field may come first after sorting.
#[derive(Clone, Default)]
pub(super) struct SortedForm {
    bytes: Vec<u8>,
    is_too_large: bool,
}

impl SortedForm {
    pub(super) fn update(&mut self, chunk: &[u8]) {
        let length = self.bytes.len() + chunk.len();
        self.is_too_large |= length > MAX_SORTED_FORM;
        if self.is_too_large {
            self.bytes = Vec::new();
            return;
        }
        // Grow in powers of two, so that the capacity also stays within the size limit.
        self.bytes
            .reserve_exact(length.next_power_of_two() - self.bytes.len());
        self.bytes.extend_from_slice(chunk);
    }

    pub(super) fn finish(self, signed: Sink<'_>) -> Result<(), Refusal> {
        if self.is_too_large {
            return Err(BodyTooLarge.because(format!(
                "the form is over {} KiB, the most that is parsed before verification",
                MAX_SORTED_FORM / 1024
            )));
        }
        if self.bytes.is_empty() {
            return Ok(());
        }
        if self.bytes.iter().filter(|&&byte| byte == b'&').count() >= MAX_FIELDS {
            return Err(BodyTooLarge.because(
                "the form has over 1,000 fields, the most that are sorted before verification",
            ));
        }
        let mut fields: Vec<_> = fields(&self.bytes).collect();
        // A stray `&` or `=` would reach the handler without adding to the signed bytes.
        if fields.iter().any(|(name, _)| name.is_empty()) {
            return Err(SignatureMismatch
                .because("the form has a field with no name, which the signature cannot cover"));
        }
        fields.sort_unstable();
        fields.dedup();
        for (name, value) in fields {
            signed(&name);
            signed(&value);
        }
        Ok(())
    }
}

/// Passes a body on as it is, unless it starts with `payload=`. Then it decodes the rest, a little
/// at a time, so that such a form may be of any size.
#[derive(Clone, Default)]
pub(super) struct PayloadDecoder {
    kind: BodyKind,
    /// Bytes held back: first the start of the body, until it is known to be a form or not, and
    /// later any incomplete percent-escape.
    pending: Vec<u8>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum BodyKind {
    #[default]
    Unknown,
    Raw,
    Payload,
    /// A form with a second field, which is not signed.
    FurtherFields,
}

impl PayloadDecoder {
    pub(super) fn is_form(body: &[u8]) -> bool {
        body.starts_with(PAYLOAD)
    }

    pub(super) fn update(&mut self, mut chunk: &[u8], signed: Sink<'_>) {
        if self.kind == BodyKind::Unknown {
            let start;
            (start, chunk) = chunk.split_at(chunk.len().min(PAYLOAD.len() - self.pending.len()));
            self.pending.extend_from_slice(start);
            if self.pending.len() < PAYLOAD.len() {
                return;
            }
            self.kind = if Self::is_form(&self.pending) {
                BodyKind::Payload
            } else {
                signed(&self.pending);
                BodyKind::Raw
            };
            self.pending.clear();
        }
        match self.kind {
            BodyKind::Raw => signed(chunk),
            BodyKind::Payload if chunk.contains(&b'&') => self.kind = BodyKind::FurtherFields,
            BodyKind::Payload => {
                for piece in chunk.chunks(8 * 1024) {
                    self.decode_piece(piece, signed);
                }
            }
            BodyKind::Unknown | BodyKind::FurtherFields => {}
        }
    }

    fn decode_piece(&mut self, piece: &[u8], signed: Sink<'_>) {
        self.pending.extend_from_slice(piece);
        let length = self.pending.len();
        let complete = (length.saturating_sub(2)..length)
            .find(|&at| self.pending[at] == b'%')
            .unwrap_or(length);
        signed(&decode(&self.pending[..complete]));
        self.pending.drain(..complete);
    }

    pub(super) fn finish(self, signed: Sink<'_>) -> Result<(), Refusal> {
        match self.kind {
            BodyKind::Unknown | BodyKind::Raw => signed(&self.pending),
            BodyKind::Payload => signed(&decode(&self.pending)),
            BodyKind::FurtherFields => {
                return Err(SignatureMismatch
                    .because("the form has a field after `payload`, which is not signed"));
            }
        }
        Ok(())
    }
}
