CREATE TABLE makespan_sessions (
    key        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant     text NOT NULL,
    id         text NOT NULL,
    params     text NOT NULL,
    created_at bigint NOT NULL,
    jobs       bigint NOT NULL,
    id_bytes   bigint NOT NULL,
    makespan   double precision NOT NULL,
    phase      text,
    closed     boolean NOT NULL,
    written_at bigint NOT NULL,
    UNIQUE (tenant, id)
) WITH (fillfactor = 50); -- room for a commit to update its row within the page
CREATE INDEX makespan_sessions_by_age ON makespan_sessions (tenant, key);

CREATE TABLE makespan_runs (
    session     bigint NOT NULL,
    first_index bigint NOT NULL,
    data        bytea NOT NULL,
    PRIMARY KEY (session, first_index)
);
ALTER TABLE makespan_runs ALTER data SET STORAGE EXTERNAL; -- floats do not compress

-- Deleted sessions whose runs are still to be freed.
CREATE TABLE makespan_garbage (session bigint PRIMARY KEY);

CREATE TABLE makespan_tenants (tenant text PRIMARY KEY, sessions bigint NOT NULL);
