-- Clusters are a new kind of log. Their early records are dropped, and they have work that is due at a time.
-- The new names keep a replica of format 3 that still runs from reading, writing or freeing anything.
ALTER TABLE makespan_logs RENAME bytes TO memory_bytes;
ALTER TABLE makespan_logs ADD start bigint NOT NULL DEFAULT 0, ADD due_at bigint;
CREATE INDEX makespan_logs_of_clusters ON makespan_logs (key) WHERE kind = 'cluster';

-- The runs of a log that begin below an index are still to be freed. The default is for a deleted log.
ALTER TABLE makespan_garbage RENAME TO makespan_obsolete;
ALTER TABLE makespan_obsolete ADD below bigint NOT NULL DEFAULT 9223372036854775807;
