//! Processes that are killed, stopped or paused, or whose clocks are wrong.

use crate::support::*;
use std::{
    collections::HashSet,
    process::Command,
    sync::{Arc, Mutex},
};

on_both_databases! {
    nothing_acknowledged_is_lost_through_twelve_sigkills_of_two_replicas,
    nothing_acknowledged_is_lost_or_repeated_on_sigterm,
    a_delivery_that_aborts_the_process_fails_and_its_ten_neighbours_do_not,
    a_worker_that_was_paused_past_its_lease_drops_its_handler,
    a_wrong_clock_loses_nothing,
}

/// Eight senders, which post until the load is stopped.
pub struct Load {
    pub targets: Arc<Mutex<Vec<Sender>>>,
    acknowledged: Arc<Mutex<Vec<usize>>>,
    senders: JoinSet<()>,
}

impl Load {
    pub fn on(targets: Vec<Sender>) -> Self {
        let (targets, acknowledged) = (
            Arc::new(Mutex::new(targets)),
            Arc::<Mutex<Vec<_>>>::default(),
        );
        let senders = JoinSet::from_iter((0..8).map(|first| {
            let (targets, acknowledged) = (targets.clone(), acknowledged.clone());
            async move {
                for id in (first..100_000).step_by(8) {
                    let github = fastrand::choice(targets.lock().unwrap().iter())
                        .unwrap()
                        .clone();
                    let script = Script::new(id).key(id % 97).lasting(5);
                    match script.send(&github).await.as_deref() {
                        Some(ACCEPTED) => acknowledged.lock().unwrap().push(id),
                        Some(other) => assert_eq!(other, UNAVAILABLE),
                        None => {}
                    }
                    sleep(Duration::from_millis(10)).await;
                }
            }
        }));
        Self {
            targets,
            acknowledged,
            senders,
        }
    }

    pub async fn wait_for_more(&self, count: usize) {
        let so_far = || self.acknowledged.lock().unwrap().len();
        let goal = so_far() + count;
        eventually("more are acknowledged", async || so_far() >= goal).await;
    }

    /// Checks that each acknowledged delivery was handled, once the inbox is drained.
    pub async fn stop_and_check(mut self, database: &Database) {
        self.senders.abort_all();
        while let Some(ended) = self.senders.join_next().await {
            assert!(ended.unwrap_err().is_cancelled());
        }
        let inbox = Inbox::open(&database.url).await.unwrap();
        drained(&inbox).await;
        let handled = HashSet::<_>::from_iter(Journal::of(database).ids(Step::Succeeded));
        let mut lost = self.acknowledged.lock().unwrap().clone();
        println!("{} were acknowledged", lost.len());
        lost.retain(|id| !handled.contains(id));
        assert_eq!(lost, [0; 0]);
        assert_eq!(counts(&inbox).await[4], 0);
    }
}

async fn nothing_acknowledged_is_lost_through_twelve_sigkills_of_two_replicas(database: &Database) {
    let mut replicas = <[_; 2]>::from(tokio::join!(
        Replica::start(database),
        Replica::start(database)
    ));
    let load = Load::on(replicas.iter().map(|it| it.github.clone()).collect());
    for index in [0, 1].repeat(6) {
        load.wait_for_more(100).await;
        replicas[index].process.signal("KILL");
        replicas[index] = Replica::start(database).await;
        load.targets.lock().unwrap()[index] = replicas[index].github.clone();
    }
    load.stop_and_check(database).await;
}

async fn nothing_acknowledged_is_lost_or_repeated_on_sigterm(database: &Database) {
    // With such a lease, whatever the first left running would never be taken over.
    let settings = [("LEASE_MS", "3600000")];
    let mut first = Replica::with(database, &settings).await;
    let load = Load::on(vec![first.github.clone()]);
    load.wait_for_more(200).await;
    first.process.signal("TERM");
    assert!(first.process.exit().await.success());

    let _second = Replica::with(database, &settings).await;
    load.stop_and_check(database).await;
    let started = Journal::of(database).ids(Step::Started);
    assert_eq!(HashSet::<_>::from_iter(&started).len(), started.len());
}

async fn a_delivery_that_aborts_the_process_fails_and_its_ten_neighbours_do_not(
    database: &Database,
) {
    let (inbox, github) = open(database).await;
    // The neighbours are always still running when it aborts.
    for id in 0..11 {
        let script = match id {
            5 => Script::new(id).lasting(50).with(|it| it.aborts = true),
            _ => Script::new(id).lasting(500),
        };
        script.queue(&github).await;
    }
    let mut starts = 0;
    while counts(&inbox).await[..2] != [0, 0] {
        let replica = Replica::with(database, &[("MAX_ATTEMPTS", "2")]).await;
        let has_ended = async || replica.is("zombie") || counts(&inbox).await[..2] == [0, 0];
        eventually("the process aborts, or has no more to do", has_ended).await;
        starts += 1;
        assert!(starts <= 5);
    }
    assert_eq!(counts(&inbox).await, [0, 0, 10, 0, 1]);
    assert_has(error_of(&inbox, 5).await, "its worker died");
}

async fn a_worker_that_was_paused_past_its_lease_drops_its_handler(database: &Database) {
    let (inbox, _) = open(database).await;
    let journal = Journal::of(database);
    let paused = Replica::start(database).await;
    Script::new(1).key(1).held().queue(&paused.github).await;
    Script::new(2).key(1).queue(&paused.github).await;
    journal.wait_for(1, Step::Started).await;
    // A process that is paused while it holds SQLite's lock stops all others until it resumes.
    let lock = database.lock().await;
    paused.process.signal("STOP");
    eventually("it is paused", async || paused.is("stopped")).await;
    lock.close().await;

    journal.release();
    let other = Running::start(journal.workers(&inbox).lease(SHORT_LEASE));
    wait_for(&inbox, [0, 0, 2, 0, 0]).await;
    other.stop().await;

    // Its handler could now finish at its next step, and must not get one.
    paused.process.signal("CONT");
    paused.process.line_with("the worker has a new lease").await;
    Script::new(3).key(1).queue(&paused.github).await;
    wait_for(&inbox, [0, 0, 3, 0, 0]).await;
    assert_eq!(journal.ids(Step::Dropped), [1]);
    assert_eq!(journal.ids(Step::Succeeded), [1, 2, 3]);
}

/// On PostgreSQL the replicas' clocks differ at the same moment. The processes of one SQLite file
/// share a clock, so there it jumps between their runs.
async fn a_wrong_clock_loses_nothing(database: &Database) {
    let library = run(Command::new("faketime").args(["-m", "-f", "+0", "printenv", "LD_PRELOAD"]));
    let start = async |offset| {
        let clock = [
            ("LD_PRELOAD", library.trim()),
            ("FAKETIME", offset),
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
        ];
        let replica =
            Replica::with(database, &[&clock[..], &[("LEASE_MS", "6000")]].concat()).await;
        let line = replica.process.line_with("the worker has started").await;
        (replica, line[..10].to_owned())
    };
    let (inbox, journal) = (
        Inbox::open(&database.url).await.unwrap(),
        Journal::of(database),
    );

    let (ahead, tomorrow) = start("+1d").await;
    Script::new(1).key(1).held().queue(&ahead.github).await;
    Script::new(2).key(1).queue(&ahead.github).await;
    journal.wait_for(1, Step::Started).await;
    if database.server.is_none() {
        ahead.process.signal("KILL");
    }
    let (behind, yesterday) = start("-1d").await;
    assert!(yesterday < tomorrow, "{yesterday} {tomorrow}");
    Script::new(3).key(1).failing(1).queue(&behind.github).await;
    if database.server.is_some() {
        sleep(Duration::from_secs(7)).await;
        assert_eq!(
            journal.ids(Step::Started),
            [1],
            "a live worker was taken over"
        );
        ahead.process.signal("KILL");
    }
    journal.wait_for(2, Step::Started).await;
    journal.release();
    wait_for(&inbox, [0, 0, 3, 0, 0]).await;
    assert_eq!(journal.ids(Step::Succeeded), [1, 2, 3]);
}
