//! Random arrivals, failures and take-overs on three replicas. `SEED=7` tries another plan.

use crate::support::*;
use fastrand::Rng;
use std::collections::HashMap;

on_both_databases!(every_delivery_ends_and_each_key_keeps_its_order);

const DELIVERIES: usize = 400;
/// All the workers crash while this one runs, so that every plan has a take-over.
const HELD: usize = DELIVERIES / 2;
const MAX_ATTEMPTS: u32 = 6;

fn plan(id: usize, random: &mut Rng) -> Script {
    Script {
        number: (random.u8(..5) > 0).then(|| random.usize(..12)),
        milliseconds: random.u64(..20),
        failures: [1, 2, MAX_ATTEMPTS]
            .get(random.usize(..12))
            .copied()
            .unwrap_or(0),
        is_refused: random.u8(..20) == 0,
        is_held: id == HELD,
        ..Script::new(id)
    }
}

fn is_doomed(script: &Script) -> bool {
    script.is_refused || script.failures == MAX_ATTEMPTS
}

async fn every_delivery_ends_and_each_key_keeps_its_order(database: &Database) {
    let seed = std::env::var("SEED").map_or(22, |seed| seed.parse().unwrap());
    let mut random = Rng::with_seed(seed);
    let scripts = Vec::from_iter((0..DELIVERIES).map(|id| plan(id, &mut random)));
    let journal = Journal::of(database);
    let replicas = <[_; 3]>::from(tokio::join!(open(database), open(database), open(database)));
    let start = |index: usize| {
        let workers = journal
            .workers(&replicas[index].0)
            .concurrency(4)
            .max_attempts(MAX_ATTEMPTS);
        Running::start(
            workers
                .lease(Duration::from_secs(1))
                .grace_period(Duration::from_millis(5)),
        )
    };
    let mut workers = [0, 1, 2].map(start);

    let mut sent = JoinSet::new();
    for script in &scripts {
        // A copy of one that has failed would start it again, out of its order.
        let copies = if !is_doomed(script) && random.u8(..5) == 0 {
            2
        } else {
            1
        };
        for _ in 0..copies {
            let (script, github) = (script.clone(), replicas[random.usize(..3)].1.clone());
            sent.spawn(async move { script.send(&github).await.unwrap() });
        }
        if script.is_held {
            let has = |step| journal.ids(step).contains(&script.id);
            eventually("it runs", async || has(Step::Started)).await;
            workers = [0, 1, 2].map(start);
            eventually("it is dropped", async || has(Step::Dropped)).await;
            journal.release();
        }
        sleep(Duration::from_millis(random.u64(..15))).await;
        let index = random.usize(..3);
        match random.u8(..50) {
            0 => workers[index] = start(index),
            1 => {
                std::mem::replace(&mut workers[index], start(index))
                    .stop()
                    .await
            }
            _ => {}
        }
    }
    let mut answers = sent.join_all().await;
    answers.retain(|answer| answer != DUPLICATE);
    assert_eq!(answers, [ACCEPTED; DELIVERIES]);
    let inbox = &replicas[0].0;
    drained(inbox).await;

    let entries = inbox
        .list(Filter::new().limit(2 * DELIVERIES))
        .await
        .unwrap();
    assert_eq!(entries.len(), DELIVERIES);
    let by_id = |entry: Entry| (entry.delivery_id.as_ref().unwrap().parse().unwrap(), entry);
    let entries = HashMap::<usize, Entry>::from_iter(entries.into_iter().map(by_id));
    let succeeded = journal.ids(Step::Succeeded);
    for script in &scripts {
        let entry = &entries[&script.id];
        match entry.state {
            State::Done => assert!(succeeded.contains(&script.id), "{entry:?}"),
            State::Failed => assert!(
                is_doomed(script) || entry.attempts >= MAX_ATTEMPTS,
                "{entry:?}"
            ),
            _ => panic!("{entry:?}"),
        }
    }

    // For each key: the inbox's id of the last delivery that started, and whether it is running.
    let mut keys = HashMap::new();
    for (id, step) in journal.steps() {
        let Some(key) = scripts[id].number else {
            continue;
        };
        let (now, is_start) = (entries[&id].id, step == Step::Started);
        let (before, was_running) = keys.insert(key, (now, is_start)).unwrap_or_default();
        assert!(was_running != is_start, "{before} and {now} overlap");
        assert!(before <= now, "{now} ran after {before}");
    }
    assert!(entries[&HELD].attempts > 1);
}
