//! The server's peak resident memory, with default settings, under floods and awkward bodies.

use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};
use tokio::{io::AsyncWriteExt, task::JoinSet, time::sleep};
use tower_webhook_benches::{wire::*, *};

#[tokio::main]
async fn main() {
    serve_if_asked().await;
    println!(
        "| Load | Signed deliveries passed | Slowest | Peak | Over idle |\n|---|---|---|---|---|"
    );
    let idle = measure("Idle, after one delivery", None, |server| {
        deliver(server, Sample::new(MEDIAN, 0).wire(), 1)
    })
    .await;
    let idle = Some(idle);

    measure("100 forged 25 MiB uploads", idle, |server| {
        flood(server, 100, 1)
    })
    .await;
    measure("The same, five times over", idle, |server| {
        flood(server, 100, 5)
    })
    .await;
    measure("1,000 forged 25 MiB uploads", idle, |server| {
        flood(server, 1000, 1)
    })
    .await;
    for count in [20, 200] {
        let title = format!("{count} signed 25 MiB deliveries at once");
        measure(&title, idle, |server| {
            deliver(server, Sample::new(25 * MIB, 0).wire(), count)
        })
        .await;
    }
    for size in [2 * MIB, 20 * MIB] {
        let title = format!("{} in one-byte chunks", label(size));
        measure(&title, idle, |server| {
            deliver(server, in_one_byte_chunks(size), 1)
        })
        .await;
    }
}

/// Whether a signed delivery passed, and how long it took.
type Tally = Vec<(bool, Duration)>;

async fn measure<F: Future<Output = Tally>>(
    title: &str,
    idle: Option<f64>,
    load: impl FnOnce(SocketAddr) -> F,
) -> f64 {
    let server = Server::start(true);
    let tally = load(server.address).await;
    let passed = tally.iter().filter(|(passed, _)| *passed).count();
    let slowest = tally.iter().map(|(_, time)| *time).max().unwrap();
    let peak = server.peak();
    println!(
        "| {title} | {passed} of {} | {slowest:.1?} | {peak:.0} MiB | {:.0}× |",
        tally.len(),
        peak / idle.unwrap_or(peak)
    );
    peak
}

async fn deliver(server: SocketAddr, request: bytes::Bytes, count: usize) -> Tally {
    let mut senders = JoinSet::new();
    for _ in 0..count {
        let request = request.clone();
        senders.spawn(async move {
            let start = Instant::now();
            (
                passes(&mut connect(server).await, &request).await,
                start.elapsed(),
            )
        });
    }
    senders.join_all().await
}

/// Each forger sends all but its last byte and stays, while ordinary deliveries come and go.
async fn flood(server: SocketAddr, forgers: usize, waves: usize) -> Tally {
    let forged = Sample::new(25 * MIB, 0).forged().wire();
    let mut tally = Vec::new();
    for _ in 0..waves {
        let mut uploads = JoinSet::new();
        for _ in 0..forgers {
            let most = forged.slice(..forged.len() - 1);
            uploads.spawn(async move {
                let mut socket = connect(server).await;
                socket.write_all(&most).await.unwrap();
                std::future::pending::<()>().await;
            });
        }
        for number in 0..200 {
            sleep(Duration::from_millis(20)).await;
            let size = [MEDIAN, 26_935, 64 * KIB][number % 3];
            tally.extend(deliver(server, Sample::new(size, number).wire(), 1).await);
        }
        uploads.shutdown().await;
    }
    tally
}

fn in_one_byte_chunks(size: usize) -> bytes::Bytes {
    let mut sample = Sample::new(size, 0);
    sample.headers.remove("content-length");
    sample
        .headers
        .insert("transfer-encoding", "chunked".parse().unwrap());
    let mut request = sample.head();
    request.extend(
        sample
            .body
            .iter()
            .flat_map(|&byte| [b'1', b'\r', b'\n', byte, b'\r', b'\n']),
    );
    request.extend(b"0\r\n\r\n");
    request.into()
}
