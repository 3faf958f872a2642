//! An idempotent handler: running it twice has the same effect as running it once.
//!
//! A worker can die after a handler's work and before the inbox records it. The delivery then runs
//! again, so every handler behind an inbox must be safe to repeat.

use axum::{Extension, http::StatusCode};
use serde::Deserialize;
use sqlx::{AnyPool, any::AnyPoolOptions};
use tower_webhook::Payload;

/// The handler's own connections, to its own table in the inbox's database.
pub async fn open(url: &str) -> sqlx::Result<AnyPool> {
    sqlx::any::install_default_drivers();
    let pool = AnyPoolOptions::new()
        .max_connections(4)
        .connect(url)
        .await?;
    let sql = "CREATE TABLE IF NOT EXISTS comments (id BIGINT PRIMARY KEY, issue BIGINT NOT NULL)";
    // On PostgreSQL, this fails if another replica is creating the table at the same moment.
    if sqlx::query(sql).execute(&pool).await.is_err() {
        sqlx::query(sql).execute(&pool).await?;
    }
    Ok(pool)
}

#[derive(Deserialize)]
pub struct IssueComment {
    comment: Comment,
    issue: Issue,
}

#[derive(Deserialize)]
struct Comment {
    id: i64,
}

#[derive(Deserialize)]
struct Issue {
    number: i64,
}

/// Keeps a row for each comment, keyed by its id from the signed body. To get an issue's total,
/// count the rows. `SET total = total + 1` would count a repeated delivery twice.
pub async fn record(
    Extension(pool): Extension<AnyPool>,
    Payload(IssueComment { comment, issue }): Payload<IssueComment>,
) -> Result<(), (StatusCode, String)> {
    let sql = "INSERT INTO comments (id, issue) VALUES ($1, $2) ON CONFLICT (id) DO NOTHING";
    let insert = sqlx::query(sql).bind(comment.id).bind(issue.number);
    let added = (insert.execute(&pool).await)
        .map_err(|error| (StatusCode::SERVICE_UNAVAILABLE, error.to_string()))?;
    tracing::info!(
        comment = comment.id,
        is_new = added.rows_affected() == 1,
        "comment recorded"
    );
    Ok(())
}
