//! JSON gives the same value bare, in a form, and with its whitespace dropped.
#![no_main]

use libfuzzer_sys::fuzz_target;
use serde_json::Value;
use tower_webhook::{Payload, cli::reshape::compact_json};

fuzz_target!(|bytes: &[u8]| {
    let parse = |body: &[u8]| {
        Payload::<Value>::from_bytes(body)
            .map(|payload| payload.0)
            .map_err(|error| error.to_string())
    };
    let (bare, compact) = (parse(bytes), compact_json(bytes));
    assert!(!bare.as_ref().is_err_and(|message| message.contains('\n')));

    let Ok(expected) = serde_json::from_slice::<Value>(bytes) else {
        return;
    };
    let form: String = bytes
        .iter()
        .map(|&byte| {
            if byte == b' ' {
                "+".into()
            } else {
                format!("%{byte:02X}")
            }
        })
        .collect();
    for value in [
        bare,
        parse(format!("payload={form}").as_bytes()),
        parse(&compact.unwrap()),
    ] {
        assert_eq!(value.unwrap(), expected);
    }
});
