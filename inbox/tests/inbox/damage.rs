//! Rows that something other than the inbox has changed.

use crate::support::*;
use std::fs;

on_both_databases! {
    a_damaged_row_fails_alone_and_a_redelivery_repairs_it,
    a_payload_that_the_database_cannot_read_fails_alone,
    rows_that_no_worker_would_take_are_freed,
}

async fn a_damaged_row_fails_alone_and_a_redelivery_repairs_it(database: &Database) {
    let (inbox, github) = open(database).await;
    let scripts = Vec::from_iter((1..=6).map(|id| Script::new(id).key(1)));
    for script in &scripts {
        script.queue(&github).await;
    }
    let altered = database.either(
        "CAST(replace(payload, 'pull_request', 'pull_requesT') AS BLOB)",
        "overlay(payload PLACING 'P' FROM position('pull_request' IN payload))",
    );
    let damage = format!(
        "UPDATE webhook_inbox_payloads SET payload = substr(payload, 1, 50) WHERE id = 1;
         UPDATE webhook_inbox_payloads SET payload = {altered} WHERE id = 2;
         DELETE FROM webhook_inbox_payloads WHERE id = 3;
         UPDATE webhook_inbox_deliveries SET size = -1, takeovers = -5,
             attempts = 9223372036854775807, received_at = -9223372036854775807 WHERE id = 4"
    );
    database.query(&damage).await;
    assert_eq!(counts(&inbox).await, [6, 0, 0, 0, 0]);

    let journal = Journal::of(database);
    journal.workers(&inbox).run_until_idle().await.unwrap();
    assert_eq!(journal.ids(Step::Succeeded), [4, 5, 6]);
    for (id, cause) in [(1, "cut short"), (2, "checksum"), (3, "missing")] {
        assert_has(error_of(&inbox, id).await, cause);
        assert_eq!(
            inbox.delivery(id).await.unwrap_err().kind(),
            ErrorKind::Damaged
        );
        scripts[id as usize - 1].queue(&github).await;
    }
    journal.workers(&inbox).run_until_idle().await.unwrap();
    assert_eq!(counts(&inbox).await, [0, 0, 6, 0, 0]);
}

async fn a_payload_that_the_database_cannot_read_fails_alone(database: &Database) {
    let mut receiver = Replica::with(database, &[("WORKERS", "0")]).await;
    // Too long for one page, even when compressed.
    let padding = String::from_iter(std::iter::repeat_with(fastrand::alphanumeric).take(40_000));
    let long = Script::new(1).with(|it| it.padding = padding.clone());
    for script in [long, Script::new(2), Script::new(3)] {
        script.queue(&receiver.github).await;
    }
    receiver.process.signal("TERM");
    receiver.process.exit().await;

    if database.server.is_some() {
        let find = "SELECT CAST(CAST(reltoastrelid AS regclass) AS TEXT) FROM pg_class
                    WHERE relname = 'webhook_inbox_payloads'";
        let chunks = database.query(find).await.remove(0);
        // PostgreSQL deletes only from what it takes for an ordinary table.
        let kind = |kind| {
            format!("UPDATE pg_class SET relkind = '{kind}' WHERE oid = '{chunks}'::regclass")
        };
        for sql in [
            kind('r'),
            format!("DELETE FROM {chunks} WHERE chunk_seq = 3"),
            kind('t'),
        ] {
            database.query(&sql).await;
        }
    } else {
        // A page in the middle of the payload starts with the number of the next.
        database.query("PRAGMA wal_checkpoint(TRUNCATE)").await;
        let path = database.folder.path().join("inbox.db");
        let mut file = fs::read(&path).unwrap();
        let is_inside =
            |page: &&mut [u8]| str::from_utf8(&page[4..]).is_ok_and(|it| padding.contains(it));
        file.chunks_mut(4096).find(is_inside).unwrap()[..4].fill(0xff);
        fs::write(path, file).unwrap();
    }

    let inbox = Inbox::open(&database.url).await.unwrap();
    let _workers = Running::start(Journal::of(database).workers(&inbox).max_attempts(2));
    wait_for(&inbox, [0, 0, 2, 0, 1]).await;
    assert_has(
        error_of(&inbox, 1).await,
        database.either("malformed", "chunk"),
    );
}

async fn rows_that_no_worker_would_take_are_freed(database: &Database) {
    let (inbox, github) = open(database).await;
    for id in 1..=7 {
        Script::new(id).key(id.max(3)).queue(&github).await;
    }
    let damage = "
        DELETE FROM webhook_inbox_deliveries WHERE id = 1;
        UPDATE webhook_inbox_deliveries SET worker = 99 WHERE id = 4;
        UPDATE webhook_inbox_deliveries SET state = 'postponed', worker = 99 WHERE id = 5;
        UPDATE webhook_inbox_deliveries SET state = 'behind', order_key = NULL WHERE id = 6;
        UPDATE webhook_inbox_deliveries SET state = 'running', worker = 99, attempts = -7 WHERE id = 7";
    database.query(damage).await;
    let _workers = Running::start(Journal::of(database).workers(&inbox));
    wait_for(&inbox, [0, 0, 6, 0, 0]).await;
}
