//! A row of the table of logs, which both SQL stores have in the same form.

use jiff::Timestamp;
use makespan_core::model::Name;

use super::{Entry, Head, Key, Result, StoreError};

pub(super) const COLUMNS: &str = "key, kind, tenant, id, params, created_at, length, mark, \
    memory_bytes, summary, used_at, is_active, start, due_at";

pub(super) struct Row {
    pub key: Key,
    pub kind: String,
    pub tenant: String,
    pub id: String,
    pub params: String,
    /// Times are microseconds since 1970.
    pub created_at: i64,
    pub length: i64,
    pub mark: i64,
    pub bytes: i64,
    pub summary: String,
    pub used_at: i64,
    pub is_active: bool,
    pub start: i64,
    pub due_at: Option<i64>,
}

/// Reads [`COLUMNS`] with a driver's `row.$get(position)`.
macro_rules! read_row {
    ($row:ident . $get:ident) => {
        $crate::store::row::Row {
            key: $row.$get(0)?,
            kind: $row.$get(1)?,
            tenant: $row.$get(2)?,
            id: $row.$get(3)?,
            params: $row.$get(4)?,
            created_at: $row.$get(5)?,
            length: $row.$get(6)?,
            mark: $row.$get(7)?,
            bytes: $row.$get(8)?,
            summary: $row.$get(9)?,
            used_at: $row.$get(10)?,
            is_active: $row.$get(11)?,
            start: $row.$get(12)?,
            due_at: $row.$get(13)?,
        }
    };
}
pub(super) use read_row;

impl Row {
    pub fn parse(self) -> Result<Entry> {
        let key = self.key;
        self.try_parse().map_err(|error| StoreError::Damaged(format!("row {key}: {error}")))
    }

    fn try_parse(self) -> anyhow::Result<Entry> {
        let tenant = self.tenant.try_into()?;
        let id = self.id.try_into()?;
        Ok(Entry {
            key: self.key,
            name: Name { kind: self.kind.parse()?, tenant, id },
            params: self.params,
            created_at: Timestamp::from_microsecond(self.created_at)?,
            head: Head {
                length: self.length.try_into()?,
                mark: self.mark,
                bytes: self.bytes.try_into()?,
                summary: self.summary,
                used_at: Timestamp::from_microsecond(self.used_at)?,
                is_active: self.is_active,
                start: self.start.try_into()?,
                due_at: self.due_at.map(Timestamp::from_microsecond).transpose()?,
            },
        })
    }
}

/// Tenant, kind and id.
pub(super) fn name_values(name: &Name) -> [&str; 3] {
    [name.tenant.as_str(), name.kind.name(), name.id.as_str()]
}
