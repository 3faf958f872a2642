//! The store suite over connections that users bring: TLS, and a cluster.

#[path = "../support/process.rs"]
#[allow(dead_code, reason = "this test uses a part")]
mod process;
#[path = "../support/redis_server.rs"]
mod redis_server;
#[path = "../support/store_suite.rs"]
mod store_suite;

use process::eventually;
use redis::{Client, TlsCertificates, cluster::ClusterClient};
use redis_server::{Redis, free_port};
use tower_webhook::replay::RedisStore;

#[tokio::test]
async fn a_tls_connection_with_a_private_certificate_passes_the_store_suite() {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let [cert, key] = [
        ("cert", identity.cert.pem()),
        ("key", identity.signing_key.serialize_pem()),
    ]
    .map(|(name, pem)| {
        let path = folder.path().join(name).display().to_string();
        std::fs::write(&path, pem).unwrap();
        path
    });
    let port = free_port().to_string();
    let options = [
        "--tls-port",
        &port,
        "--tls-cert-file",
        &cert,
        "--tls-key-file",
        &key,
        "--tls-auth-clients",
        "no",
    ];
    let _redis = Redis::start(0, &options).await;

    let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
    let trust = TlsCertificates {
        client_tls: None,
        root_cert: Some(identity.cert.pem().into()),
    };
    let client = Client::build_with_tls(format!("rediss://127.0.0.1:{port}"), trust).unwrap();
    store_suite::check(RedisStore::from_connection(
        client.get_connection_manager().await.unwrap(),
    ))
    .await;
}

#[tokio::test]
async fn a_cluster_of_two_passes_the_store_suite() {
    let mut nodes: Vec<Redis> = Vec::new();
    for [first, last] in [["0", "8191"], ["8192", "16383"]] {
        let bus = free_port().to_string();
        let node = Redis::start(
            free_port(),
            &["--cluster-enabled", "yes", "--cluster-port", &bus],
        )
        .await;
        node.ask::<()>(&["CLUSTER", "ADDSLOTSRANGE", first, last]);
        if let Some(other) = nodes.first() {
            other.ask::<()>(&["CLUSTER", "MEET", "127.0.0.1", &node.port.to_string(), &bus]);
        }
        nodes.push(node);
    }
    let is_up = |node: &Redis| {
        node.ask::<String>(&["CLUSTER", "INFO"])
            .contains("cluster_state:ok")
    };
    eventually("the cluster forms", async || nodes.iter().all(is_up)).await;

    let connection = ClusterClient::new([nodes[0].url()])
        .unwrap()
        .get_async_connection()
        .await
        .unwrap();
    store_suite::check(RedisStore::from_connection(connection)).await;
    assert!(nodes.iter().all(|node| node.ask::<usize>(&["DBSIZE"]) > 0));
}
