//! The SQL. Every function runs inside a transaction of its caller's.

use jiff::Timestamp;
use makespan_core::model::{Kind, Name};
use rusqlite::{Connection, OptionalExtension, Params};

use super::garbage::{self, Chain};
use super::statement::execute;
use crate::store::records::Run;
use crate::store::row::{COLUMNS, name_values, read_row};
use crate::store::{Creation, Cursor, Entry, Head, Key, Result, Scope, StoreError, Tail};

/// How many runs are put back into rising order at a time.
const RUNS_PER_PIECE: usize = 4096;

fn select(db: &Connection, condition: &str, values: impl Params) -> Result<Vec<Entry>> {
    let mut statement =
        db.prepare_cached(&format!("SELECT {COLUMNS} FROM logs WHERE {condition}"))?;
    let rows = statement.query_map(values, |row| Ok(read_row!(row.get)))?;
    rows.map(|row| row?.parse()).collect()
}

pub(super) fn find(db: &Connection, name: &Name) -> Result<Option<Entry>> {
    Ok(select(db, "tenant = ? AND kind = ? AND id = ?", name_values(name))?.pop())
}

pub(super) fn list(
    db: &Connection,
    of: Option<&Scope>,
    before: Key,
    limit: u32,
) -> Result<Vec<Entry>> {
    let Some(Scope { tenant, kind, search }) = of else {
        return select(db, "key < ? ORDER BY key DESC LIMIT ?", (before, limit));
    };
    let values = (tenant.as_str(), kind.name(), search.part(), before, limit);
    let fold = if search.ignores_case() { "lower" } else { "" };
    let found = match search.is_exact() {
        true => format!("{fold}(id) = ?3"),
        false => format!(
            "instr({fold}(id), ?3) > 0 OR kind = 'queue' AND
            EXISTS (SELECT 1 FROM json_each(params, '$.build') WHERE instr({fold}(atom), ?3) > 0)"
        ),
    };
    let wanted = format!("tenant = ?1 AND kind = ?2 AND key < ?4 AND ({found})");
    select(db, &format!("{wanted} ORDER BY key DESC LIMIT ?5"), values)
}

pub(super) fn expired(
    db: &Connection,
    inactive: Option<Kind>,
    before: Timestamp,
    limit: u32,
) -> Result<Vec<Name>> {
    let condition = "used_at < ?1 AND (?2 IS NULL OR kind = ?2 AND NOT is_active) LIMIT ?3";
    let entries =
        select(db, condition, (before.as_microsecond(), inactive.map(Kind::name), limit))?;
    Ok(entries.into_iter().map(|entry| entry.name).collect())
}

pub(super) fn touch(db: &Connection, names: &[Name], at: Timestamp) -> Result<()> {
    let sql = "UPDATE logs SET used_at = max(used_at, ?) WHERE tenant = ? AND kind = ? AND id = ?";
    for [tenant, kind, id] in names.iter().map(name_values) {
        execute(db, sql, (at.as_microsecond(), tenant, kind, id))?;
    }
    Ok(())
}

/// It scans: an index on the column would be rewritten by every commit.
pub(super) fn active(db: &Connection) -> Result<Vec<Entry>> {
    select(db, "is_active", [])
}

pub(super) fn due(db: &Connection, now: Timestamp) -> Result<Vec<Name>> {
    let entries = select(db, "kind = 'cluster' AND due_at <= ?", [now.as_microsecond()])?;
    Ok(entries.into_iter().map(|entry| entry.name).collect())
}

pub(super) fn create(db: &Connection, entry: &Entry, runs: &[Run], quota: u64) -> Result<Creation> {
    if let Some(existing) = find(db, &entry.name)? {
        return Ok(Creation::Exists(existing));
    }
    let [tenant, kind, id] = name_values(&entry.name);
    let mut count = db.prepare_cached("SELECT logs FROM counts WHERE tenant = ? AND kind = ?")?;
    let logs: Option<i64> = count.query_row([tenant, kind], |row| row.get(0)).optional()?;
    if logs.unwrap_or(0).cast_unsigned() >= quota {
        return Ok(Creation::OverQuota);
    }
    let count = "INSERT INTO counts VALUES (?, ?, 1) ON CONFLICT DO UPDATE SET logs = logs + 1";
    execute(db, count, [tenant, kind])?;
    execute(
        db,
        "INSERT INTO logs (tenant, kind, id, params, created_at, length, mark, memory_bytes, summary, used_at)
         VALUES (?, ?, ?, ?, ?, 0, 0, 0, '', 0)",
        (tenant, kind, id, &entry.params, entry.created_at.as_microsecond()),
    )?;
    let entry = Entry { key: db.last_insert_rowid(), ..entry.clone() };
    append(db, entry.start(), runs, &entry.head)?;
    Ok(Creation::Created(entry))
}

/// False, with nothing written, unless the log ends at `known`.
pub(super) fn append(db: &Connection, known: Cursor, runs: &[Run], head: &Head) -> Result<bool> {
    let key = known.key;
    let from = known.length.cast_signed();
    // OR FAIL spares a statement journal; any error rolls back the whole transaction anyway.
    let mut last_run = None;
    for run in runs {
        let mut insert = db.prepare_cached(
            "INSERT OR FAIL INTO runs (log, previous, first_index, data)
             SELECT key, coalesce(?, last_run), ?, ? FROM logs WHERE key = ? AND length = ?",
        )?;
        insert.execute((last_run, run.first_index, &run.data, key, from))?;
        last_run = Some(db.last_insert_rowid());
    }
    let mut update = db.prepare_cached(
        "UPDATE OR FAIL logs SET length = ?, mark = ?, memory_bytes = ?, summary = ?, used_at = ?,
         is_active = ?, start = ?, due_at = ?, last_run = coalesce(?, last_run)
         WHERE key = ? AND length = ?",
    )?;
    let values = (
        head.length.cast_signed(),
        head.mark,
        head.bytes.cast_signed(),
        &head.summary,
        head.used_at.as_microsecond(),
        head.is_active,
        head.start.cast_signed(),
        head.due_at.map(Timestamp::as_microsecond),
        last_run,
        key,
        from,
    );
    Ok(update.execute(values)? == 1)
}

/// Like [`append`], and what lies before the head's start becomes garbage.
pub(super) fn trim(db: &Connection, known: Cursor, runs: &[Run], head: &Head) -> Result<bool> {
    if !append(db, known, runs, head)? {
        return Ok(false);
    }
    let chain = Chain { log: known.key, last_run: last_run(db, known.key)? };
    garbage::add(db, chain, Some(head.start)).map(|()| true)
}

/// Like [`append`], in place of the log's runs.
pub(super) fn replace(db: &Connection, known: Cursor, runs: &[Run], head: &Head) -> Result<bool> {
    let mut last = db.prepare_cached("SELECT last_run FROM logs WHERE key = ? AND length = ?")?;
    let values = (known.key, known.length.cast_signed());
    let Some(last_run) = last.query_row(values, |row| row.get(0)).optional()? else {
        return Ok(false);
    };
    garbage::add(db, Chain { log: known.key, last_run }, None)?;
    execute(db, "UPDATE logs SET length = 0, last_run = NULL WHERE key = ?", [known.key])?;
    append(db, Cursor { length: 0, ..known }, runs, head)
}

fn last_run(db: &Connection, key: Key) -> Result<Option<i64>> {
    let mut last = db.prepare_cached("SELECT last_run FROM logs WHERE key = ?")?;
    Ok(last.query_row([key], |row| row.get(0))?)
}

pub(super) fn read(db: &Connection, known: Cursor) -> Result<Option<Tail>> {
    let entry = select(db, "key = ?", [known.key])?.pop();
    let Some(Entry { key, head, .. }) = entry.filter(|_| known.length == 0) else {
        return Ok(None);
    };
    let mut next = last_run(db, key)?;
    let mut link = db
        .prepare_cached("SELECT previous, first_index, data FROM runs WHERE run = ? AND log = ?")?;
    let start = head.start.cast_signed();
    let mut end = head.length.cast_signed();
    let mut pieces = Vec::new();
    let mut runs = Vec::new();
    while end > start {
        let run = link.query_row((next, key), |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)));
        let Some((previous, first_index, data)) = run.optional()?.filter(|run| run.1 < end) else {
            return Err(StoreError::Damaged(format!("the records before index {end} are missing")));
        };
        next = previous;
        end = first_index;
        runs.push(Run { first_index, data });
        if runs.len() == RUNS_PER_PIECE || end <= start {
            let mut rising = Vec::new();
            for run in runs.drain(..).rev() {
                Run::unpack(run.first_index, &run.data, &mut rising)?;
            }
            pieces.extend(rising.into_iter().rev());
        }
    }
    pieces.reverse();
    Ok(Some(Tail { pieces, head: Some(head) }))
}

pub(super) fn delete(db: &Connection, name: &Name, used_before: Timestamp) -> Result<bool> {
    let mut delete = db.prepare_cached(
        "DELETE FROM logs WHERE tenant = ? AND kind = ? AND id = ? AND used_at < ?
         RETURNING key, last_run",
    )?;
    let [tenant, kind, id] = name_values(name);
    let values = (tenant, kind, id, used_before.as_microsecond());
    let deleted = delete.query_row(values, |row| <(Key, Option<i64>)>::try_from(row)).optional()?;
    let Some((key, last_run)) = deleted else { return Ok(false) };
    execute(db, "UPDATE counts SET logs = logs - 1 WHERE tenant = ? AND kind = ?", [tenant, kind])?;
    garbage::add(db, Chain { log: key, last_run }, None)?;
    Ok(true)
}

pub(super) fn probe(db: &Connection, bytes: u32) -> Result<()> {
    execute(db, "INSERT OR REPLACE INTO probe VALUES (0, randomblob(?))", [bytes])
}
