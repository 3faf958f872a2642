//! A server in a process of its own on loopback, and a bare HTTP/1.1 client for it.

use crate::{KIB, SECRET, Sample, memory_of};
use axum::{Router, extract::DefaultBodyLimit, routing::post};
use bytes::Bytes;
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use std::{
    env,
    io::{BufRead, BufReader},
    net::SocketAddr,
    process::{Child, Command, Stdio},
    time::Duration,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpSocket, TcpStream},
};
use tower_webhook::GithubSignature;

const ROLE: &str = "BENCH_SERVER";

/// This program again, as a server. Its `main` must start with [`serve_if_asked`].
pub struct Server {
    child: Child,
    pub address: SocketAddr,
}

impl Server {
    pub fn start(role: &str) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .env(ROLE, role)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next();
        Self {
            child,
            address: line.unwrap().unwrap().parse().unwrap(),
        }
    }

    /// The most resident memory so far, in MiB.
    pub fn peak(&self) -> f64 {
        memory_of(self.child.id(), "VmHWM")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// A handler that only collects the body.
pub fn routes() -> Router {
    Router::new().route("/webhook", post(|_: Bytes| async {}))
}

/// Those routes behind this crate's layer, or behind none.
pub fn layered(role: &str) -> Router {
    match role {
        "no layer" => routes().layer(DefaultBodyLimit::disable()),
        "no disk" => routes().layer(GithubSignature::new(SECRET).disk_budget(0)),
        "slow handler" => behind_acknowledgement(Duration::from_secs(8)),
        "slow handler, early answer" => behind_acknowledgement(Duration::from_millis(100)),
        "one slow handler" => stuck_behind(
            GithubSignature::new(SECRET)
                .acknowledge_after(Duration::from_secs(8))
                .max_running(1),
        ),
        _ => routes().layer(GithubSignature::new(SECRET)),
    }
}

/// A handler that keeps its body and never finishes.
pub fn behind_acknowledgement(delay: Duration) -> Router {
    stuck_behind(GithubSignature::new(SECRET).acknowledge_after(delay))
}

fn stuck_behind(layer: tower_webhook::AcknowledgingLayer) -> Router {
    let stuck = |body: Bytes| async move {
        std::future::pending::<()>().await;
        drop(body);
    };
    Router::new()
        .route("/webhook", post(stuck))
        .route_layer(layer)
        .with_state(())
}

/// In the server's process, serves the app for its role until the parent has gone, and does not
/// return.
pub async fn serve_if_asked(app_for: fn(&str) -> Router) {
    let Ok(role) = env::var(ROLE) else { return };
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let listener = socket.listen(4096).unwrap();
    println!("{}", listener.local_addr().unwrap());
    if role == "small reads" {
        tokio::spawn(serve_with_small_reads(listener, app_for(&role)));
    } else {
        tokio::spawn(axum::serve(listener, app_for(&role)).into_future());
    }
    let _ = tokio::io::stdin().read_u8().await;
    std::process::exit(0);
}

/// `axum::serve` has no setting for the size of a connection's read buffer.
async fn serve_with_small_reads(listener: TcpListener, app: Router) {
    let mut http = hyper::server::conn::http1::Builder::new();
    http.max_buf_size(128 * KIB);
    while let Ok((socket, _)) = listener.accept().await {
        let service = TowerToHyperService::new(app.clone());
        tokio::spawn(http.serve_connection(TokioIo::new(socket), service));
    }
}

impl Sample {
    /// The request line and the headers.
    pub fn head(&self) -> Vec<u8> {
        let lines = self
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {}\r\n", value.to_str().unwrap()));
        format!(
            "POST /webhook HTTP/1.1\r\n{}\r\n",
            lines.collect::<String>()
        )
        .into_bytes()
    }

    /// The whole request, with no declared length, in chunks of this size.
    pub fn chunked(mut self, size: usize) -> Bytes {
        self.headers.remove("content-length");
        self.headers
            .insert("transfer-encoding", "chunked".parse().unwrap());
        let mut request = self.head();
        for chunk in self.body.chunks(size).chain([&[][..]]) {
            request.extend(format!("{:x}\r\n", chunk.len()).bytes());
            request.extend(chunk);
            request.extend(b"\r\n");
        }
        request.into()
    }

    /// The whole request.
    pub fn wire(&self) -> Bytes {
        [&self.head(), &self.body[..]].concat().into()
    }
}

pub async fn connect(address: SocketAddr) -> TcpStream {
    let socket = TcpStream::connect(address).await.unwrap();
    socket.set_nodelay(true).unwrap();
    socket
}

/// Sends a request, and says whether the answer, which has no body, was a success.
pub async fn passes(socket: &mut TcpStream, request: &[u8]) -> bool {
    socket.write_all(request).await.is_ok() && is_answered_2xx(socket).await
}

pub async fn is_answered_2xx(socket: &mut TcpStream) -> bool {
    let mut answer = Vec::with_capacity(512);
    while !answer.windows(4).any(|end| end == b"\r\n\r\n") {
        if socket.read_buf(&mut answer).await.unwrap_or(0) == 0 {
            return false;
        }
    }
    answer.starts_with(b"HTTP/1.1 2")
}
