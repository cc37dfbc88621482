-- Logs may hold records that format 2 cannot read. Those that are stored stay as they are. The new
-- name also keeps a replica of format 2 that still runs from reading or writing anything.
ALTER TABLE makespan_logs RENAME written_at TO used_at;

ALTER TABLE makespan_logs ADD is_active boolean NOT NULL DEFAULT false;
UPDATE makespan_logs SET is_active = true
WHERE kind = 'queue' AND (summary LIKE '%"open":true%' OR summary NOT LIKE '%"queued":0,"leased":0,%');
CREATE INDEX makespan_logs_active ON makespan_logs (key) WHERE is_active;
