//! Shares memory and disk among unverified bodies, and sheds the oldest when both are full.
//!
//! Age is the only rule, because a sender cannot fake it: one that drips bytes never looks idle. A
//! request is shed only when younger ones hold all the other room. So to displace a real delivery,
//! forgers must send about as much as the disk budget holds while it is arriving.

use super::{
    BLOCK,
    spill::{Disk, DiskSlot, SpilledBlock},
    turns::Turns,
    usage,
};
use crate::lock;
use bytes::Bytes;
use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

const MIB: usize = 1024 * 1024;

/// About the most that hyper reads from a connection at once.
const LARGEST_READ: usize = MIB / 2;

/// The user's settings. Sizes are in bytes.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    pub(crate) max_body_size: usize,
    pub(crate) memory_budget: usize,
    pub(crate) disk_budget: usize,
    /// `None` for the system's temporary folder.
    pub(crate) spill_dir: Option<PathBuf>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_body_size: 25 * MIB,
            memory_budget: 128 * MIB,
            disk_budget: 512 * MIB,
            spill_dir: None,
        }
    }
}

/// The room that a layer and its clones share.
pub(crate) struct Budget {
    pub(crate) limits: Limits,
    memory_used: AtomicUsize,
    /// An estimate of the memory that the server uses to read the large bodies.
    read_buffers: AtomicUsize,
    /// For the requests whose frames are larger than a block.
    pub(super) turns: Turns,
    disk: Arc<Disk>,
    /// The requests that can be shed, oldest first.
    sheddable: Mutex<BTreeMap<u64, SharedSegments>>,
    next_age: AtomicU64,
}

/// A part of a body, with the room that it takes. Dropping it gives the room back.
pub(super) enum Segment {
    /// A frame that is kept as it came.
    Frame(Bytes, MemoryCharge),
    Copied(Vec<u8>, MemoryCharge),
    Spilled(SpilledBlock),
}

impl Segment {
    /// The bytes, or where they are on disk.
    pub(super) fn bytes(&self) -> Result<&[u8], &SpilledBlock> {
        match self {
            Self::Frame(bytes, _charge) => Ok(bytes),
            Self::Copied(bytes, _charge) => Ok(bytes),
            Self::Spilled(block) => Err(block),
        }
    }
}

/// A request's segments, in order. They are shared so that another request can free them at once,
/// which leaves `None`.
type SharedSegments = Arc<Mutex<Option<Vec<Segment>>>>;

enum Room {
    Memory(MemoryCharge),
    Disk(DiskSlot),
}

impl Budget {
    pub(crate) fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self {
            disk: Disk::new(limits.spill_dir.clone(), limits.disk_budget),
            limits,
            memory_used: AtomicUsize::new(0),
            read_buffers: AtomicUsize::new(0),
            turns: Turns::default(),
            sheddable: Mutex::default(),
            next_age: AtomicU64::new(0),
        })
    }

    /// The bytes that are held in memory and on disk.
    pub(super) fn held(&self) -> [usize; 2] {
        [self.memory_used.load(Relaxed), self.disk.held()]
    }

    /// Takes room for bytes that have arrived, if the memory budget has it.
    pub(super) fn charge(self: &Arc<Self>, bytes: usize) -> Option<MemoryCharge> {
        self.charge_up_to(self.memory_for_bodies(), bytes)
    }

    /// Takes room for bytes that have only been promised, if half of the memory budget stays free.
    /// So a sender cannot fill the budget without sending the bytes.
    pub(super) fn charge_ahead(self: &Arc<Self>, bytes: usize) -> Option<MemoryCharge> {
        self.charge_up_to(self.memory_for_bodies() / 2, bytes)
    }

    /// The memory budget, less the server's read buffers. In a flood those take as much memory as
    /// the bodies do, so bodies go to the disk sooner. But shedding cannot free a read buffer, so
    /// they must never use up the room: they count only up to a quarter of what the disk offers.
    fn memory_for_bodies(&self) -> usize {
        let read_buffers = self
            .read_buffers
            .load(Relaxed)
            .min(self.disk.usable_size() / 4);
        self.limits.memory_budget.saturating_sub(read_buffers)
    }

    fn charge_up_to(self: &Arc<Self>, ceiling: usize, bytes: usize) -> Option<MemoryCharge> {
        let add = |used: usize| used.checked_add(bytes).filter(|&total| total <= ceiling);
        self.memory_used.fetch_update(Relaxed, Relaxed, add).ok()?;
        usage::count_held("memory", bytes as f64);
        Some(MemoryCharge {
            budget: Arc::clone(self),
            bytes,
        })
    }

    /// Room for one block, without shedding.
    fn free_room(self: &Arc<Self>) -> Option<Room> {
        if let Some(charge) = self.charge(BLOCK) {
            return Some(Room::Memory(charge));
        }
        if let Some(slot) = self.disk.reserve() {
            return Some(Room::Disk(slot));
        }
        // However small the budgets are, a body of the largest size must fit, with some to spare.
        let least_room = self
            .limits
            .max_body_size
            .saturating_add(self.limits.memory_budget / 2);
        let ceiling = least_room.saturating_sub(self.disk.usable_size());
        self.charge_up_to(ceiling, BLOCK).map(Room::Memory)
    }
}

/// Bytes of the memory budget, which are given back on drop.
pub(super) struct MemoryCharge {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Drop for MemoryCharge {
    fn drop(&mut self) {
        self.budget.memory_used.fetch_sub(self.bytes, Relaxed);
        usage::count_held("memory", -(self.bytes as f64));
    }
}

/// One request's stored segments, which it may lose at any moment to a younger request.
pub(super) struct HeldBody {
    budget: Arc<Budget>,
    age: u64,
    segments: SharedSegments,
    /// This request's part of the budget's `read_buffers`.
    read_buffers: usize,
}

impl HeldBody {
    pub(super) fn new(budget: &Arc<Budget>) -> Self {
        let age = budget.next_age.fetch_add(1, Relaxed);
        let segments = Arc::new(Mutex::new(Some(Vec::new())));
        lock(&budget.sheddable).insert(age, Arc::clone(&segments));
        Self {
            budget: Arc::clone(budget),
            age,
            segments,
            read_buffers: 0,
        }
    }

    /// Counts the read buffer that a frame of this size shows the connection to have, beyond the
    /// size of one block.
    pub(super) fn note_frame(&mut self, size: usize) {
        let buffers = size.min(LARGEST_READ).saturating_sub(BLOCK);
        let growth = buffers.saturating_sub(self.read_buffers);
        self.read_buffers += growth;
        self.budget.read_buffers.fetch_add(growth, Relaxed);
    }

    /// Works on the segments. `None` if the request has been shed.
    pub(super) fn with_segments<T>(&self, work: impl FnOnce(&mut Vec<Segment>) -> T) -> Option<T> {
        lock(&self.segments).as_mut().map(work)
    }

    pub(super) fn is_shed(&self) -> bool {
        lock(&self.segments).is_none()
    }

    pub(super) fn push(&self, segment: Segment) {
        self.with_segments(|segments| segments.push(segment));
    }

    /// Stores a block, unless this request is shed. Returns whether it went to the disk.
    pub(super) async fn store(&self, block: Vec<u8>) -> bool {
        let block = Arc::new(block);
        loop {
            match self.make_room() {
                Some(Room::Memory(charge)) => {
                    self.push(Segment::Copied(Arc::unwrap_or_clone(block), charge));
                    return false;
                }
                // A failed write takes the disk out of use for a while, so the next room is memory.
                Some(Room::Disk(slot)) => {
                    if let Some(spilled) = slot.write(&block).await {
                        self.push(Segment::Spilled(spilled));
                        return true;
                    }
                }
                None => return false,
            }
        }
    }

    /// Sheds requests, oldest first, until there is room for a block. `None` if that sheds this one.
    fn make_room(&self) -> Option<Room> {
        let budget = &self.budget;
        if let Some(room) = budget.free_room() {
            return Some(room);
        }
        // One request sheds at a time, so that two do not each shed another for the same room.
        let mut sheddable = lock(&budget.sheddable);
        while sheddable.contains_key(&self.age) {
            if let Some(room) = budget.free_room() {
                return Some(room);
            }
            // Room on a disk that is failing is of no use.
            let disk_works = budget.disk.usable_size() > 0;
            let is_useful = |segment: &Segment| disk_works || segment.bytes().is_ok();
            let oldest = sheddable
                .range(..self.age)
                .find(|(_, segments)| lock(segments).iter().flatten().any(is_useful))
                .map_or(self.age, |(&age, _)| age);
            let shed = sheddable.remove(&oldest)?;
            *lock(&shed) = None;
            usage::count_shed();
        }
        None
    }
}

impl Drop for HeldBody {
    fn drop(&mut self) {
        // The room is freed before the request leaves the list. Otherwise another request could be
        // shed in between, for room that is about to be free.
        self.with_segments(Vec::clear);
        self.budget
            .read_buffers
            .fetch_sub(self.read_buffers, Relaxed);
        lock(&self.budget.sheddable).remove(&self.age);
    }
}
