//! A database that crashes, stops answering or has no more room, and then comes back.

use crate::{crashes::Load, support::*};
use std::{fs, path::Path, process::Command};

on_both_databases! {
    a_database_that_stops_answering_gives_503_and_everything_recovers,
    a_full_disk_gives_503_and_everything_recovers,
}

/// The ids of the server's processes, its first one first.
fn processes(server: &Server) -> Vec<String> {
    let lock_file = fs::read_to_string(server.folder.join("data/postmaster.pid")).unwrap();
    let first = lock_file.lines().next().unwrap();
    let children = run(Command::new("pgrep").args(["-P", first]));
    [first]
        .into_iter()
        .chain(children.lines())
        .map(Into::into)
        .collect()
}

/// A process may have ended since it was listed, so errors are ignored.
fn for_each_process(server: &Server, script: &str) {
    let script = format!("for id; do {script}; done; true");
    run(server
        .command(Path::new("sh"))
        .args(["-c", &script, "sh"])
        .args(processes(server)));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn nothing_acknowledged_is_lost_when_postgres_crashes_or_restarts() {
    let server = Server::new();
    let database = &Database::on(server.clone()).await;
    let replica = Replica::start(database).await;
    let load = Load::on(vec![replica.github.clone()]);
    for _ in 0..2 {
        load.wait_for_more(100).await;
        server.crash();
        assert_eq!(
            replica.github.send("push", "refused", "{}").await,
            UNAVAILABLE
        );
        server.start();
    }
    load.wait_for_more(100).await;
    load.stop_and_check(database).await;
    let line = r#"cannot queue the delivery code="unavailable" scheme="github" event="push" delivery_id="refused""#;
    replica.process.line_with(line).await;

    // A connection that died while it was idle costs no delivery.
    server.control(&["restart", "-m", "fast", "-l", "log"]);
    Script::new(100_000).queue(&replica.github).await;
}

async fn a_database_that_stops_answering_gives_503_and_everything_recovers(kind: &Database) {
    let database = &kind.on_its_own_server().await;
    let journal = Journal::of(database);
    let replica = Replica::start(database).await;
    Script::new(100_000).held().queue(&replica.github).await;
    journal.wait_for(1, Step::Started).await;
    let load = Load::on(vec![replica.github.clone()]);
    load.wait_for_more(50).await;

    let refusal = replica.github.send("push", "refused", "{}");
    let answer = match &database.server {
        Some(server) => {
            // Twice, for a process that started in between.
            for _ in 0..2 {
                for_each_process(server, "kill -STOP $id");
            }
            let answer = refusal.await;
            for_each_process(server, "kill -CONT $id");
            answer
        }
        None => {
            let lock = database.lock().await;
            let answer = refusal.await;
            lock.close().await;
            answer
        }
    };
    assert_eq!(answer, UNAVAILABLE);
    assert!(
        journal.ids(Step::Dropped).contains(&100_000),
        "it ran without a lease"
    );

    journal.release();
    load.wait_for_more(50).await;
    // The refused one may have been committed after all, and the handler cannot read it.
    let inbox = Inbox::open(&database.url).await.unwrap();
    for entry in inbox.list(Filter::new().event("push")).await.unwrap() {
        eventually("it is discarded", async || {
            inbox.discard(entry.id).await.is_ok()
        })
        .await;
    }
    load.stop_and_check(database).await;
    assert!(journal.ids(Step::Succeeded).contains(&100_000));
}

/// A limit on the size of files stands in for the full disk, since a small disk needs root to
/// mount. The database's writes fail in the same places.
async fn a_full_disk_gives_503_and_everything_recovers(kind: &Database) {
    let database = &kind.on_its_own_server().await;
    let replica = Replica::start(database).await;
    let limit_files = |bytes: &str| match &database.server {
        Some(server) => for_each_process(server, &format!("prlimit --pid $id --fsize={bytes}:")),
        None => drop(run(Command::new("prlimit").args([
            "--pid",
            &replica.id,
            &format!("--fsize={bytes}:"),
        ]))),
    };
    // PostgreSQL needs room for a whole file of its log, which has 16 MiB.
    limit_files(database.either("4000000", "17000000"));

    let script = |id| {
        // It cannot be compressed.
        let padding = std::iter::repeat_with(fastrand::alphanumeric)
            .take(400_000)
            .collect();
        Script::new(id).with(|it| it.padding = padding)
    };
    let (mut acknowledged, mut refused) = (Vec::new(), Vec::new());
    for script in (0..100).map(script) {
        match &*script.send(&replica.github).await.unwrap() {
            ACCEPTED => acknowledged.push(script.id),
            UNAVAILABLE => refused.push(script),
            other => panic!("{other}"),
        }
        if refused.len() == 3 {
            break;
        }
    }
    assert!(refused.len() == 3 && !acknowledged.is_empty());

    limit_files("unlimited");
    let inbox = Inbox::open(&database.url).await.unwrap();
    wait_for(&inbox, [0, 0, acknowledged.len() as u64, 0, 0]).await;
    for script in refused {
        script.queue(&replica.github).await;
        acknowledged.push(script.id);
    }
    wait_for(&inbox, [0, 0, acknowledged.len() as u64, 0, 0]).await;
    let handled = Journal::of(database).ids(Step::Succeeded);
    assert!(acknowledged.iter().all(|id| handled.contains(id)));
}
