//! What the replay guard costs on the memory store, and its memory when far over capacity.

use http::{Request, Response, StatusCode};
use sha2::{Digest, Sha256};
use std::{hint::black_box, time::Duration};
use tower::{Layer, service_fn};
use tower_webhook::{
    GithubSignature,
    replay::{MemoryStore, ReplayGuard},
    service::BufferedBody,
};
use tower_webhook_benches::*;

const CAPACITY: usize = 100_000;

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
        let mut field: Field = vec![
            ("plain", Box::new(GithubSignature::new(SECRET).layer(service_fn(handler)))),
            ("one more hash", Box::new(GithubSignature::new(SECRET).layer(hashing))),
            ("guarded", Box::new(guarded)),
        ];
        println!("\nWith the store full\n\n| Body | No guard | One more hash | Guard | Guard less the hash |\n|---|---|---|---|---|");
        for size in [KIB, MEDIAN, 64 * KIB, MIB] {
            let count = (256 * KIB / size).clamp(1, 64);
            let times = interleave(&mut field, 1001, StatusCode::OK, || fresh(size, count)).await;
            let [plain, hashed, guarded] = times[..] else { unreachable!() };
            println!(
                "| {} | {:.2} µs | {:.2}× | {:.2}× | {:.2} µs |",
                label(size), plain / 1e3, hashed / plain, guarded / plain, (guarded - hashed) / 1e3,
            );
        }
    })
    .await
    .unwrap();
}
