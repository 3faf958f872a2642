//! Which real deliveries pass, and the server's peak resident memory, under floods and bursts.
//!
//! A word after `--` runs only the loads whose titles hold it.

use std::{net::SocketAddr, time::Duration};
use tower_webhook_benches::{traffic::*, wire::*, *};

#[tokio::main]
async fn main() {
    serve_if_asked(layered).await;
    println!("| Load | Signed deliveries passed | Slowest | Peak |\n|---|---|---|---|");
    measure("One ordinary delivery", "defaults", |server| {
        deliver(server, Sample::new(MEDIAN, 0).wire(), 1, Duration::ZERO)
    })
    .await;

    for (role, suffix) in [("defaults", ""), ("no disk", ", with no disk")] {
        for (count, size, manner) in [
            (6, 24 * MIB, Manner::Stall),
            (100, 24 * MIB, Manner::Stall),
            (300, 3 * MIB, Manner::Stall),
            (300, 3 * MIB, Manner::Drip),
            (300, 3 * MIB, Manner::ComeBack),
            (600, 300 * KIB, Manner::Drip),
            (1000, 3 * MIB, Manner::Stall),
            (1000, 24 * MIB, Manner::Stall),
        ] {
            let title = format!("{count} forgers send {} and {manner}{suffix}", label(size));
            measure(&title, role, |server| flood(server, count, size, manner)).await;
        }
    }
    let title = "1000 forgers send 3 MiB and stall, with read buffers of 128 KiB";
    measure(title, "small reads", |server| {
        flood(server, 1000, 3 * MIB, Manner::Stall)
    })
    .await;
    measure(
        "Five waves of 100 forgers with 24 MiB",
        "defaults",
        async |server| {
            let mut tally = Vec::new();
            for _ in 0..5 {
                tally.extend(flood(server, 100, 24 * MIB, Manner::Stall).await);
            }
            tally
        },
    )
    .await;

    for idle in [0, 800] {
        let title = format!("8 MiB beside 48 forgers who stream chunks, and {idle} who are idle");
        measure(&title, "defaults", |server| siege(server, idle)).await;
    }

    let captured = Sample::new(20 * MIB, 0).wire();
    let title = "One captured 20 MiB, 70 times to a stuck handler";
    measure(&format!("{title}, at once"), "slow handler", |server| {
        deliver(server, captured.clone(), 70, Duration::ZERO)
    })
    .await;
    let in_a_row = async |server| {
        let mut tally = Vec::new();
        for _ in 0..70 {
            tally.extend(deliver(server, captured.clone(), 1, Duration::ZERO).await);
        }
        tally
    };
    measure(
        &format!("{title}, in a row"),
        "slow handler, early answer",
        in_a_row,
    )
    .await;

    for (padding, size, byte) in [
        ("no padding", 0, b'a'),
        ("300 KiB of headers", 300 * KIB, b'a'),
        ("300 KiB of spaces", 300 * KIB, b' '),
    ] {
        let title = format!("One captured request with {padding}, 3000 times with a hang-up");
        let load = |server| resend_and_hang_up(server, vec![byte; size], 3000);
        measure(&title, "one slow handler", load).await;
    }

    for (count, size, seconds) in [
        (200, 3 * MIB / 2, 5),
        (20, 25 * MIB, 5),
        (20, 25 * MIB, 0),
        (200, 25 * MIB, 0),
    ] {
        let link = if seconds > 0 {
            format!(", each taking {seconds} s")
        } else {
            String::new()
        };
        let title = format!("{count} signed deliveries of {} at once{link}", label(size));
        let (request, time) = (Sample::new(size, 0).wire(), Duration::from_secs(seconds));
        measure(&title, "defaults", |server| {
            deliver(server, request, count, time)
        })
        .await;
    }
    let chunks = |server| {
        deliver(
            server,
            Sample::new(2 * MIB, 0).chunked(1),
            1,
            Duration::ZERO,
        )
    };
    measure("2 MiB in one-byte chunks", "defaults", chunks).await;
}

async fn measure<F: Future<Output = Tally>>(
    title: &str,
    role: &str,
    load: impl FnOnce(SocketAddr) -> F,
) {
    if std::env::args()
        .skip(1)
        .any(|word| !word.starts_with('-') && !title.contains(&word))
    {
        return;
    }
    let server = Server::start(role);
    let tally = load(server.address).await;
    let passed = tally.iter().filter(|(passed, _)| *passed).count();
    let slowest = tally.iter().map(|(_, time)| *time).max().unwrap();
    println!(
        "| {title} | {passed} of {} | {slowest:.1?} | {:.0} MiB |",
        tally.len(),
        server.peak()
    );
}
