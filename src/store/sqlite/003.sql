-- Logs may hold records that format 2 cannot read. Those that are stored stay as they are.
ALTER TABLE logs RENAME written_at TO used_at;

ALTER TABLE logs ADD is_active INTEGER NOT NULL DEFAULT 0;
UPDATE logs SET is_active = 1
WHERE kind = 'queue' AND CASE WHEN json_valid(summary) THEN
    summary ->> '$.open' OR (summary ->> '$.counts.queued') + (summary ->> '$.counts.leased') > 0
END;
