//! Does refusing take longer when a guess is wrong in its last byte than in its first?
//!
//! Welch's t-test on the two classes, in random order. The control is the same verifier followed by
//! a comparison that stops at the first difference; if the test misses that, it shows nothing.

use http::{HeaderMap, HeaderValue};
use std::{hint::black_box, time::Instant};
use tower_webhook::{Scheme, Signer, Verifier};
use tower_webhook_benches::{SECRET, quantile};

const SAMPLES: usize = 2_000_000;
const HEADER: &str = "x-hub-signature-256";
/// The usual threshold of leakage assessment.
const LEAK: f64 = 4.5;

fn main() {
    let verifier = Verifier::new(Scheme::github(), SECRET);
    let signed = Signer::new(Scheme::github(), SECRET).sign("");
    let mut digest = [0; 32];
    hex::decode_to_slice(&signed[HEADER].as_bytes()["sha256=".len()..], &mut digest).unwrap();
    let verify = |headers: &HeaderMap| assert!(black_box(verifier.verify(headers, "")).is_err());

    let real = t_statistic(digest, |headers, _| verify(headers));
    let control = t_statistic(digest, |headers, guess| {
        verify(headers);
        black_box(digest.iter().zip(guess).all(|(a, b)| black_box(a) == b));
    });
    println!("| Comparison | t | Leak found |\n|---|---|---|");
    for (title, t) in [
        ("The verifier", real),
        ("Control: stops at the first difference", control),
    ] {
        println!(
            "| {title} | {t:.1} | {} |",
            if t > LEAK { "yes" } else { "no" }
        );
    }
    assert!(
        control > LEAK,
        "the control went unnoticed, so this run shows nothing"
    );
    assert!(
        real <= LEAK,
        "the verifier's time depends on where the guess is wrong"
    );
}

fn t_statistic(digest: [u8; 32], check: impl Fn(&HeaderMap, &[u8; 32])) -> f64 {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..SAMPLES / 100 {
        // Made ahead and in random order, so that neither making them nor their addresses tell the
        // classes apart.
        let guesses: Vec<_> = (0..100).map(|_| guess(digest)).collect();
        for (class, guess, headers) in &guesses {
            let start = Instant::now();
            check(headers, guess);
            let time = start.elapsed();
            times[*class].push(time.as_nanos() as f64);
        }
    }
    // The slowest tenth is interrupts.
    let cut = quantile(&mut times.concat(), 0.9);
    let [(mean_a, error_a), (mean_b, error_b)] = times.map(|mut times| {
        times.retain(|&time| time <= cut);
        let count = times.len() as f64;
        let mean = times.iter().sum::<f64>() / count;
        let variance = times.iter().map(|time| (time - mean).powi(2)).sum::<f64>() / (count - 1.0);
        (mean, variance / count)
    });
    (mean_a - mean_b).abs() / (error_a + error_b).sqrt()
}

fn guess(mut digest: [u8; 32]) -> (usize, [u8; 32], HeaderMap) {
    let class = fastrand::usize(0..2);
    digest[31 * class] ^= fastrand::u8(1..);
    let mut headers = HeaderMap::new();
    headers.insert(
        HEADER,
        HeaderValue::try_from(format!("sha256={}", hex::encode(digest))).unwrap(),
    );
    (class, digest, headers)
}
