//! The SQL. Every function runs inside a transaction of its caller's.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Params};

use crate::model::{JobLog, SessionName, Tenant};
use crate::store::codec::{self, Run};
use crate::store::row::{COLUMNS, params_json, progress_values, read_row};
use crate::store::{Creation, Key, Progress, Records, Result, StoreError, Summary, Tail};

const SWEEP_RUNS: usize = 200;
/// How many runs are put back into rising order at a time.
const RUNS_A_PIECE: usize = 4096;

fn select(db: &Connection, condition: &str, values: impl Params) -> Result<Vec<Summary>> {
    let mut statement =
        db.prepare_cached(&format!("SELECT {COLUMNS} FROM sessions WHERE {condition}"))?;
    let rows = statement.query_map(values, |row| Ok(read_row!(row.get)))?;
    rows.map(|row| row?.parse()).collect()
}

fn execute(db: &Connection, sql: &str, values: impl Params) -> Result<()> {
    Ok(db.prepare_cached(sql)?.execute(values).map(drop)?)
}

pub(super) fn find(db: &Connection, name: &SessionName) -> Result<Option<Summary>> {
    Ok(select(db, "tenant = ? AND id = ?", [name.tenant.as_str(), name.id.as_str()])?.pop())
}

pub(super) fn list(
    db: &Connection,
    tenant: Option<&Tenant>,
    before: Key,
    limit: u32,
) -> Result<Vec<Summary>> {
    match tenant.map(Tenant::as_str) {
        Some(tenant) => {
            select(db, "tenant = ? AND key < ? ORDER BY key DESC LIMIT ?", (tenant, before, limit))
        }
        None => select(db, "key < ? ORDER BY key DESC LIMIT ?", (before, limit)),
    }
}

pub(super) fn expired(db: &Connection, before: Timestamp, limit: u32) -> Result<Vec<SessionName>> {
    let sessions = select(db, "written_at < ? LIMIT ?", (before.as_microsecond(), limit))?;
    Ok(sessions.into_iter().map(|session| session.name).collect())
}

pub(super) fn create(
    db: &Connection,
    mut session: Summary,
    log: &JobLog,
    quota: u64,
) -> Result<Creation> {
    if let Some(existing) = find(db, &session.name)? {
        return Ok(Creation::Exists(existing));
    }
    let (tenant, id) = (session.name.tenant.as_str(), session.name.id.as_str());
    let mut count = db.prepare_cached("SELECT sessions FROM tenants WHERE tenant = ?")?;
    let sessions: Option<i64> = count.query_row([tenant], |row| row.get(0)).optional()?;
    if sessions.unwrap_or(0).cast_unsigned() >= quota {
        return Ok(Creation::OverQuota);
    }
    let count =
        "INSERT INTO tenants VALUES (?, 1) ON CONFLICT DO UPDATE SET sessions = sessions + 1";
    execute(db, count, [tenant])?;
    execute(
        db,
        "INSERT INTO sessions (tenant, id, params, created_at, jobs, id_bytes, makespan, closed, written_at)
         VALUES (?, ?, ?, ?, 0, 0, 0, 0, 0)",
        (tenant, id, params_json(&session), session.created_at.as_microsecond()),
    )?;
    session.key = db.last_insert_rowid();
    append(db, session.key, 0, &Vec::from_iter(codec::encode(log, 0)), &session.progress)?;
    Ok(Creation::Created(session))
}

/// False, with nothing written, unless the session has exactly `from` jobs.
pub(super) fn append(
    db: &Connection,
    key: Key,
    from: u32,
    runs: &[Run],
    progress: &Progress,
) -> Result<bool> {
    // OR FAIL spares a statement journal; any error rolls back the whole transaction anyway.
    let mut last_run = None;
    for run in runs {
        let mut insert = db.prepare_cached(
            "INSERT OR FAIL INTO runs (session, previous, first_index, data)
             SELECT key, coalesce(?, last_run), ?, ? FROM sessions WHERE key = ? AND jobs = ?",
        )?;
        insert.execute((last_run, run.first_index, &run.data, key, from))?;
        last_run = Some(db.last_insert_rowid());
    }
    let (jobs, id_bytes, makespan, phase, closed, written_at) = progress_values(progress);
    let mut update = db.prepare_cached(
        "UPDATE OR FAIL sessions SET jobs = ?, id_bytes = ?, makespan = ?, phase = ?, closed = ?,
         written_at = ?, last_run = coalesce(?, last_run) WHERE key = ? AND jobs = ?",
    )?;
    Ok(update
        .execute((jobs, id_bytes, makespan, phase, closed, written_at, last_run, key, from))?
        == 1)
}

pub(super) fn read(db: &Connection, key: Key, known: u32) -> Result<Option<Tail>> {
    let Some(Summary { progress, .. }) = select(db, "key = ? AND jobs >= ?", (key, known))?.pop()
    else {
        return Ok(None);
    };
    let mut head = db.prepare_cached("SELECT last_run FROM sessions WHERE key = ?")?;
    let mut next: Option<i64> = head.query_row([key], |row| row.get(0))?;
    let mut link = db.prepare_cached(
        "SELECT previous, first_index, data FROM runs WHERE run = ? AND session = ?",
    )?;
    let (mut end, mut records, mut runs) = (progress.jobs, Vec::new(), Vec::new());
    while end > known {
        let run = link.query_row((next, key), |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)));
        let Some((previous, first_index, data)) = run.optional()?.filter(|run| run.1 < end) else {
            return Err(StoreError::Damaged(format!("the jobs before index {end} are missing")));
        };
        (next, end) = (previous, first_index);
        runs.push(Run { first_index, data });
        if runs.len() == RUNS_A_PIECE || end <= known {
            let mut pieces = Vec::new();
            for run in runs.drain(..).rev() {
                Records::push(&mut pieces, codec::verified(run.first_index, &run.data)?);
            }
            records.extend(pieces.into_iter().rev());
        }
    }
    records.reverse();
    Ok(Some(Tail { records, progress: Some(progress) }))
}

pub(super) fn delete(
    db: &Connection,
    name: &SessionName,
    written_before: Timestamp,
) -> Result<bool> {
    let mut delete = db.prepare_cached(
        "DELETE FROM sessions WHERE tenant = ? AND id = ? AND written_at < ? RETURNING key, last_run",
    )?;
    let values = (name.tenant.as_str(), name.id.as_str(), written_before.as_microsecond());
    let deleted = delete.query_row(values, |row| <(Key, Option<i64>)>::try_from(row)).optional()?;
    let Some((key, last_run)) = deleted else { return Ok(false) };
    execute(db, "UPDATE tenants SET sessions = sessions - 1 WHERE tenant = ?", [values.0])?;
    free_runs(db, key, last_run)?;
    Ok(true)
}

pub(super) fn has_garbage(db: &Connection) -> Result<bool> {
    Ok(db.prepare_cached("SELECT 1 FROM garbage")?.exists([])?)
}

pub(super) fn sweep(db: &Connection) -> Result<bool> {
    let mut first = db.prepare_cached("SELECT session, last_run FROM garbage LIMIT 1")?;
    let Some((key, last_run)) = first.query_row([], |row| row.try_into()).optional()? else {
        return Ok(false);
    };
    free_runs(db, key, last_run).map(|()| true)
}

/// Frees the end of a chain, and leaves the rest as garbage.
fn free_runs(db: &Connection, key: Key, mut run: Option<i64>) -> Result<()> {
    let mut delete =
        db.prepare_cached("DELETE FROM runs WHERE run = ? AND session = ? RETURNING previous")?;
    for _ in 0..SWEEP_RUNS {
        run = delete.query_row((run, key), |row| row.get(0)).optional()?.flatten();
        if run.is_none() {
            return execute(db, "DELETE FROM garbage WHERE session = ?", [key]);
        }
    }
    execute(db, "INSERT OR REPLACE INTO garbage VALUES (?, ?)", (key, run))
}

pub(super) fn probe(db: &Connection, bytes: u32) -> Result<()> {
    execute(db, "INSERT OR REPLACE INTO probe VALUES (0, randomblob(?))", [bytes])
}
