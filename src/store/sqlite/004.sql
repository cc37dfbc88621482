-- Clusters are a new kind of log. Their early records are dropped, and they have work that is due at a time.
ALTER TABLE logs RENAME bytes TO memory_bytes;
ALTER TABLE logs ADD start INTEGER NOT NULL DEFAULT 0;
ALTER TABLE logs ADD due_at INTEGER;
CREATE INDEX logs_of_clusters ON logs (key) WHERE kind = 'cluster';

-- A log may have several chains to free. With keeps_from, a chain is first followed down to the run
-- that holds this index, and only the runs before that one are freed.
CREATE TABLE chains (
    chain      INTEGER PRIMARY KEY,
    log        INTEGER NOT NULL,
    last_run   INTEGER,
    keeps_from INTEGER
) STRICT;
INSERT INTO chains (log, last_run) SELECT log, last_run FROM garbage;
DROP TABLE garbage;
ALTER TABLE chains RENAME TO garbage;
