//! Real senders and forgers, over loopback.

use crate::{MIB, Sample, wire::*};
use bytes::Bytes;
use std::{
    net::SocketAddr,
    time::{Duration, Instant},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    task::JoinSet,
    time::{sleep, sleep_until, timeout},
};

/// How long GitHub waits for an answer.
const PATIENCE: Duration = Duration::from_secs(10);

/// For each signed delivery, whether it passed and how long it took.
pub type Tally = Vec<(bool, Duration)>;

/// Sends copies of a request at once, each on a link that takes `link_time` to carry it.
pub async fn deliver(
    server: SocketAddr,
    request: Bytes,
    count: usize,
    link_time: Duration,
) -> Tally {
    const PARTS: u32 = 100;
    let mut senders = JoinSet::new();
    for _ in 0..count {
        let request = request.clone();
        senders.spawn(async move {
            let start = Instant::now();
            let exchange = async {
                let mut socket = connect(server).await;
                for (part, number) in request
                    .chunks(request.len().div_ceil(PARTS as usize))
                    .zip(1..)
                {
                    if !link_time.is_zero() {
                        sleep_until((start + link_time * number / PARTS).into()).await;
                    }
                    if socket.write_all(part).await.is_err() {
                        return false;
                    }
                }
                is_answered_2xx(&mut socket).await
            };
            (
                timeout(PATIENCE, exchange).await == Ok(true),
                start.elapsed(),
            )
        });
    }
    senders.join_all().await
}

/// Sends one signed request again and again, with a further header, and hangs up on each copy that is
/// not answered at once.
pub async fn resend_and_hang_up(server: SocketAddr, padding: Vec<u8>, count: usize) -> Tally {
    let plain = Sample::new(1024, 0).wire();
    let (first_line, rest) =
        plain.split_at(plain.iter().position(|&byte| byte == b'\n').unwrap() + 1);
    let request = [first_line, b"x-padding: ", &padding, b"a\r\n", rest].concat();
    let mut tally = Vec::new();
    for _ in 0..count {
        let (start, mut socket) = (Instant::now(), connect(server).await);
        socket.write_all(&request).await.unwrap();
        let passed = timeout(Duration::from_millis(1), is_answered_2xx(&mut socket)).await;
        tally.push((passed == Ok(true), start.elapsed()));
    }
    tally
}

/// What a forger does once it has sent its part of a 25 MiB body.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Stall,
    Drip,
    ComeBack,
}

impl std::fmt::Display for Manner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Stall => "stall",
            Self::Drip => "drip",
            Self::ComeBack => "come back when cut off",
        })
    }
}

/// Starts the forgers, and two seconds later 12 signed deliveries of 100 KB to 1.5 MB, one after
/// another. Where the forgers come back, the deliveries span the 30 s at which they are cut off.
pub async fn flood(server: SocketAddr, count: usize, size: usize, manner: Manner) -> Tally {
    let forged = Sample::new(25 * MIB, 0).forged().wire().slice(..size);
    let mut forgers = JoinSet::new();
    for _ in 0..count {
        let forged = forged.clone();
        forgers.spawn(async move {
            loop {
                let mut socket = connect(server).await;
                let _ = socket.write_all(&forged).await;
                while manner == Manner::Drip && socket.write_u8(b'x').await.is_ok() {
                    sleep(Duration::from_millis(100)).await;
                }
                let _ = socket.read_u8().await;
                if manner != Manner::ComeBack {
                    return;
                }
            }
        });
    }
    sleep(Duration::from_secs(if manner == Manner::ComeBack {
        29
    } else {
        2
    }))
    .await;
    let mut tally = Vec::new();
    for number in 0..12 {
        let request = Sample::new(100_000 + number * 1_400_000 / 11, number).wire();
        tally.extend(deliver(server, request, 1, Duration::ZERO).await);
        sleep(Duration::from_millis(300)).await;
    }
    forgers.shutdown().await;
    tally
}

/// Five signed deliveries of 8 MiB, one after another, beside 48 forgers who send chunked bodies
/// again and again, and so many `idle` ones who have sent 66 KB.
pub async fn siege(server: SocketAddr, idle: usize) -> Tally {
    let forged = Sample::new(24 * MIB, 0).forged();
    let (start, chunked) = (forged.wire().slice(..66_000), forged.chunked(MIB));
    let mut held_open = Vec::new();
    for _ in 0..idle {
        let mut socket = connect(server).await;
        socket.write_all(&start).await.unwrap();
        held_open.push(socket);
    }
    let mut forgers = JoinSet::new();
    for _ in 0..48 {
        let chunked = chunked.clone();
        forgers.spawn(async move {
            loop {
                assert!(!passes(&mut connect(server).await, &chunked).await);
            }
        });
    }
    sleep(Duration::from_secs(2)).await;
    let mut tally = Vec::new();
    for number in 0..5 {
        let request = Sample::new(8 * MIB, number).wire();
        tally.extend(deliver(server, request, 1, Duration::ZERO).await);
        sleep(Duration::from_millis(300)).await;
    }
    forgers.shutdown().await;
    tally
}
