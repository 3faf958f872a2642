//! Limits how many large frames are worked on at once, and chooses whose frame is next.
//!
//! Once a frame is taken, the server reads the next into a second buffer. If every connection in a
//! flood had one, they would take more memory than the bodies do. So a request takes a large frame
//! together with a turn. A turn lasts only while a frame that has arrived is hashed and stored, so
//! no sender can hold one by being slow, and none waits for memory.
//!
//! The order matters when bodies arrive faster than they can be stored. If they took turns equally,
//! a burst would fill the budgets with half-finished bodies, and most would be shed. Instead, bodies
//! are read in the order in which equal turns would finish them. Each then ends about as early as it
//! would have, and only a few are held at once.
//!
//! A request may stop running without being dropped: its future is no longer polled, or its runtime
//! is blocked. So a turn expires, and so does a place in the queue, unless its request asks again.

use crate::{
    lock,
    runtime::{Deadline, Instant},
};
use std::{collections::BTreeMap, pin::pin, sync::Mutex, time::Duration};
use tokio::sync::oneshot;

/// Enough to keep several cores and a disk busy, and few enough that so many of the largest bodies
/// fit in the default budgets. On Wasm the clock may stand still, so a turn might never expire, and
/// there is no limit.
const AT_ONCE: usize = if cfg!(target_family = "wasm") {
    usize::MAX
} else {
    8
};

/// How long a turn counts against [`AT_ONCE`], and how long a body competes after it last asked for
/// one. The work on a frame takes about a millisecond.
const EXPIRY: Duration = Duration::from_millis(250);

/// How often a waiting request asks again.
const ASK_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Turns(Mutex<Queue>);

/// Identifies a body. Later ones are higher.
type Ticket = u64;

#[derive(Default)]
struct Queue {
    /// The bytes of all turns so far. It is the clock by which a body is due.
    bytes_done: u64,
    /// The bodies that compete for turns, and when each last asked for one.
    competing: BTreeMap<Ticket, Instant>,
    /// When those that had stopped asking were last removed.
    swept: Option<Instant>,
    /// The bodies that have a turn, and when each got it.
    in_use: Vec<(Ticket, Instant)>,
    waiting: BTreeMap<Due, (Ticket, oneshot::Sender<()>)>,
    last_ticket: Ticket,
}

/// A position in the queue.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    /// What the queue's `bytes_done` would be at the body's end, if all bodies took turns equally.
    bytes_done: u64,
    /// Orders bodies that are due together.
    ticket: Ticket,
}

impl Queue {
    /// How many bodies compete. Uploads that are merely held open do not ask for turns.
    fn bodies(&mut self) -> u64 {
        if self.swept.is_none_or(|time| time.elapsed() >= ASK_INTERVAL) {
            self.swept = Some(Instant::now());
            self.competing.retain(|_, asked| is_recent(asked));
        }
        self.competing.len() as u64
    }

    fn due_after(&mut self, bytes: u64) -> Due {
        self.last_ticket += 1;
        Due {
            bytes_done: self.bytes_done.saturating_add(bytes),
            ticket: self.last_ticket,
        }
    }
}

fn is_recent(time: &Instant) -> bool {
    time.elapsed() < EXPIRY
}

impl Turns {
    /// Enters a body of this size.
    pub(super) fn enter(&self, size: u64) -> Competitor<'_> {
        let mut queue = lock(&self.0);
        let bodies = queue.bodies() + 1;
        Competitor {
            turns: self,
            size,
            start: queue.bytes_done,
            due: queue.due_after(size.saturating_mul(bodies)),
        }
    }

    /// Changes the queue, and then gives each free turn to the next request that is still asking.
    fn update(&self, change: impl FnOnce(&mut Queue)) {
        let mut queue = lock(&self.0);
        change(&mut queue);
        queue.in_use.retain(|(_, since)| is_recent(since));
        while queue.in_use.len() < AT_ONCE
            && let Some((_, (ticket, sender))) = queue.waiting.pop_first()
        {
            let is_asking = queue.competing.get(&ticket).is_some_and(is_recent);
            if is_asking {
                queue.in_use.push((ticket, Instant::now()));
            }
            // This wakes another task, which an executor may run at once.
            drop(queue);
            let _ = is_asking.then(|| sender.send(()));
            queue = lock(&self.0);
        }
    }
}

/// A body that takes turns.
pub(super) struct Competitor<'a> {
    turns: &'a Turns,
    size: u64,
    /// The queue's `bytes_done` when it entered.
    start: u64,
    due: Due,
}

impl<'a> Competitor<'a> {
    pub(super) async fn take_turn(&mut self) -> Turn<'a> {
        let (turns, ticket) = (self.turns, self.due.ticket);
        let (position, is_free) = {
            let (mut queue, now) = (lock(&turns.0), Instant::now());
            let is_free = queue.in_use.len() < AT_ONCE && queue.waiting.is_empty();
            if is_free {
                queue.competing.insert(ticket, now);
                queue.in_use.push((ticket, now));
            }
            // Overdue bodies take turns equally, so a sender gains nothing by stalling first.
            (self.due.max(queue.due_after(0)), is_free)
        };
        // Made before the wait, so that a request which is dropped meanwhile leaves the queue.
        let mut turn = Turn {
            turns,
            ticket,
            position,
            bytes: 0,
        };
        if !is_free {
            self.wait_at(&mut turn.position).await;
        }
        turn
    }

    async fn wait_at(&mut self, position: &mut Due) {
        let (turns, ticket) = (self.turns, self.due.ticket);
        loop {
            let (sender, granted) = oneshot::channel();
            turns.update(|queue| {
                // A turn may have been granted just after the last wait ended.
                queue.in_use.retain(|&(owner, _)| owner != ticket);
                queue.competing.insert(ticket, Instant::now());
                if queue.waiting.remove(position).is_some() {
                    // Bodies that came meanwhile would have had equal turns too. Without this, the
                    // first of a flood would be due before a small delivery that follows it.
                    let share = self.size.saturating_mul(queue.bodies());
                    let due = self.start.saturating_add(share);
                    self.due.bytes_done = self.due.bytes_done.max(due);
                    *position = self.due.max(*position);
                }
                queue.waiting.insert(*position, (ticket, sender));
            });
            let mut interval = Deadline::after(ASK_INTERVAL);
            if let Some(Ok(())) = interval.run_or_spin(pin!(granted)).await {
                return;
            }
        }
    }
}

impl Drop for Competitor<'_> {
    fn drop(&mut self) {
        lock(&self.turns.0).competing.remove(&self.due.ticket);
    }
}

/// Permission to work on one frame. Dropping it passes it to the next request.
pub(super) struct Turn<'a> {
    turns: &'a Turns,
    ticket: Ticket,
    position: Due,
    /// The size of the frame.
    pub(super) bytes: usize,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.turns.update(|queue| {
            queue.bytes_done += self.bytes as u64;
            queue.in_use.retain(|&(owner, _)| owner != self.ticket);
            queue.waiting.remove(&self.position);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use futures_util::{FutureExt, future::join_all};
    use tokio::{
        task::unconstrained,
        time::{sleep, timeout},
    };

    fn free_turn(turns: &Turns) -> Turn<'_> {
        let mut body = turns.enter(0);
        unconstrained(body.take_turn()).now_or_never().unwrap()
    }

    /// The order in which bodies get the only turn that is passed on.
    fn order<const N: usize>(turns: &Turns, bodies: [&mut Competitor<'_>; N]) -> Vec<usize> {
        let mut held = Vec::from_iter((0..AT_ONCE).map(|_| free_turn(turns)));
        let mut waiting = bodies.map(|body| Some(Box::pin(unconstrained(body.take_turn()))));
        let mut order = Vec::new();
        for round in 0..=N {
            for (index, slot) in waiting.iter_mut().enumerate() {
                if slot.as_mut().and_then(FutureExt::now_or_never).is_some() {
                    order.push(index);
                    *slot = None;
                }
            }
            if round == 0 {
                held.pop();
            }
        }
        order
    }

    #[tokio::test(start_paused = true)]
    async fn a_small_body_passes_large_ones_until_they_have_waited_for_their_share() {
        let turns = Turns::default();
        let [mut first, mut second] = [1000; 2].map(|size| turns.enter(size));
        assert_eq!(
            order(&turns, [&mut second, &mut first, &mut turns.enter(3)]),
            [2, 1, 0]
        );
        free_turn(&turns).bytes = 995;
        assert_eq!(
            order(&turns, [&mut second, &mut first, &mut turns.enter(3)]),
            [1, 0, 2]
        );
    }

    #[tokio::test(start_paused = true)]
    async fn overdue_bodies_are_served_in_the_order_in_which_they_ask() {
        let turns = Turns::default();
        let [mut stalled, mut later] = [1, 50].map(|size| turns.enter(size));
        free_turn(&turns).bytes = 100;
        assert_eq!(order(&turns, [&mut later, &mut stalled]), [0, 1]);
    }

    #[tokio::test(start_paused = true)]
    async fn only_bodies_that_ask_for_turns_move_a_new_one_back() {
        let turns = Turns::default();
        let mut others = Vec::from_iter((0..9).map(|_| turns.enter(1)));
        for body in &mut others {
            body.take_turn().await;
        }
        assert_eq!(turns.enter(100).due.bytes_done, 1000);
        others.truncate(4);
        assert_eq!(turns.enter(100).due.bytes_done, 500);
        sleep(EXPIRY).await;
        assert_eq!(turns.enter(100).due.bytes_done, 100);
    }

    #[tokio::test(start_paused = true)]
    async fn a_body_that_waits_counts_those_that_came_after_it() {
        let turns = Turns::default();
        let _held = Vec::from_iter((0..AT_ONCE).map(|_| free_turn(&turns)));
        let mut flood = [100; 20].map(|size| turns.enter(size));
        let all = join_all(flood.each_mut().map(Competitor::take_turn));
        assert!(timeout(ASK_INTERVAL * 3 / 2, all).await.is_err());
        assert!(flood.iter().all(|body| body.due.bytes_done == 2000));
    }

    #[tokio::test(start_paused = true)]
    async fn a_request_that_is_dropped_keeps_no_turn() {
        let turns = Turns::default();
        let held = Vec::from_iter((0..AT_ONCE).map(|_| free_turn(&turns)));
        let mut bodies = [0; 2].map(|size| turns.enter(size));
        let [mut gone_before, mut gone_after] =
            bodies.each_mut().map(|body| Box::pin(body.take_turn()));
        assert!(gone_before.as_mut().now_or_never().is_none());
        assert!(gone_after.as_mut().now_or_never().is_none());
        drop(gone_before);
        drop(held);
        assert_eq!(lock(&turns.0).in_use.len(), 1);
        drop(gone_after);
        assert_eq!(lock(&turns.0).in_use.len(), 0);
    }
}
