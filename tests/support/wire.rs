//! Servers and clients on loopback sockets.

use super::process::PATIENCE;
use super::{TestBody, call};
use axum::Router;
use bytes::Bytes;
use http::{Request, Response};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use std::net::SocketAddr;
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    net::TcpListener,
};

pub async fn serve(app: Router) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, app).into_future());
    address
}

pub type HttpClient = Client<HttpConnector, TestBody>;

pub fn client(http2: bool) -> HttpClient {
    Client::builder(TokioExecutor::new())
        .http2_only(http2)
        .build_http()
}

pub async fn send_with(
    client: &HttpClient,
    address: SocketAddr,
    mut request: Request<TestBody>,
) -> Response<Bytes> {
    *request.uri_mut() = format!("http://{address}{}", request.uri())
        .parse()
        .unwrap();
    tokio::time::timeout(PATIENCE, call(client, request))
        .await
        .expect("no answer")
}

pub async fn send(address: SocketAddr, request: Request<TestBody>) -> Response<Bytes> {
    send_with(&client(false), address, request).await
}

pub async fn get(address: SocketAddr, path: &str) -> Response<Bytes> {
    send(address, Request::get(path).body(TestBody::empty()).unwrap()).await
}

/// The status and the code at the start of the body, as in `403 signature_mismatch`.
pub fn summary(response: &Response<Bytes>) -> String {
    let text = String::from_utf8_lossy(response.body());
    format!(
        "{} {}",
        response.status().as_u16(),
        text.split(':').next().unwrap().trim()
    )
}

/// The status of the answer on a raw socket.
pub async fn status(socket: &mut (impl AsyncRead + Unpin)) -> u16 {
    let mut line = [0; "HTTP/1.1 200".len()];
    tokio::time::timeout(PATIENCE, socket.read_exact(&mut line))
        .await
        .expect("no answer")
        .unwrap();
    str::from_utf8(&line[9..]).unwrap().parse().unwrap()
}
