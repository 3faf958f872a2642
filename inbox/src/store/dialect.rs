//! The few words in which the two databases' SQL differs.

/// What each database has in place of the words that start with `@` in a statement.
///
/// A list is always the parameter `$1`, as JSON. So a statement has the same text for any number of
/// rows, and is prepared once.
pub(super) struct Dialect {
    /// The database's time, in milliseconds since 1970.
    pub(super) now: &'static str,
    /// A table with the numbers or strings of the list, in the column `value`.
    pub(super) list: &'static str,
    /// A table with the arrays of the list. `value ->> 0` is the first field of one.
    pub(super) rows: &'static str,
    /// `x @in (SELECT ...) @end` is `x IN (SELECT ...)`, in a form that looks up each `x`.
    pub(super) in_: &'static str,
    pub(super) end: &'static str,
    /// Locks the selected rows, and passes over those that another transaction has locked.
    pub(super) skip_locked: &'static str,
    /// Keeps the selected rows from being deleted.
    pub(super) keep_rows: &'static str,
    /// A primary key whose values rise, and are never used again.
    pub(super) serial: &'static str,
    pub(super) integer: &'static str,
    pub(super) bytes: &'static str,
    /// Makes a table refuse values of the wrong type.
    pub(super) strict: &'static str,

    /// A statement that locks each string of the list until the transaction ends, if one is needed.
    pub(super) lock: Option<&'static str>,
    /// A statement that gives a row if the inbox's tables exist.
    pub(super) find_schema: &'static str,
    /// Statements that run once, after the tables are created.
    pub(super) tune_tables: Option<&'static str>,
    /// A statement that gives a row if the tables of apalis exist.
    pub(super) find_apalis: &'static str,
    /// The jobs of apalis, with times in milliseconds and results as text.
    pub(super) apalis_jobs: &'static str,
}

impl Dialect {
    pub(super) fn expand(&self, sql: &str) -> String {
        let mut pieces = sql.split('@');
        let mut expanded = String::from(pieces.next().unwrap_or_default());
        for piece in pieces {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_lowercase() || c == '_');
            match &piece[..piece.len() - rest.len()] {
                // `id @in_ids` and `name @in_texts` look for a value in the list.
                "in_ids" => {
                    expanded += &self.expand("@in (SELECT CAST(value AS BIGINT) FROM @list) @end");
                }
                "in_texts" => expanded += &self.expand("@in (SELECT value FROM @list) @end"),
                // Whether a worker holds its lease. A renewal that is far in the future was made
                // before the clock was set back, and must not keep a dead worker alive.
                "is_live" => expanded += &self.expand("abs(@now - renewed_at) < lease_ms"),
                word => expanded += self.word(word),
            }
            expanded += rest;
        }
        expanded
    }

    fn word(&self, word: &str) -> &'static str {
        match word {
            "now" => self.now,
            "list" => self.list,
            "rows" => self.rows,
            "in" => self.in_,
            "end" => self.end,
            "skip_locked" => self.skip_locked,
            "keep_rows" => self.keep_rows,
            "serial" => self.serial,
            "integer" => self.integer,
            "bytes" => self.bytes,
            "strict" => self.strict,
            "apalis_jobs" => self.apalis_jobs,
            _ => unreachable!("statements are fixed text, and none has @{word}"),
        }
    }
}
