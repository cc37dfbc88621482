-- Logs may hold records that format 2 cannot read. Those that are stored stay as they are. The new
-- name also keeps a replica of format 2 that still runs from reading or writing anything.
ALTER TABLE makespan_logs RENAME written_at TO used_at;
