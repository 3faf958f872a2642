//! Keeps one connection to Redis alive.
//!
//! `redis::aio::ConnectionManager` does not serve: it fails the first command after a restart,
//! which would refuse a real delivery, and never tries again after a handshake that Redis rejects.

use redis::{
    AsyncConnectionConfig, Client, Cmd, ConnectionInfo, ErrorKind, RedisError, RedisResult,
    ServerErrorKind, Value, aio::MultiplexedConnection, io::tcp::TcpSettings,
};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use tokio::sync::OnceCell;

type Slot = Arc<OnceCell<MultiplexedConnection>>;

pub(super) struct Link {
    client: Client,
    slot: Mutex<Slot>,
}

impl Link {
    pub(super) fn new(server: ConnectionInfo) -> RedisResult<Arc<Self>> {
        let tcp = TcpSettings::default().set_nodelay(true);
        // A host that vanishes sends no reset, and the kernel would keep trying for minutes.
        #[cfg(target_os = "linux")]
        let tcp = tcp.set_user_timeout(std::time::Duration::from_secs(5));
        let client = Client::open(server.set_tcp_settings(tcp))?;
        Ok(Arc::new(Self {
            client,
            slot: Mutex::default(),
        }))
    }

    /// A dead connection shows only when it is used, so a command gets a second try on a new one.
    /// Every command of the store is safe to repeat.
    pub(super) async fn send(self: Arc<Self>, command: Cmd) -> RedisResult<Value> {
        match self.attempt(&command).await {
            Err(error) if needs_new_connection(&error) => self.attempt(&command).await,
            reply => reply,
        }
    }

    async fn attempt(&self, command: &Cmd) -> RedisResult<Value> {
        // The guard has the timeout. A slow connection is kept, so that the release of a claim that
        // timed out arrives after that claim.
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(None)
            .set_response_timeout(None);
        let slot = Arc::clone(&self.slot());
        let connect = || {
            self.client
                .get_multiplexed_async_connection_with_config(&config)
        };
        let mut connection = slot.get_or_try_init(connect).await?.clone();

        let reply = command.query_async(&mut connection).await;
        if reply.as_ref().is_err_and(needs_new_connection) {
            let mut current = self.slot();
            if Arc::ptr_eq(&current, &slot) {
                *current = Slot::default();
            }
        }
        reply
    }

    fn slot(&self) -> MutexGuard<'_, Slot> {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// After a failover the old primary stays connected, but is read-only.
fn needs_new_connection(error: &RedisError) -> bool {
    error.is_io_error()
        || error.is_unrecoverable_error()
        || error.kind() == ErrorKind::Server(ServerErrorKind::ReadOnly)
}
