//! Creates the tables, and keeps their version.

use super::transaction::{Transaction, values};
use crate::error::{ErrorKind, Result};

/// The entry at index `n` turns version `n` into version `n + 1`. A released entry never changes.
const MIGRATIONS: &[&str] = &[include_str!("schema-1.sql")];

impl Transaction<'_> {
    pub(super) async fn migrate(&mut self, create: bool) -> Result<()> {
        // Replicas may start together.
        self.lock(&["schema"]).await?;
        let (found, known) = (self.schema_version().await?, MIGRATIONS.len());
        if found > known {
            return Err(ErrorKind::NewerSchema.because(format_args!(
                "the inbox's tables have version {found}, and this release of webhook-inbox knows \
                 only up to version {known}; upgrade it"
            )));
        }
        if found == 0 && !create {
            let cause = "the database has no inbox: there is no table webhook_inbox_schema";
            return Err(ErrorKind::NotFound.because(cause));
        }
        for (index, migration) in MIGRATIONS.iter().enumerate().skip(found) {
            self.run_script(migration).await?;
            let record = "INSERT INTO webhook_inbox_schema (version) VALUES ($1)";
            self.run(record, values![index + 1]).await?;
        }
        if let (0, Some(tune)) = (found, self.dialect().tune_tables) {
            self.run_script(tune).await?;
        }
        Ok(())
    }

    /// 0 if there are no tables.
    async fn schema_version(&mut self) -> Result<usize> {
        let tables = self.run(self.dialect().find_schema, values![]).await?;
        if tables.is_empty() {
            return Ok(0);
        }
        let sql = "SELECT version FROM webhook_inbox_schema ORDER BY version DESC LIMIT 1";
        let rows = self.run(sql, values![]).await?;
        Ok(rows.first().map_or(Ok(0), |row| row.unsigned(0))? as usize)
    }
}
