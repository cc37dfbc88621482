SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.makespan_counts (
    tenant text NOT NULL,
    kind text NOT NULL,
    logs bigint NOT NULL
);
CREATE TABLE public.makespan_format (
    version integer
);
ALTER TABLE ONLY public.makespan_format REPLICA IDENTITY FULL;
CREATE TABLE public.makespan_garbage (
    log bigint NOT NULL
);
CREATE TABLE public.makespan_logs (
    key bigint NOT NULL,
    tenant text NOT NULL,
    id text NOT NULL,
    params text NOT NULL,
    created_at bigint NOT NULL,
    length bigint NOT NULL,
    bytes bigint NOT NULL,
    used_at bigint NOT NULL,
    kind text DEFAULT 'session'::text NOT NULL,
    mark bigint DEFAULT 0 NOT NULL,
    summary text DEFAULT ''::text NOT NULL,
    is_active boolean DEFAULT false NOT NULL
)
WITH (fillfactor='50');
CREATE TABLE public.makespan_runs (
    log bigint NOT NULL,
    first_index bigint NOT NULL,
    data bytea NOT NULL,
    follows bigint
);
ALTER TABLE ONLY public.makespan_runs ALTER COLUMN data SET STORAGE EXTERNAL;
ALTER TABLE public.makespan_logs ALTER COLUMN key ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.makespan_sessions_key_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
INSERT INTO public.makespan_counts VALUES ('default', 'session', 1);
INSERT INTO public.makespan_counts VALUES ('default', 'history', 1);
INSERT INTO public.makespan_counts VALUES ('default', 'queue', 2);
INSERT INTO public.makespan_format VALUES (3);
INSERT INTO public.makespan_logs OVERRIDING SYSTEM VALUE VALUES (1, 'default', 'cluster', '{"algorithm":"adaptive","delta":null,"loads_digest":3361047528106187626,"m":3,"n":null,"random_order":false,"total_size":null}', 1798114327979898, 4, 3373, 1798114327984559, 'session', -6347057406118524575, '{"makespan":5.5,"phase":null,"closed":false}', false);
INSERT INTO public.makespan_logs OVERRIDING SYSTEM VALUE VALUES (2, 'default', 'done', '{"first_jobs":3,"history":"h","lease_seconds":60,"m":1,"max_failures":null,"open":false,"retries":0}', 1798114327987258, 12, 4788, 1798114327996272, 'queue', 7040256640324496006, '{"counts":{"queued":0,"leased":0,"succeeded":2,"failed":1,"skipped":0,"cancelled":0},"open":false,"taught":true,"workers":1,"lease_seconds":60,"oldest_renewal":null,"seconds_left":0.0,"queued_since":null}', false);
INSERT INTO public.makespan_logs OVERRIDING SYSTEM VALUE VALUES (3, 'default', 'h', '{}', 1798114327988172, 5, 1259, 1798114327997812, 'history', -4791092257973286242, '{"runs":2}', false);
INSERT INTO public.makespan_logs OVERRIDING SYSTEM VALUE VALUES (4, 'default', 'running', '{"first_jobs":3,"history":"h","lease_seconds":60,"m":1,"max_failures":null,"open":false,"retries":0}', 1798114327999415, 6, 4633, 1798114328001698, 'queue', -992630401115060469, '{"counts":{"queued":2,"leased":1,"succeeded":0,"failed":0,"skipped":0,"cancelled":0},"open":false,"taught":false,"workers":1,"lease_seconds":60,"oldest_renewal":1798114328001608,"seconds_left":6.507,"queued_since":1798114327999286}', true);
INSERT INTO public.makespan_runs VALUES (1, 0, '\x0000000000001040000000000000000000000000000004400200000a000000000000084000000089000000000000000001007800000008000000000000f03fc2662a43', 0);
INSERT INTO public.makespan_runs VALUES (2, 0, '\x00000000010061000000000000f87f000000000000f03f000000000000f03f0200000000000000010062000000000000f87f000000000000f03f000000000000f03f0200000000000000010063000000000000f87f000000000000f03f000000000000f03f020000000a000000aa03c91d60630600030000000100770400000000000000a90fc91d60630600a90fc91d0100000000000000060000000000000000000000000000400100000000000000000000000000f87f04000000000000001515c91d606306001515c91d0100000002000000060000000100000000000000000000400100000000000000000000000000f87f0400000000000000a71ac91d60630600a71ac91d0100000001000000060000000200000000000000000000400100000001000000000000000000f87f090000008f99a783', 0);
INSERT INTO public.makespan_runs VALUES (3, 0, '\x0000000001000000000000004b575530bb7602760ca157b8ea9c768f010000000100610100000000000000010000000000000000000040010000000100630100000000000000010000000000000000000040000000000200000000000000d0458409341b0cb700380523613befab010000000100620200000000000000010000000000000000001440c8db213b', 0);
INSERT INTO public.makespan_runs VALUES (4, 0, '\x00000000010061000000000000f87f00000000000000409a9999999999c93f0000000000000000010062000000000000f87f0000000000001440000000000000e03f0000000000000000010063000000000000f87f00000000000000409a9999999999c93f000000000a0000003633c91d60630600030000000600686f6c6465720400000000000000483cc91d60630600483cc91d0100000001000000727ee44e', 0);
SELECT pg_catalog.setval('public.makespan_sessions_key_seq', 4, true);
ALTER TABLE ONLY public.makespan_counts
    ADD CONSTRAINT makespan_counts_pkey PRIMARY KEY (tenant, kind);
ALTER TABLE ONLY public.makespan_garbage
    ADD CONSTRAINT makespan_garbage_pkey PRIMARY KEY (log);
ALTER TABLE ONLY public.makespan_logs
    ADD CONSTRAINT makespan_logs_tenant_kind_id_key UNIQUE (tenant, kind, id);
ALTER TABLE ONLY public.makespan_runs
    ADD CONSTRAINT makespan_runs_pkey PRIMARY KEY (log, first_index);
ALTER TABLE ONLY public.makespan_logs
    ADD CONSTRAINT makespan_sessions_pkey PRIMARY KEY (key);
CREATE INDEX makespan_logs_active ON public.makespan_logs USING btree (key) WHERE is_active;
CREATE INDEX makespan_logs_by_age ON public.makespan_logs USING btree (tenant, kind, key);
