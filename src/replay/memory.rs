//! A bounded store for one process.

use super::{Claim, Holder, Key, Store, StoreFuture, store::countable};
use crate::{BoxError, log};
use lru::LruCache;
use std::{
    collections::HashMap,
    fmt,
    num::NonZeroUsize,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};
use tokio::time::Instant;

/// Keeps replay records in this process's memory. Clones share them; a restart forgets them.
///
/// **When it is full, it forgets the oldest handled delivery**, which can then be replayed, and
/// logs a warning the first time. A delivery that is still running is never forgotten: if
/// `capacity` of those are running at once, a further one gets `unavailable`.
#[derive(Clone)]
pub struct MemoryStore(Arc<Mutex<Records>>);

struct Records {
    /// Apart from `done`, so that no eviction can take a live lease.
    leases: HashMap<Key, (Holder, Instant)>,
    /// When each record ends. Reading one does not renew it, so the least recent is the oldest.
    done: LruCache<Key, Instant>,
    warned: bool,
}

impl MemoryStore {
    /// Makes a store that remembers up to `capacity` handled deliveries.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        let capacity = NonZeroUsize::new(capacity)
            .expect("tower-webhook: a `MemoryStore` needs a capacity above zero");
        let mut done = LruCache::unbounded();
        // `LruCache::new` would allocate for the whole capacity now.
        done.resize(capacity);
        Self(Arc::new(Mutex::new(Records {
            leases: HashMap::new(),
            done,
            warned: false,
        })))
    }

    /// Works at once, so that a dropped lease is released on any executor.
    fn run<T: Send + 'static>(
        &self,
        operation: impl FnOnce(&mut Records) -> Result<T, BoxError>,
    ) -> StoreFuture<T> {
        let result = operation(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner));
        Box::pin(std::future::ready(result))
    }
}

impl Store for MemoryStore {
    fn claim(&self, key: &Key, holder: Holder, lease: Duration) -> StoreFuture<Claim> {
        self.run(|Records { leases, done, .. }| {
            let now = Instant::now();
            if done.peek(key).is_some_and(|&end| now < end) {
                return Ok(Claim::Done);
            }
            if let Some(&(other, end)) = leases.get(key)
                && now < end
            {
                return Ok(if other == holder {
                    Claim::Granted
                } else {
                    Claim::InProgress
                });
            }
            let capacity = done.cap().get();
            if leases.len() >= capacity {
                leases.retain(|_, &mut (_, end)| now < end);
            }
            if leases.len() >= capacity {
                return Err(
                    "the memory store is full of running deliveries; raise its capacity".into(),
                );
            }
            leases.insert(key.clone(), (holder, now + countable(lease)));
            Ok(Claim::Granted)
        })
    }

    fn complete(&self, key: &Key, _: Holder, remember: Duration) -> StoreFuture<()> {
        self.run(|Records { leases, done, warned }| {
            let now = Instant::now();
            leases.remove(key);
            if let Some((forgotten, end)) = done.push(key.clone(), now + countable(remember))
                && forgotten != *key
                && now < end
                && !std::mem::replace(warned, true)
            {
                log::warn(format_args!("the replay memory store is full, and forgets deliveries early; raise its capacity"));
            }
            Ok(())
        })
    }

    fn release(&self, key: &Key, holder: Holder) -> StoreFuture<()> {
        self.run(|Records { leases, .. }| {
            if leases.get(key).is_some_and(|&(other, _)| other == holder) {
                leases.remove(key);
            }
            Ok(())
        })
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").finish_non_exhaustive()
    }
}
