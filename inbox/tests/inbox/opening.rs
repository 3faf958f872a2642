//! URLs, TLS, and the tables beside a user's own.

use crate::support::*;
use sqlx::migrate::Migrator;
use std::{fs, path::Path};

on_both_databases! {
    replicas_that_start_together_create_the_tables_once,
    the_users_own_migrations_run_before_and_after,
    a_newer_schema_is_a_clear_error,
    a_tool_creates_nothing,
}

async fn replicas_that_start_together_create_the_tables_once(database: &Database) {
    let opening = (0..8).map(|_| {
        let url = database.url.clone();
        async move { Inbox::open(&url).await.unwrap() }
    });
    JoinSet::from_iter(opening).join_all().await;
    assert_eq!(database.count("webhook_inbox_schema").await, 1);
}

async fn the_users_own_migrations_run_before_and_after(database: &Database) {
    let folder = database.folder.path();
    for (version, table) in [(1, "jobs"), (2, "deliveries")] {
        let sql = format!("CREATE TABLE {table} (id INTEGER); INSERT INTO {table} VALUES (1);");
        fs::write(folder.join(format!("{version}_{table}.sql")), sql).unwrap();
        let migrator = Migrator::new(folder).await.unwrap();
        match database.connect().await {
            Session::Sqlite(mut connection) => migrator.run(&mut connection).await.unwrap(),
            Session::Postgres(mut connection) => migrator.run(&mut connection).await.unwrap(),
        }
        let (inbox, github) = open(database).await;
        Script::new(version).queue(&github).await;
        assert_eq!(inbox.import().await.unwrap(), None);
        assert_eq!(database.count("_sqlx_migrations").await, version);
        assert_eq!(database.count(table).await, 1);
    }
}

async fn a_newer_schema_is_a_clear_error(database: &Database) {
    Inbox::open(&database.url).await.unwrap();
    database
        .query("INSERT INTO webhook_inbox_schema VALUES (99)")
        .await;
    let error = Inbox::open(&database.url).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NewerSchema);
    assert_has(error, "version 99");
}

async fn a_tool_creates_nothing(database: &Database) {
    for _ in 0..2 {
        let opened = Inbox::builder()
            .create_if_missing(false)
            .open(&database.url);
        assert_eq!(opened.await.unwrap_err().kind(), ErrorKind::NotFound);
    }
    assert_eq!(fs::read_dir(&database.folder).unwrap().count(), 0);
}

#[tokio::test]
async fn a_bad_url_is_an_error_that_names_the_cause_and_not_the_password() {
    let database = Database::postgres().await;
    let server = database.url.replace("postgres@", "postgres:hunter2@");
    let folder = database.folder.path().display();
    fs::write(format!("{folder}/text"), "not a database ".repeat(100)).unwrap();
    for (url, kind, cause) in [
        ("", ErrorKind::Config, "must start with"),
        ("inbox.db", ErrorKind::Config, "must start with"),
        (
            "postgres:user:hunter2@host/inbox",
            ErrorKind::Config,
            "must start with",
        ),
        (
            "mysql://user:hunter2@localhost/inbox",
            ErrorKind::Config,
            "must start with",
        ),
        (
            "postgres://user:hunter2@localhost:port/inbox",
            ErrorKind::Config,
            "port",
        ),
        (
            &format!("{server}?sslmode=sometimes"),
            ErrorKind::Config,
            "sometimes",
        ),
        (
            &format!("{server}_absent"),
            ErrorKind::Database,
            "does not exist",
        ),
        (
            &format!("{server}?sslmode=require"),
            ErrorKind::Database,
            "TLS",
        ),
        (
            "sqlite::memory:",
            ErrorKind::Config,
            "would not survive a crash",
        ),
        ("sqlite:", ErrorKind::Config, "would not survive a crash"),
        (
            &format!("sqlite:{folder}/a?mode=memory"),
            ErrorKind::Config,
            "would not survive a crash",
        ),
        (
            &format!("sqlite:{folder}/a?password=hunter2"),
            ErrorKind::Config,
            "password",
        ),
        (
            &format!("sqlite:{folder}/no/folder.db"),
            ErrorKind::Database,
            "no/folder.db",
        ),
        (
            &format!("sqlite:{folder}/text"),
            ErrorKind::Database,
            "not a database",
        ),
    ] {
        let error = Inbox::open(url).await.unwrap_err();
        assert_eq!(error.kind(), kind, "{url}: {error}");
        assert_has(&error, cause);
        assert!(!format!("{error} {error:?}").contains("hunter2"), "{error}");
    }
    let inbox = Inbox::open(&server).await.unwrap();
    let shown = format!(
        "{inbox:?} {:?} {:?}",
        inbox.receiver(),
        inbox.workers(route(async || ()))
    );
    assert!(!shown.contains("hunter2"));
}

#[tokio::test]
async fn an_unknown_parameter_is_logged_without_its_value() {
    let mut database = Database::postgres().await;
    database.url += "?pasword=hunter2&sslmode=disable";
    let output = Replica::start(&database).await.process.output();
    assert!(
        output.contains("pasword") && !output.contains("hunter2"),
        "{output}"
    );
}

#[tokio::test]
async fn it_connects_to_a_postgres_that_demands_tls_and_a_password() {
    let server = Server::new();
    let database = Database::on(server.clone()).await;
    database
        .query("ALTER USER postgres PASSWORD 'hunter2'")
        .await;
    let script = "
        new='openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256'
        $new -subj /CN=authority -keyout authority.key -out authority.crt
        $new -subj /CN=server -keyout data/server.key -out data/server.crt \
            -CA authority.crt -CAkey authority.key \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
        chmod 600 data/server.key
        echo 'ssl = on' >>data/postgresql.conf
        echo 'hostssl all all 127.0.0.1/32 scram-sha-256' >data/pg_hba.conf";
    run(server.command(Path::new("sh")).args(["-ec", script]));
    server.control(&["restart", "-l", "log"]);

    let url = database.url.replace("postgres@", "postgres:hunter2@");
    let verified = format!(
        "?sslmode=verify-full&sslrootcert={}/authority.crt",
        server.folder.display()
    );
    for (id, options) in ["", "?sslmode=require", &verified].into_iter().enumerate() {
        let inbox = Inbox::open(&format!("{url}{options}")).await.unwrap();
        Script::new(id).queue(&serve(app(&inbox)).await).await;
    }
    for (url, cause) in [
        (format!("{url}?sslmode=disable"), "no encryption"),
        (format!("{url}?sslmode=verify-full"), "certificate"),
        (
            url.replace("hunter2", "hunter3"),
            "password authentication failed",
        ),
    ] {
        let error = Inbox::open(&url).await.unwrap_err().to_string();
        assert!(
            error.contains(cause) && !error.contains("hunter"),
            "{error}"
        );
    }
}
