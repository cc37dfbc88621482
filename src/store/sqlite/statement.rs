//! Running a statement that is prepared once.

use rusqlite::{Connection, Params};

use crate::store::Result;

pub(super) fn execute(db: &Connection, sql: &str, values: impl Params) -> Result<()> {
    Ok(db.prepare_cached(sql)?.execute(values).map(drop)?)
}
