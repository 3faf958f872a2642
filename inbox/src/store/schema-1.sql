-- Version 1 of the tables. It is a stored format: a change needs a new version, in a new file.
-- `Dialect` explains the words that start with an at sign. Times are milliseconds since 1970, on
-- the database's clock.

-- What changes as a delivery is handled. The rows are narrow, so that updating one is cheap.
CREATE TABLE webhook_inbox_deliveries (
    -- Within one order_key, the ids rise in the order of the commits.
    id @serial,
    -- The replay guard's key. NULL if this delivery cannot be told apart from others.
    identity TEXT UNIQUE,
    order_key TEXT,
    -- Copies from the payload, for lists and logs.
    scheme TEXT NOT NULL,
    event TEXT,
    delivery_id TEXT,
    size @integer NOT NULL,
    received_at @integer NOT NULL,
    -- Users see the first three as "waiting".
    --   behind:    an unfinished delivery with the same order_key goes first
    --   postponed: it waits for its next attempt
    --   ready:     a worker may take it
    state TEXT NOT NULL CHECK (
        state IN ('behind', 'postponed', 'ready', 'running', 'done', 'ignored', 'failed')
    ),
    -- When it entered this state. For 'postponed', when it will leave it.
    state_at @integer NOT NULL,
    -- The worker that runs it. For 'ready', the only worker that may take it. Otherwise 0.
    worker @integer NOT NULL DEFAULT 0,
    attempts @integer NOT NULL DEFAULT 0,
    -- How many of the attempts ended because their worker lost its lease.
    takeovers @integer NOT NULL DEFAULT 0,
    error TEXT
) @strict;

-- Finds the next row to run, to wake or to prune, without reading any row in another state.
CREATE INDEX webhook_inbox_by_state ON webhook_inbox_deliveries (state, worker, state_at, id);

-- The first entry of a key is the delivery whose turn it is, or else the one that is next.
CREATE INDEX webhook_inbox_by_key ON webhook_inbox_deliveries (order_key, (state = 'behind'), id)
WHERE order_key IS NOT NULL AND state NOT IN ('done', 'ignored', 'failed');

-- For each delivery, tower-webhook's StoredDelivery in postcard. It has a version and a checksum.
CREATE TABLE webhook_inbox_payloads (
    id @integer PRIMARY KEY,
    payload @bytes NOT NULL
) @strict;

-- A worker that started later has a higher id.
CREATE TABLE webhook_inbox_workers (
    id @serial,
    name TEXT NOT NULL,
    started_at @integer NOT NULL,
    renewed_at @integer NOT NULL,
    lease_ms @integer NOT NULL
) @strict;

-- The ids of the apalis jobs that have been imported. They outlive their pruned deliveries.
CREATE TABLE webhook_inbox_imports (job_id TEXT PRIMARY KEY) @strict;

CREATE TABLE webhook_inbox_schema (version @integer PRIMARY KEY) @strict;
