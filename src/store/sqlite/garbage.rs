//! Freeing runs a slice at a time, since all logs share one writer.
//!
//! A chain is followed from its last run backwards, until it ends or meets a run that is gone. What
//! lies beyond such a gap belongs to the walk that made the gap.

use rusqlite::{Connection, OptionalExtension};

use super::statement::execute;
use crate::store::{Key, Result};

const SLICE_RUNS: usize = 200;
const SLICE_BYTES: i64 = 256 * 1024;

#[derive(Clone, Copy)]
pub(super) struct Chain {
    pub log: Key,
    pub last_run: Option<i64>,
}

/// Frees a first slice of the chain, or of its runs that end before `keeps_from`.
pub(super) fn add(db: &Connection, chain: Chain, keeps_from: Option<u64>) -> Result<()> {
    free_slice(db, chain, keeps_from.map(u64::cast_signed))
}

pub(super) fn exists(db: &Connection) -> Result<bool> {
    Ok(db.prepare_cached("SELECT 1 FROM garbage")?.exists([])?)
}

pub(super) fn sweep(db: &Connection) -> Result<bool> {
    let mut take = db.prepare_cached(
        "DELETE FROM garbage WHERE chain = (SELECT min(chain) FROM garbage)
         RETURNING log, last_run, keeps_from",
    )?;
    let Some((log, last_run, keeps_from)) = take.query_row([], |row| row.try_into()).optional()?
    else {
        return Ok(false);
    };
    free_slice(db, Chain { log, last_run }, keeps_from).map(|()| true)
}

/// What is left goes to the end of the table of garbage.
fn free_slice(db: &Connection, chain: Chain, mut keeps_from: Option<i64>) -> Result<()> {
    let Chain { log, last_run: mut run } = chain;
    let mut link = db.prepare_cached(
        "SELECT previous, first_index, length(data) FROM runs WHERE run = ? AND log = ?",
    )?;
    let mut freed_bytes = 0;
    for _ in 0..SLICE_RUNS {
        let found = link.query_row((run, log), |row| <(Option<i64>, i64, i64)>::try_from(row));
        let Some((previous, first_index, bytes)) = found.optional()? else { return Ok(()) };
        if keeps_from.is_some() {
            keeps_from = keeps_from.filter(|&start| first_index > start);
        } else if freed_bytes < SLICE_BYTES {
            execute(db, "DELETE FROM runs WHERE run = ?", [run])?;
            freed_bytes += bytes;
        } else {
            break;
        }
        run = previous;
    }
    let rest = "INSERT INTO garbage (log, last_run, keeps_from) VALUES (?, ?, ?)";
    execute(db, rest, (log, run, keeps_from))
}
