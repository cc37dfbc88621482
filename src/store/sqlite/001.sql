CREATE TABLE sessions (
    key        INTEGER PRIMARY KEY AUTOINCREMENT,
    tenant     TEXT NOT NULL,
    id         TEXT NOT NULL,
    params     TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    jobs       INTEGER NOT NULL,
    id_bytes   INTEGER NOT NULL,
    makespan   REAL NOT NULL,
    phase      TEXT,
    closed     INTEGER NOT NULL,
    written_at INTEGER NOT NULL,
    last_run   INTEGER,
    UNIQUE (tenant, id)
) STRICT;
CREATE INDEX sessions_by_age ON sessions (tenant, key);

-- A session's runs are chained from last_run backwards, and have no index by session. A commit
-- for many sessions then appends to one page, where an index would dirty a page for each.
CREATE TABLE runs (
    run         INTEGER PRIMARY KEY,
    session     INTEGER NOT NULL,
    previous    INTEGER,
    first_index INTEGER NOT NULL,
    data        BLOB NOT NULL
) STRICT;

-- The chains of deleted sessions that are still to be freed.
CREATE TABLE garbage (session INTEGER PRIMARY KEY, last_run INTEGER) STRICT;

CREATE TABLE tenants (tenant TEXT PRIMARY KEY, sessions INTEGER NOT NULL) STRICT;

-- Written to find out whether the disk takes writes.
CREATE TABLE probe (slot INTEGER PRIMARY KEY, filler BLOB NOT NULL) STRICT;
