//! What the replay guard costs on the memory store, and its memory when far over capacity.

use http::{Request, Response, StatusCode};
use sha2::{Digest, Sha256};
use std::{
    hint::black_box,
    ops::{Div, Sub},
    time::Duration,
};
use tower::{Layer, service_fn};
use tower_webhook::{
    GithubSignature, Keyring,
    replay::{MemoryStore, ReplayGuard},
    service::BufferedBody,
};
use tower_webhook_benches::*;

const CAPACITY: usize = 100_000;
/// The largest of the payloads in `@octokit/webhooks-examples`.
const LARGEST: usize = 26_935;

#[tokio::main]
async fn main() {
    tokio::spawn(async {
        let guard = ReplayGuard::new(MemoryStore::new(CAPACITY), "bench", Duration::from_secs(3600));
        let mut guarded = GithubSignature::new(SECRET).replay_guard(guard).layer(service_fn(handler));
        let mut numbers = 0..;
        let mut fresh = move |size, count| -> Vec<_> {
            numbers.by_ref().take(count).map(|number| Sample::new(size, number).request()).collect()
        };

        println!("| Deliveries, in capacities of {CAPACITY} | Resident | Of that at one |\n|---|---|---|");
        let mut at_one = None;
        for fill in 1..=20 {
            for _ in 0..CAPACITY / 100 {
                guarded.time(fresh(64, 100), StatusCode::OK).await;
            }
            let resident = memory_of(std::process::id(), "VmRSS");
            let at_one = *at_one.get_or_insert(resident);
            if [1, 2, 5, 10, 20].contains(&fill) {
                println!("| {fill} | {resident:.1} MiB | {:.2}× |", resident / at_one);
            }
        }

        let hashing = service_fn(|request: Request<BufferedBody>| async {
            black_box(Sha256::digest(collect(request.into_body()).await));
            Ok::<_, std::convert::Infallible>(Response::<String>::default())
        });
        let rotating = GithubSignature::new(Keyring::try_new(["a newer secret", SECRET]).unwrap());
        let mut field: Field = vec![
            ("plain", Box::new(GithubSignature::new(SECRET).layer(service_fn(handler)))),
            ("one more hash", Box::new(GithubSignature::new(SECRET).layer(hashing))),
            ("second secret", Box::new(rotating.layer(service_fn(handler)))),
            ("guarded", Box::new(guarded)),
        ];
        println!("\nWith the store full\n");
        println!("| Body | No guard | One more hash | Second secret | Guard | Guard less the hash |\n|---|---|---|---|---|---|");
        for size in [KIB, MEDIAN, LARGEST, 64 * KIB, 256 * KIB, MIB] {
            let rounds = (32 * MIB / size).clamp(31, 1001);
            // The store forgets 64 records at once, so a smaller batch would hide that from the median.
            let times = interleave(&mut field, rounds, StatusCode::OK, || fresh(size, 64)).await;
            let [plain, hashed, second, guarded] = &times[..] else { unreachable!() };
            println!(
                "| {} | {:.2} µs | {:.2}× | {:.2}× | {:.2}× | {:.1} µs |",
                label(size), plain.median() / 1e3, hashed.against(plain, f64::div), second.against(plain, f64::div), guarded.against(plain, f64::div), guarded.against(hashed, f64::sub) / 1e3,
            );
        }
    })
    .await
    .unwrap();
}
