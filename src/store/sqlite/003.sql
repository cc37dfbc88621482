-- Logs may hold records that format 2 cannot read. Those that are stored stay as they are.
ALTER TABLE logs RENAME written_at TO used_at;
