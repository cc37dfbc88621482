-- Sessions become one kind of log among others. Their runs stay as they are.
CREATE TABLE logs (
    key        INTEGER PRIMARY KEY AUTOINCREMENT,
    kind       TEXT NOT NULL,
    tenant     TEXT NOT NULL,
    id         TEXT NOT NULL,
    params     TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    length     INTEGER NOT NULL,
    mark       INTEGER NOT NULL,
    bytes      INTEGER NOT NULL,
    summary    TEXT NOT NULL,
    written_at INTEGER NOT NULL,
    last_run   INTEGER,
    UNIQUE (tenant, kind, id)
) STRICT;
CREATE INDEX logs_by_age ON logs (tenant, kind, key);

-- The key of a deleted session must not come back: its runs may still wait to be freed.
INSERT INTO sqlite_sequence SELECT 'logs', seq FROM sqlite_sequence WHERE name = 'sessions';
INSERT INTO logs
SELECT key, 'session', tenant, id, params, created_at, jobs, 0,
    3072 + 64 * (params ->> 'm') + 20 * jobs + id_bytes + 24 * min(jobs, id_bytes),
    format('{"makespan":%s,"phase":%s,"closed":%s}',
        exact_text(makespan), json_quote(phase), iif(closed, 'true', 'false')),
    written_at, last_run
FROM sessions;
DROP TABLE sessions;

ALTER TABLE runs RENAME session TO log;
ALTER TABLE garbage RENAME session TO log;

CREATE TABLE counts (
    tenant TEXT NOT NULL,
    kind   TEXT NOT NULL,
    logs   INTEGER NOT NULL,
    PRIMARY KEY (tenant, kind)
) STRICT;
INSERT INTO counts SELECT tenant, 'session', sessions FROM tenants;
DROP TABLE tenants;
