//! The SQL. To rule out deadlocks, a log's row is never waited for while holding a tenant's count.

use jiff::Timestamp;
use makespan_core::model::{Kind, Name};
use tokio::try_join;

use super::pooled::{Connection, Values};
use crate::store::records::Run;
use crate::store::row::{COLUMNS, name_values, read_row};
use crate::store::{
    Append, Creation, Cursor, Entry, Head, Key, Obsolete, Result, Scope, StoreError, Tail, Version,
};

/// At most this many records are fetched by one statement, to keep each one short.
const PAGE_RECORDS: u64 = 50_000;
/// How many runs one statement writes or deletes, to keep each one short.
const RUNS_PER_STATEMENT: usize = 64;
/// Takes [`name_columns`].
const NAMED: &str =
    "(tenant, kind, id) IN (SELECT * FROM unnest($1::text[], $2::text[], $3::text[]))";

async fn select(db: &Connection, condition: &str, values: Values<'_>) -> Result<Vec<Entry>> {
    let sql = format!("SELECT {COLUMNS} FROM makespan_logs WHERE {condition}");
    db.query(&sql, values).await?.iter().map(|row| read_row!(row.try_get).parse()).collect()
}

pub(super) async fn find(db: &Connection, names: &[Name]) -> Result<Vec<Entry>> {
    if let [name] = names {
        let [tenant, kind, id] = name_values(name);
        return select(db, "tenant = $1 AND kind = $2 AND id = $3", &[&tenant, &kind, &id]).await;
    }
    let [tenants, kinds, ids] = name_columns(names);
    select(db, NAMED, &[&tenants, &kinds, &ids]).await
}

fn name_columns(names: &[Name]) -> [Vec<&str>; 3] {
    [0, 1, 2].map(|at| names.iter().map(|name| name_values(name)[at]).collect())
}

pub(super) async fn list(
    db: &Connection,
    of: Option<&Scope>,
    before: Key,
    limit: u32,
) -> Result<Vec<Entry>> {
    let limit = i64::from(limit);
    let Some(Scope { tenant, kind, search }) = of else {
        return select(db, "key < $1 ORDER BY key DESC LIMIT $2", &[&before, &limit]).await;
    };
    let values: Values = &[&tenant.as_str(), &kind.name(), &search.part(), &before, &limit];
    let fold = if search.ignores_case() { "lower" } else { "" };
    let found = match search.is_exact() {
        true => format!("{fold}(id) = $3"),
        false => format!(
            "strpos({fold}(id), $3) > 0 OR kind = 'queue' AND
            EXISTS (SELECT 1 FROM json_each_text(params::json -> 'build') WHERE strpos({fold}(value), $3) > 0)"
        ),
    };
    let wanted = format!("tenant = $1 AND kind = $2 AND key < $4 AND ({found})");
    select(db, &format!("{wanted} ORDER BY key DESC LIMIT $5"), values).await
}

pub(super) async fn expired(
    db: &Connection,
    inactive: Option<Kind>,
    before: Timestamp,
    limit: u32,
) -> Result<Vec<Name>> {
    let condition = "used_at < $1 AND ($2::text IS NULL OR kind = $2 AND NOT is_active) LIMIT $3";
    let values: Values = &[&before.as_microsecond(), &inactive.map(Kind::name), &i64::from(limit)];
    let entries = select(db, condition, values).await?;
    Ok(entries.into_iter().map(|entry| entry.name).collect())
}

pub(super) async fn touch(db: &Connection, names: &[Name], at: Timestamp) -> Result<()> {
    let sql = format!(
        "UPDATE makespan_logs SET used_at = greatest(used_at, $4) WHERE key = ANY (ARRAY(
            SELECT key FROM makespan_logs WHERE {NAMED} FOR NO KEY UPDATE SKIP LOCKED
        ))"
    );
    let [tenants, kinds, ids] = name_columns(names);
    db.query(&sql, &[&tenants, &kinds, &ids, &at.as_microsecond()]).await.map(drop)
}

pub(super) async fn active(db: &Connection) -> Result<Vec<Entry>> {
    select(db, "is_active", &[]).await
}

pub(super) async fn due(db: &Connection, now: Timestamp) -> Result<Vec<Name>> {
    let entries = select(db, "kind = 'cluster' AND due_at <= $1", &[&now.as_microsecond()]).await?;
    Ok(entries.into_iter().map(|entry| entry.name).collect())
}

async fn head(db: &Connection, condition: &str, known: Cursor) -> Result<Option<Head>> {
    let entry = select(db, condition, &[&known.key]).await?.pop();
    Ok(entry.filter(|entry| entry.may_continue(known)).map(|entry| entry.head))
}

pub(super) async fn begin_and_lock(db: &Connection, known: Cursor) -> Result<Option<Head>> {
    let lock = head(db, "key = $1 FOR NO KEY UPDATE", known);
    try_join!(biased; db.batch("BEGIN"), lock).map(|((), head)| head)
}

/// Those of the logs that nobody else has locked.
pub(super) async fn begin_and_lock_free(db: &Connection, keys: &[Key]) -> Result<Vec<Entry>> {
    let values: Values = &[&keys];
    let lock = select(db, "key = ANY ($1) FOR NO KEY UPDATE SKIP LOCKED", values);
    try_join!(biased; db.batch("BEGIN"), lock).map(|((), locked)| locked)
}

pub(super) async fn read(db: &Connection, known: Cursor) -> Result<Option<Tail>> {
    let Some(first_look) = head(db, "key = $1", known).await? else { return Ok(None) };
    if first_look.length == known.length {
        return tail(db, known, first_look).await;
    }
    // Runs can be replaced or freed meanwhile, so they are read from one snapshot.
    let begin = db.batch("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    let found = match try_join!(biased; begin, head(db, "key = $1", known))? {
        ((), Some(head)) => tail(db, known, head).await?,
        ((), None) => None,
    };
    db.batch("ROLLBACK").await.map(|()| found)
}

/// The records from `known` to `head`; `None` if they do not follow the cursor's mark.
pub(super) async fn tail(db: &Connection, known: Cursor, head: Head) -> Result<Option<Tail>> {
    let page = "SELECT first_index, data, follows FROM makespan_runs
        WHERE log = $1 AND first_index >= $2 AND first_index < $3 ORDER BY first_index";
    let mut pieces = Vec::new();
    let is_first_read = known.length < head.start;
    let first =
        if is_first_read { run_with(db, known.key, head.start).await? } else { known.length };
    for start in (first..head.length).step_by(PAGE_RECORDS as usize) {
        let [from, to] = [start, head.length.min(start + PAGE_RECORDS)].map(u64::cast_signed);
        let rows = db.query(page, &[&known.key, &from, &to]).await?;
        if start == known.length && start > 0 {
            let Some(first) = rows.first() else { return Ok(None) };
            if (first.try_get(0)?, first.try_get(2)?) != (from, Some(known.mark)) {
                return Ok(None);
            }
        }
        for row in rows {
            Run::unpack(row.try_get(0)?, row.try_get(1)?, &mut pieces)?;
        }
    }
    Ok(Some(Tail { pieces, head: Some(head) }))
}

/// The first index of the run that holds a record.
async fn run_with(db: &Connection, key: Key, index: u64) -> Result<u64> {
    let sql = "SELECT first_index FROM makespan_runs WHERE log = $1 AND first_index <= $2
        ORDER BY first_index DESC LIMIT 1";
    let run = db.query(sql, &[&key, &index.cast_signed()]).await?.pop();
    let missing = || StoreError::Damaged(format!("the record with index {index} is missing"));
    Ok(run.ok_or_else(missing)?.try_get::<_, i64>(0)?.cast_unsigned())
}

/// What one commit adds to one log, whose row is locked.
pub(super) struct Addition {
    pub key: Key,
    pub follows: i64,
    pub runs: Vec<Run>,
    pub head: Head,
    pub obsolete: Obsolete,
    pub requests: u32,
}

impl Addition {
    pub fn new(key: Key, follows: i64, append: Append) -> Self {
        let Append { pieces, head, obsolete, requests } = append;
        // A new log follows no reader's mark, or one of its runs could pass for the old log's tail.
        let follows = if obsolete == Obsolete::All { head.mark } else { follows };
        Self { key, follows, runs: Run::all(pieces), head, obsolete, requests }
    }
}

pub(super) async fn append_and_commit(db: &Connection, additions: &[Addition]) -> Result<()> {
    let mut last_parts = Vec::with_capacity(additions.len());
    for addition in additions {
        match addition.obsolete {
            Obsolete::None => {}
            Obsolete::Before(start) => note_obsolete(db, addition.key, start).await?,
            Obsolete::All => remove_runs(db, addition.key).await?,
        }
        let mut parts = addition.runs.chunks(RUNS_PER_STATEMENT);
        last_parts.push((addition, parts.next_back().unwrap_or_default()));
        for part in parts {
            append(db, &[(addition, part)], false).await?;
        }
    }
    append(db, &last_parts, true).await
}

/// One statement for some runs of any number of logs. Where it `commits`, the two go out at once
/// and in order, in one round trip; if the statement fails, the server turns the COMMIT into a rollback.
async fn append(db: &Connection, parts: &[(&Addition, &[Run])], commits: bool) -> Result<()> {
    let sql = "
        WITH runs AS (
            INSERT INTO makespan_runs (log, first_index, follows, data)
            SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bigint[], $4::bytea[])
        )
        UPDATE makespan_logs AS log
        SET length = new.length, mark = new.mark, memory_bytes = new.bytes, used_at = new.used_at,
            summary = new.summary, is_active = new.is_active, start = new.start, due_at = new.due_at
        FROM unnest($5::bigint[], $6::bigint[], $7::bigint[], $8::bigint[], $9::bigint[], $10::text[],
            $11::boolean[], $12::bigint[], $13::bigint[])
            AS new (key, length, mark, bytes, used_at, summary, is_active, start, due_at)
        WHERE log.key = new.key";
    let runs = || parts.iter().flat_map(|&(log, runs)| runs.iter().map(move |run| (log, run)));
    let logs = || parts.iter().map(|&(log, _)| log);
    let of_runs = |value: fn((&Addition, &Run)) -> i64| Vec::from_iter(runs().map(value));
    let of_logs = |value: fn(&Addition) -> i64| Vec::from_iter(logs().map(value));
    let values: Values = &[
        &of_runs(|(log, _)| log.key),
        &of_runs(|(_, run)| run.first_index),
        &of_runs(|(log, _)| log.follows),
        &Vec::from_iter(runs().map(|(_, run)| run.data.as_slice())),
        &of_logs(|log| log.key),
        &of_logs(|log| log.head.length.cast_signed()),
        &of_logs(|log| log.head.mark),
        &of_logs(|log| log.head.bytes.cast_signed()),
        &of_logs(|log| log.head.used_at.as_microsecond()),
        &Vec::from_iter(logs().map(|log| log.head.summary.as_str())),
        &Vec::from_iter(logs().map(|log| log.head.is_active)),
        &of_logs(|log| log.head.start.cast_signed()),
        &Vec::from_iter(logs().map(|log| log.head.due_at.map(Timestamp::as_microsecond))),
    ];
    let statement = db.prepare(sql).await?;
    let commit = async { if commits { db.batch("COMMIT").await } else { Ok(()) } };
    try_join!(biased; db.run(&statement, values), commit).map(drop)
}

/// A transaction of one statement, for additions of at most one run. Returns the keys that it wrote.
pub(super) async fn append_if_unchanged(
    db: &Connection,
    appends: &[(&Version, &Addition)],
) -> Result<Vec<Key>> {
    let sql = "
        WITH unchanged AS (
            SELECT new.* FROM unnest(
                $1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::text[], $6::bytea[], $7::bigint[],
                $8::bigint[], $9::bigint[], $10::bigint[], $11::text[], $12::boolean[], $13::bigint[]
            ) AS new (key, created_at, old_length, old_mark, old_summary, data, length,
                mark, bytes, used_at, summary, is_active, due_at)
            JOIN makespan_logs AS log ON log.key = new.key
            WHERE (log.created_at, log.length, log.mark, log.summary)
                = (new.created_at, new.old_length, new.old_mark, new.old_summary)
            FOR NO KEY UPDATE OF log SKIP LOCKED
        ), runs AS (
            INSERT INTO makespan_runs (log, first_index, follows, data)
            SELECT key, old_length, old_mark, data FROM unchanged WHERE data IS NOT NULL
        )
        UPDATE makespan_logs AS log
        SET length = new.length, mark = new.mark, memory_bytes = new.bytes, used_at = new.used_at,
            summary = new.summary, is_active = new.is_active, due_at = new.due_at
        FROM unchanged AS new WHERE log.key = new.key RETURNING log.key";
    let ends = || appends.iter().map(|(expected, _)| expected.end);
    let heads = || appends.iter().map(|(_, addition)| &addition.head);
    let runs = appends.iter().map(|(_, addition)| addition.runs.first());
    let values: Values = &[
        &Vec::from_iter(ends().map(|end| end.key)),
        &Vec::from_iter(ends().map(|end| end.created_at.as_microsecond())),
        &Vec::from_iter(ends().map(|end| end.length.cast_signed())),
        &Vec::from_iter(ends().map(|end| end.mark)),
        &Vec::from_iter(appends.iter().map(|(expected, _)| expected.summary.as_str())),
        &Vec::from_iter(runs.map(|run| run.map(|run| run.data.as_slice()))),
        &Vec::from_iter(heads().map(|head| head.length.cast_signed())),
        &Vec::from_iter(heads().map(|head| head.mark)),
        &Vec::from_iter(heads().map(|head| head.bytes.cast_signed())),
        &Vec::from_iter(heads().map(|head| head.used_at.as_microsecond())),
        &Vec::from_iter(heads().map(|head| head.summary.as_str())),
        &Vec::from_iter(heads().map(|head| head.is_active)),
        &Vec::from_iter(heads().map(|head| head.due_at.map(Timestamp::as_microsecond))),
    ];
    db.query(sql, values).await?.iter().map(|row| Ok(row.try_get(0)?)).collect()
}

/// The run that holds `start` stays.
async fn note_obsolete(db: &Connection, key: Key, start: u64) -> Result<()> {
    let sql = "
        INSERT INTO makespan_obsolete (log, below)
        SELECT log, first_index FROM makespan_runs WHERE log = $1 AND first_index <= $2
        ORDER BY first_index DESC LIMIT 1
        ON CONFLICT (log) DO UPDATE SET below = excluded.below";
    db.query(sql, &[&key, &start.cast_signed()]).await.map(drop)
}

async fn remove_runs(db: &Connection, key: Key) -> Result<()> {
    let sql = "
        DELETE FROM makespan_runs WHERE log = $1 AND first_index = ANY (ARRAY(
            SELECT first_index FROM makespan_runs
            WHERE log = $1 AND first_index > $2 ORDER BY first_index LIMIT $3
        )) RETURNING first_index";
    let mut last: i64 = -1;
    loop {
        let removed = db.query(sql, &[&key, &last, &(RUNS_PER_STATEMENT as i64)]).await?;
        if removed.len() < RUNS_PER_STATEMENT {
            return Ok(());
        }
        for row in removed {
            last = last.max(row.try_get(0)?);
        }
    }
}

pub(super) async fn create(
    db: &Connection,
    entry: Entry,
    runs: Vec<Run>,
    quota: u64,
) -> Result<Creation> {
    let [tenant, kind, id] = name_values(&entry.name);
    let insert = "
        INSERT INTO makespan_logs (tenant, kind, id, params, created_at, length, memory_bytes, used_at)
        VALUES ($1, $2, $3, $4, $5, 0, 0, 0) ON CONFLICT (tenant, kind, id) DO NOTHING RETURNING key";
    let values: Values = &[&tenant, &kind, &id, &entry.params, &entry.created_at.as_microsecond()];
    db.batch("BEGIN").await?;
    let mut inserted = None;
    // The log in the way may be deleted before it can be read.
    for _ in 0..10 {
        inserted = db.query(insert, values).await?.pop();
        if inserted.is_some() {
            break;
        }
        if let Some(existing) = find(db, std::slice::from_ref(&entry.name)).await?.pop() {
            return db.batch("ROLLBACK").await.map(|()| Creation::Exists(existing));
        }
    }
    let contended =
        || StoreError::Unavailable("the id is being created and deleted in turn".into());
    let key = inserted.ok_or_else(contended)?.try_get(0)?;
    let head = entry.head.clone();
    let first = Addition { key, follows: 0, runs, head, obsolete: Obsolete::None, requests: 1 };
    let no_runs = first.runs.is_empty().then_some(&[][..]);
    for part in first.runs.chunks(RUNS_PER_STATEMENT).chain(no_runs) {
        append(db, &[(&first, part)], false).await?;
    }
    let count = "INSERT INTO makespan_counts AS c VALUES ($1, $2, 1) ON CONFLICT (tenant, kind)
        DO UPDATE SET logs = c.logs + 1 WHERE c.logs < $3 RETURNING 1";
    let quota = i64::try_from(quota).unwrap_or(i64::MAX);
    if db.query(count, &[&tenant, &kind, &quota]).await?.is_empty() {
        return db.batch("ROLLBACK").await.map(|()| Creation::OverQuota);
    }
    db.batch("COMMIT").await?;
    Ok(Creation::Created(Entry { key, ..entry }))
}

pub(super) async fn delete(db: &Connection, name: &Name, used_before: Timestamp) -> Result<bool> {
    let delete = "
        WITH gone AS (
            DELETE FROM makespan_logs
            WHERE tenant = $1 AND kind = $2 AND id = $3 AND used_at < $4 RETURNING key
        ), counted AS (
            UPDATE makespan_counts SET logs = logs - 1
            WHERE tenant = $1 AND kind = $2 AND EXISTS (SELECT FROM gone)
        )
        INSERT INTO makespan_obsolete (log) SELECT key FROM gone
        ON CONFLICT (log) DO UPDATE SET below = excluded.below RETURNING 1";
    let [tenant, kind, id] = name_values(name);
    Ok(!db.query(delete, &[&tenant, &kind, &id, &used_before.as_microsecond()]).await?.is_empty())
}

pub(super) async fn sweep(db: &Connection) -> Result<bool> {
    let sweep = "
        WITH next AS (
            SELECT log, below FROM makespan_obsolete LIMIT 1 FOR UPDATE SKIP LOCKED
        ), freed AS (
            DELETE FROM makespan_runs WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM makespan_runs
                WHERE log = (SELECT log FROM next) AND first_index < (SELECT below FROM next) LIMIT 1000
            )) RETURNING 1
        ), finished AS (
            DELETE FROM makespan_obsolete
            WHERE log = (SELECT log FROM next) AND (SELECT count(*) FROM freed) < 1000
        )
        SELECT 1 FROM next";
    Ok(!db.query(sweep, &[]).await?.is_empty())
}

/// It takes the locks that writes take. So it waits where they would, and a read-only database
/// refuses it even where it would `write` nothing.
pub(super) async fn probe(db: &Connection, write: bool) -> Result<()> {
    let sql = "
        WITH logs AS (DELETE FROM makespan_logs WHERE false),
            runs AS (DELETE FROM makespan_runs WHERE false),
            counts AS (DELETE FROM makespan_counts WHERE false)
        UPDATE makespan_format SET version = version WHERE $1";
    db.query(sql, &[&write]).await.map(drop)
}
