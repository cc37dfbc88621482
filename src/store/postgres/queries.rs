//! The SQL. To rule out deadlocks, a session's row is never waited for while holding a tenant's.

use jiff::Timestamp;
use tokio::try_join;
use tokio_postgres::Statement;

use super::lease::{Lease, Values};
use crate::model::{JobLog, SessionName, Tenant};
use crate::store::codec::{self, Run};
use crate::store::row::{COLUMNS, params_json, progress_values, read_row};
use crate::store::{Creation, Key, Position, Progress, Records, Result, StoreError, Summary, Tail};

/// At most this many jobs are fetched by one statement, to keep each one short.
const PAGE_JOBS: u32 = 50_000;
/// How many runs one statement writes as a session is created with jobs.
const RUNS_A_STATEMENT: usize = 64;

fn selection(condition: &str) -> String {
    format!("SELECT {COLUMNS} FROM makespan_sessions WHERE {condition}")
}

async fn select(db: &Lease, condition: &str, values: Values<'_>) -> Result<Vec<Summary>> {
    let rows = db.query(&selection(condition), values).await?;
    rows.iter().map(|row| read_row!(row.try_get).parse()).collect()
}

pub(super) async fn find(db: &Lease, name: &SessionName) -> Result<Option<Summary>> {
    Ok(select(db, "tenant = $1 AND id = $2", &[&name.tenant.as_str(), &name.id.as_str()])
        .await?
        .pop())
}

pub(super) async fn list(
    db: &Lease,
    tenant: Option<&Tenant>,
    before: Key,
    limit: u32,
) -> Result<Vec<Summary>> {
    let limit = i64::from(limit);
    match tenant.map(Tenant::as_str) {
        Some(tenant) => {
            select(
                db,
                "tenant = $1 AND key < $2 ORDER BY key DESC LIMIT $3",
                &[&tenant, &before, &limit],
            )
            .await
        }
        None => select(db, "key < $1 ORDER BY key DESC LIMIT $2", &[&before, &limit]).await,
    }
}

pub(super) async fn expired(db: &Lease, before: Timestamp, limit: u32) -> Result<Vec<SessionName>> {
    let values: Values = &[&before.as_microsecond(), &i64::from(limit)];
    let sessions = select(db, "written_at < $1 LIMIT $2", values).await?;
    Ok(sessions.into_iter().map(|session| session.name).collect())
}

pub(super) async fn progress(db: &Lease, key: Key, known: Position) -> Result<Option<Progress>> {
    Ok(at_least(select(db, "key = $1", &[&key]).await?, known))
}

pub(super) async fn begin_and_lock(
    db: &Lease,
    key: Key,
    known: Position,
) -> Result<Option<Progress>> {
    let values: Values = &[&key];
    let lock = select(db, "key = $1 FOR NO KEY UPDATE", values);
    let ((), locked) = try_join!(biased; db.batch("BEGIN"), lock)?;
    Ok(at_least(locked, known))
}

/// A database that was restored from a backup can have fewer jobs than a replica remembers.
fn at_least(mut found: Vec<Summary>, known: Position) -> Option<Progress> {
    let progress = found.pop().filter(|session| session.created_at == known.created_at)?.progress;
    let is_same = progress.jobs == known.jobs && progress.written_at == known.written_at;
    (is_same || known.jobs == 0 || progress.jobs > known.jobs).then_some(progress)
}

/// The jobs from `known` to those of `progress`. Runs never change, so no snapshot is needed;
/// `None` if the session was deleted meanwhile.
pub(super) async fn tail(
    db: &Lease,
    key: Key,
    known: Position,
    progress: Progress,
) -> Result<Option<Tail>> {
    let mut records = Vec::new();
    for start in (known.jobs..progress.jobs).step_by(PAGE_JOBS as usize) {
        let end = progress.jobs.min(start + PAGE_JOBS);
        let page = "SELECT first_index, data, follows FROM makespan_runs
            WHERE session = $1 AND first_index >= $2 AND first_index < $3 ORDER BY first_index";
        for row in db.query(page, &[&key, &i64::from(start), &i64::from(end)]).await? {
            let first_index = row.try_get::<_, i64>(0)? as u32;
            let follows = (first_index, row.try_get(2)?);
            if records.is_empty()
                && known.jobs > 0
                && follows != (known.jobs, Some(known.written_at.as_microsecond()))
            {
                return Ok(None);
            }
            Records::push(&mut records, codec::verified(first_index, row.try_get(1)?)?);
        }
    }
    // Runs are freed only after their session's row, so if that is still there, so were they.
    if progress.jobs > known.jobs
        && (known.jobs > 0 && records.is_empty() || self::progress(db, key, known).await?.is_none())
    {
        return Ok(None);
    }
    Ok(Some(Tail { records, progress: Some(progress) }))
}

pub(super) const APPEND: &str = "
    WITH runs AS (
        INSERT INTO makespan_runs SELECT $1, new.*, written_at
        FROM unnest($2::bigint[], $3::bytea[]) AS new, makespan_sessions WHERE key = $1
    )
    UPDATE makespan_sessions
    SET jobs = $4, id_bytes = $5, makespan = $6, phase = $7, closed = $8, written_at = $9
    WHERE key = $1";

/// `statement` is [`APPEND`].
pub(super) async fn append(
    db: &Lease,
    statement: &Statement,
    key: Key,
    runs: Vec<Run>,
    progress: &Progress,
) -> Result<()> {
    let (starts, data): (Vec<i64>, Vec<Vec<u8>>) =
        runs.into_iter().map(|run| (i64::from(run.first_index), run.data)).unzip();
    let (jobs, id_bytes, makespan, phase, closed, written_at) = progress_values(progress);
    let values: Values =
        &[&key, &starts, &data, &jobs, &id_bytes, &makespan, &phase, &closed, &written_at];
    db.run(statement, values).await.map(drop)
}

pub(super) async fn create(
    db: &Lease,
    mut session: Summary,
    log: &JobLog,
    quota: u64,
) -> Result<Creation> {
    let (tenant, id) = (session.name.tenant.as_str(), session.name.id.as_str());
    let insert = "
        INSERT INTO makespan_sessions (tenant, id, params, created_at, jobs, id_bytes, makespan, closed, written_at)
        VALUES ($1, $2, $3, $4, 0, 0, 0, false, 0) ON CONFLICT (tenant, id) DO NOTHING RETURNING key";
    let values: Values =
        &[&tenant, &id, &params_json(&session), &session.created_at.as_microsecond()];
    db.batch("BEGIN").await?;
    let mut inserted = None;
    // The session in the way may be deleted before it can be read.
    for _ in 0..10 {
        inserted = db.query(insert, values).await?.pop();
        if inserted.is_some() {
            break;
        }
        if let Some(existing) = find(db, &session.name).await? {
            return db.batch("ROLLBACK").await.map(|()| Creation::Exists(existing));
        }
    }
    let contended =
        || StoreError::Unavailable("the id is being created and deleted in turn".into());
    let key = inserted.ok_or_else(contended)?.try_get(0)?;
    let statement = db.prepare(APPEND).await?;
    let mut runs = codec::encode(log, 0).peekable();
    loop {
        append(
            db,
            &statement,
            key,
            runs.by_ref().take(RUNS_A_STATEMENT).collect(),
            &session.progress,
        )
        .await?;
        if runs.peek().is_none() {
            break;
        }
    }
    let count = "INSERT INTO makespan_tenants AS t VALUES ($1, 1) ON CONFLICT (tenant)
        DO UPDATE SET sessions = t.sessions + 1 WHERE t.sessions < $2 RETURNING 1";
    if db.query(count, &[&tenant, &i64::try_from(quota).unwrap_or(i64::MAX)]).await?.is_empty() {
        return db.batch("ROLLBACK").await.map(|()| Creation::OverQuota);
    }
    db.batch("COMMIT").await?;
    session.key = key;
    Ok(Creation::Created(session))
}

pub(super) async fn delete(
    db: &Lease,
    name: &SessionName,
    written_before: Timestamp,
) -> Result<bool> {
    let delete = "
        WITH gone AS (
            DELETE FROM makespan_sessions WHERE tenant = $1 AND id = $2 AND written_at < $3 RETURNING key
        ), counted AS (
            UPDATE makespan_tenants SET sessions = sessions - 1 WHERE tenant = $1 AND EXISTS (SELECT FROM gone)
        )
        INSERT INTO makespan_garbage SELECT key FROM gone RETURNING 1";
    let values: Values =
        &[&name.tenant.as_str(), &name.id.as_str(), &written_before.as_microsecond()];
    Ok(!db.query(delete, values).await?.is_empty())
}

pub(super) async fn sweep(db: &Lease) -> Result<bool> {
    let sweep = "
        WITH next AS (
            SELECT session FROM makespan_garbage LIMIT 1 FOR UPDATE SKIP LOCKED
        ), freed AS (
            DELETE FROM makespan_runs WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM makespan_runs WHERE session = (SELECT session FROM next) LIMIT 1000
            )) RETURNING 1
        ), finished AS (
            DELETE FROM makespan_garbage
            WHERE session = (SELECT session FROM next) AND (SELECT count(*) FROM freed) < 1000
        )
        SELECT 1 FROM next";
    Ok(!db.query(sweep, &[]).await?.is_empty())
}

/// A read-only database refuses this even where it would `write` nothing.
pub(super) async fn probe(db: &Lease, write: bool) -> Result<()> {
    db.query("UPDATE makespan_format SET version = version WHERE $1", &[&write]).await.map(drop)
}
