-- A run names the commit that it follows, by which a replica notices that the database has gone
-- back in time.
ALTER TABLE makespan_runs ADD follows bigint;
