//! Any block of headers is read or refused, and what is read reads the same when written out again.
#![no_main]

use libfuzzer_sys::fuzz_target;
use tower_webhook::cli::paste::block;

fuzz_target!(|bytes: &[u8]| {
    let Ok(read) = block(bytes) else { return };
    let lines = read
        .headers
        .iter()
        .map(|(name, value)| [name.as_ref(), &b": "[..], value.as_bytes(), b"\n"].concat());
    let again = block(&lines.collect::<Vec<_>>().concat()).unwrap();
    assert_eq!((again.headers, again.skipped), (read.headers, Vec::new()));
});
