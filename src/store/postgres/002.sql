-- Sessions become one kind of log among others. Their runs stay as they are. The new names also
-- keep a replica of format 1 that still runs from reading or writing anything.
SET LOCAL extra_float_digits = 3;
ALTER TABLE makespan_sessions RENAME TO makespan_logs;
ALTER TABLE makespan_logs RENAME jobs TO length;
ALTER TABLE makespan_logs RENAME id_bytes TO bytes;
ALTER TABLE makespan_logs
    ADD kind text NOT NULL DEFAULT 'session',
    ADD mark bigint NOT NULL DEFAULT 0,
    ADD summary text NOT NULL DEFAULT '',
    DROP CONSTRAINT makespan_sessions_tenant_id_key;
DROP INDEX makespan_sessions_by_age;
UPDATE makespan_logs SET
    bytes = 3072 + 64 * (params::json ->> 'm')::bigint + 20 * length + bytes + 24 * least(length, bytes),
    summary = json_build_object('makespan', makespan, 'phase', phase, 'closed', closed);
ALTER TABLE makespan_logs DROP makespan, DROP phase, DROP closed, ADD UNIQUE (tenant, kind, id);
CREATE INDEX makespan_logs_by_age ON makespan_logs (tenant, kind, key);

-- A run names the mark that it follows, by which a replica notices that the database has gone
-- back in time.
ALTER TABLE makespan_runs RENAME session TO log;
ALTER TABLE makespan_runs ADD follows bigint;
ALTER TABLE makespan_garbage RENAME session TO log;

CREATE TABLE makespan_counts (
    tenant text,
    kind   text,
    logs   bigint NOT NULL,
    PRIMARY KEY (tenant, kind)
);
INSERT INTO makespan_counts SELECT tenant, 'session', sessions FROM makespan_tenants;
DROP TABLE makespan_tenants;
