//! Seeded properties, against a one-shot HMAC.

use crate::support::*;
use bytes::Bytes;
use futures_executor::block_on;
use http::{HeaderMap, HeaderValue};
use http_body::Frame;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use tower_webhook::{GithubSignature, Keyring, Scheme, Signer, Verifier};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(256), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_body_in_any_framing_agrees_with_a_one_shot_hmac(
        secret in vec(1..=255_u8, 1..200),
        start in vec(any::<u8>(), 0..100),
        sizes in vec(prop_oneof![0..3_usize, 0..5000_usize, 0..200_000_usize], 0..12),
        declared in prop_oneof![Just(None), Just(Some(0_isize)), (-99_999..99_999_isize).prop_map(Some)],
        budget in prop_oneof![Just(0), Just(25 * MIB + 300 * KIB), Just(128 * MIB)],
        is_second in any::<bool>(),
        flip in proptest::option::of(any::<prop::sample::Index>()),
    ) {
        let body = [&start[..], &pattern(sizes.iter().sum())].concat();
        let mut sent = body.clone();
        if let Some(index) = flip.filter(|_| !body.is_empty()) {
            *index.get_mut(&mut sent) ^= 1;
        }
        let mut rest = Bytes::from(sent.clone());
        let frames: Vec<_> = sizes.iter().chain([&start.len()]).map(|&size| Ok(Frame::data(rest.split_to(size)))).collect();
        let mut request = post(headers(&[(SIGNATURE, &signature(&secret, &body))]), streamed(futures_util::stream::iter(frames)));
        if let Some(error) = declared {
            request = request.with("content-length", body.len().saturating_add_signed(error).to_string());
        }

        let secrets = if is_second { [&b"other\0"[..], &secret] } else { [&secret, &b"other\0"[..]] };
        let layer = GithubSignature::new(Keyring::try_new(secrets).unwrap()).memory_budget(budget);
        let response = block_on(through(&layer, request));
        if sent == body {
            prop_assert!(response.verdict() == PASSED && response.body() == &body);
        } else {
            prop_assert_eq!(response.verdict(), MISMATCH);
        }
    }

    #[test]
    fn no_header_value_panics_or_passes(
        values in vec(prop_oneof![
            vec(prop_oneof![32..=126_u8, 128..=255_u8], 0..100),
            "((sha256=|v[01][=,]|t=)?([0-9a-f]{64}|[A-Za-z0-9+/]{43}=|[-0-9]{0,22})[, ]?){0,20}".prop_map(String::into_bytes),
            "[0-9]{4}-[01][0-9]-[0-3][0-9]T[0-2][0-9](:[0-6][0-9]){2}[.0-9Zé+:-]{0,9}".prop_map(String::into_bytes),
        ], 3),
    ) {
        for scheme in crate::schemes::NAMES.map(|name| name.parse::<Scheme>().unwrap()) {
            let names = Signer::new(scheme.clone(), "b3RoZXI=").sign("");
            let headers: HeaderMap = names.keys().cloned().zip(values.iter().map(|value| HeaderValue::from_bytes(value).unwrap())).collect();
            let verifier = Verifier::new(scheme, "c2VjcmV0").timestamp_window(std::time::Duration::MAX);
            let status = verifier.verify(&headers, "").unwrap_err().outcome().status();
            prop_assert!(status == 401 || status == 403);
        }
    }
}
