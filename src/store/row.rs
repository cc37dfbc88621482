//! A row of the `sessions` table, which both SQL stores have in the same form.

use jiff::Timestamp;

use super::{Key, Progress, Result, StoreError, Summary};
use crate::model::{Params, SessionName};

pub(super) const COLUMNS: &str =
    "key, tenant, id, params, created_at, jobs, id_bytes, makespan, phase, closed, written_at";

pub(super) struct Row {
    pub key: Key,
    pub tenant: String,
    pub id: String,
    /// JSON.
    pub params: String,
    /// Times are microseconds since 1970.
    pub created_at: i64,
    pub jobs: i64,
    pub id_bytes: i64,
    pub makespan: f64,
    pub phase: Option<String>,
    pub closed: bool,
    pub written_at: i64,
}

/// Reads [`COLUMNS`] with a driver's `row.$get(position)`.
macro_rules! read_row {
    ($row:ident . $get:ident) => {
        $crate::store::row::Row {
            key: $row.$get(0)?,
            tenant: $row.$get(1)?,
            id: $row.$get(2)?,
            params: $row.$get(3)?,
            created_at: $row.$get(4)?,
            jobs: $row.$get(5)?,
            id_bytes: $row.$get(6)?,
            makespan: $row.$get(7)?,
            phase: $row.$get(8)?,
            closed: $row.$get(9)?,
            written_at: $row.$get(10)?,
        }
    };
}
pub(super) use read_row;

impl Row {
    pub fn parse(self) -> Result<Summary> {
        let key = self.key;
        self.try_parse().map_err(|error| StoreError::Damaged(format!("session row {key}: {error}")))
    }

    fn try_parse(self) -> anyhow::Result<Summary> {
        Ok(Summary {
            key: self.key,
            name: SessionName { tenant: self.tenant.try_into()?, id: self.id.try_into()? },
            params: serde_json::from_str::<Params>(&self.params)?.validated()?,
            created_at: Timestamp::from_microsecond(self.created_at)?,
            progress: Progress {
                jobs: self.jobs.try_into()?,
                id_bytes: self.id_bytes.try_into()?,
                makespan: self.makespan,
                phase: self.phase.map(|name| name.parse()).transpose()?,
                closed: self.closed,
                written_at: Timestamp::from_microsecond(self.written_at)?,
            },
        })
    }
}

pub(super) fn params_json(session: &Summary) -> String {
    serde_json::json!(*session.params).to_string()
}

/// `jobs, id_bytes, makespan, phase, closed, written_at`, as they are stored.
pub(super) fn progress_values(
    progress: &Progress,
) -> (i64, i64, f64, Option<&'static str>, bool, i64) {
    (
        progress.jobs.into(),
        progress.id_bytes.cast_signed(),
        progress.makespan,
        progress.phase.map(|phase| phase.name()),
        progress.closed,
        progress.written_at.as_microsecond(),
    )
}
