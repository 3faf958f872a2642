//! Runs each example in its framework's own server, on a loopback port.

use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper_util::{
    client::legacy::Client,
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
    service::TowerToHyperService,
};
use std::net::SocketAddr;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};
use tower::{ServiceExt, service_fn};
use tower_webhook::{GithubSignature, Scheme, Signer, Verifier};

const SECRET: &str = "a secret";
const MIB: usize = 1024 * 1024;

async fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

async fn post(address: SocketAddr, secret: Option<&str>, body: &Bytes) -> (u16, Bytes) {
    let mut request = Request::post(format!("http://{address}/webhook"))
        .body(Full::new(body.clone()))
        .unwrap();
    if let Some(secret) = secret {
        *request.headers_mut() = Signer::new(Scheme::github(), secret).sign(body);
    }
    let client = Client::builder(TokioExecutor::new()).build_http();
    let (parts, body) = client.request(request).await.unwrap().into_parts();
    let body = body.collect().await.unwrap().to_bytes();
    (parts.status.as_u16(), body)
}

/// The status line of the answer to a body that runs one byte past the size limit. It declares no
/// length, so the server has read every byte when it answers, and the connection is not reset.
async fn post_too_large(address: SocketAddr) -> String {
    let size = 25 * MIB + 1;
    let head = format!(
        "POST /webhook HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\
         x-hub-signature-256: sha256={}\r\n\r\n{size:x}\r\n",
        "0".repeat(64)
    );
    let mut socket = BufReader::new(TcpStream::connect(address).await.unwrap());
    socket.write_all(head.as_bytes()).await.unwrap();
    socket.write_all(&vec![0; size]).await.unwrap();
    let mut line = String::new();
    socket.read_line(&mut line).await.unwrap();
    line
}

async fn check(address: SocketAddr) {
    // 3 MiB is over the default limits of Salvo (64 KiB), actix-web (256 KiB) and Axum (2 MiB).
    for size in [0, 300, 3 * MIB] {
        let body: Bytes = (0..size).map(|index| (index % 251) as u8).collect();
        let (status, echoed) = post(address, Some(SECRET), &body).await;
        assert_eq!(status, 200, "{size} bytes");
        assert!(echoed == body, "{size} bytes came back changed");

        let (status, text) = post(address, Some("a guess"), &body).await;
        assert_eq!(status, 403, "{size} bytes");
        assert!(text.starts_with(b"signature_mismatch"), "{text:?}");

        let (status, text) = post(address, None, &body).await;
        assert_eq!(status, 401, "{size} bytes");
        assert!(text.starts_with(b"missing_signature"), "{text:?}");
    }
    let line = post_too_large(address).await;
    assert!(line.starts_with("HTTP/1.1 413"), "{line}");
}

#[tokio::test]
async fn warp_passes_only_signed_bodies() {
    let (listener, address) = listen().await;
    tokio::spawn(crate::warp::serve(listener, GithubSignature::new(SECRET)));
    check(address).await;
}

#[tokio::test]
async fn salvo_passes_only_signed_bodies() {
    let (listener, address) = listen().await;
    let acceptor = salvo_core::conn::tcp::TcpAcceptor::try_from(listener).unwrap();
    let router = crate::salvo::router(GithubSignature::new(SECRET));
    tokio::spawn(salvo_core::Server::new(acceptor).serve(router));
    check(address).await;
}

#[tokio::test]
async fn poem_passes_only_signed_bodies() {
    let (listener, address) = listen().await;
    let acceptor = poem::listener::TcpAcceptor::from_tokio(listener).unwrap();
    let app = crate::poem::app(GithubSignature::new(SECRET));
    tokio::spawn(poem::Server::new_with_acceptor(acceptor).run(app));
    check(address).await;
}

#[tokio::test]
async fn actix_web_passes_only_signed_bodies() {
    let (listener, address) = listen().await;
    let verifier = Verifier::new(Scheme::github(), SECRET);
    let app = move || {
        actix_web::App::new().configure(|app| crate::actix::configure(app, verifier.clone()))
    };
    let server = actix_web::HttpServer::new(app).workers(1).disable_signals();
    tokio::spawn(server.listen(listener.into_std().unwrap()).unwrap().run());
    check(address).await;
}

#[tokio::test]
async fn a_service_with_a_fixed_body_type_gets_only_signed_bodies() {
    let (listener, address) = listen().await;
    let echo = service_fn(|request: Request<_>| async { Ok(Response::new(request.into_body())) });
    let service = crate::fixed_body::verified(GithubSignature::new(SECRET), echo.boxed_clone())
        .map_request(|request: Request<_>| request.map(axum::body::Body::new));
    tokio::spawn(async move {
        let server = auto::Builder::new(TokioExecutor::new());
        while let Ok((socket, _)) = listener.accept().await {
            let service = TowerToHyperService::new(service.clone());
            let connection = server.serve_connection(TokioIo::new(socket), service);
            tokio::spawn(connection.into_owned());
        }
    });
    check(address).await;
}

#[test]
fn the_code_in_the_manual_is_taken_from_the_examples() {
    let without_layout = |code: &str| code.split_whitespace().collect::<String>();
    let examples = [
        include_str!("../../hyper.rs"),
        include_str!("../../lambda/src/main.rs"),
        include_str!("../../octocrab/tests/typed_events.rs"),
        include_str!("../../workers/src/lib.rs"),
        include_str!("actix.rs"),
        include_str!("fixed_body.rs"),
        include_str!("poem.rs"),
        include_str!("salvo.rs"),
        include_str!("warp.rs"),
    ]
    .map(without_layout);

    let mut is_shown = examples.each_ref().map(|_| false);
    for block in include_str!("../../../docs/stacks.md")
        .split("```rust,ignore")
        .skip(1)
    {
        let (code, _) = block.split_once("```").unwrap();
        let example = examples
            .iter()
            .position(|example| example.contains(&without_layout(code)))
            .unwrap_or_else(|| panic!("no example has this code:{code}"));
        is_shown[example] = true;
    }
    assert_eq!(is_shown, [true; 9]);
}
