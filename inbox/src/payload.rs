//! The bytes under which a delivery is stored: a [`StoredDelivery`] in postcard.

use crate::{
    error::{ErrorKind, Result},
    store::Encoded,
};
use std::panic::resume_unwind;
use tower_webhook::StoredDelivery;

/// A delivery over this size is large. Large deliveries have limits of their own, so that they
/// never keep small ones out.
pub(crate) const SMALL: usize = 1 << 20;

pub(crate) fn encode(stored: &StoredDelivery) -> Result<Vec<u8>> {
    // With room for the headers, so that the body is copied only once.
    let bytes = Vec::with_capacity(stored.body().len() + 4096);
    postcard::to_extend(stored, bytes).map_err(|error| {
        ErrorKind::Damaged.because(format_args!("the delivery cannot be encoded: {error}"))
    })
}

/// `None` stands for a row that is missing from the table of payloads.
pub(crate) fn decode(encoded: Option<Encoded>) -> Result<StoredDelivery> {
    let cause = match encoded.map(|it| postcard::from_bytes(it.bytes())) {
        Some(Ok(stored)) => return Ok(stored),
        None => "its payload is missing",
        Some(Err(postcard::Error::DeserializeUnexpectedEnd)) => "it is cut short",
        // postcard drops the text that says which.
        Some(Err(postcard::Error::SerdeDeCustom)) => "its checksum or its version is wrong",
        Some(Err(_)) => "it is not in the stored format",
    };
    Err(ErrorKind::Damaged.because(format_args!("the stored delivery is damaged: {cause}")))
}

/// Runs work that reads a whole delivery. For a large one that takes milliseconds, which must not
/// hold up the executor's other tasks.
pub(crate) async fn process<T: Send + 'static>(
    size: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    if size <= SMALL {
        return work();
    }
    match tokio::task::spawn_blocking(work).await {
        Ok(output) => output,
        Err(error) => match error.try_into_panic() {
            Ok(panic) => resume_unwind(panic),
            // The runtime is shutting down, and will drop this future.
            Err(_) => std::future::pending().await,
        },
    }
}
