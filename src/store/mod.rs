//! Logs of checksummed records, each with parameters and a summary. The store does not know what
//! any of them means.

mod location;
mod memory;
#[cfg(feature = "postgres")]
mod postgres;
mod records;
mod row;
mod sqlite;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use makespan_core::model::{Kind, Name, Tenant};

pub(crate) use location::Location;
pub(crate) use makespan_core::model::{Piece, Records};
#[cfg(feature = "cli")]
pub(crate) use sqlite::backup;

use crate::metrics::Metrics;

/// Stands for one log; its name may be used again after a delete. Later keys are greater.
pub(crate) type Key = i64;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum StoreError {
    /// Transient. A write may or may not have been stored.
    #[error("{0}")]
    Unavailable(String),
    /// There is no room on the disk. Nothing was written.
    #[error("{0}")]
    Full(String),
    /// Permanent, until somebody mends it.
    #[error("{0}")]
    Damaged(String),
}

pub(crate) type Result<T> = std::result::Result<T, StoreError>;

/// All that is kept of a log beside its records.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub key: Key,
    pub name: Name,
    pub params: String,
    pub created_at: Timestamp,
    pub head: Head,
}

/// Written with every commit, so that logs can be listed without loading them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Head {
    /// The number of records, dropped ones included.
    pub length: u64,
    /// The records before this index are no longer needed. A read may still begin with some of them.
    pub start: u64,
    /// Drawn anew with each commit of records.
    pub mark: i64,
    /// About how much memory the log takes once it is loaded.
    pub bytes: u64,
    pub summary: String,
    pub used_at: Timestamp,
    /// Whether it has work under way.
    pub is_active: bool,
    /// When a cluster next has something to do with no request coming in.
    pub due_at: Option<Timestamp>,
}

#[cfg(feature = "postgres")]
impl Head {
    fn records_beyond(&self, known: Cursor) -> u64 {
        self.length - known.length.max(self.start)
    }
}

/// Which logs to list.
#[derive(Clone)]
pub(crate) struct Scope {
    pub tenant: Tenant,
    pub kind: Kind,
    /// A part of the id, or of a value in the `build` of a queue's parameters. It may be empty.
    pub search: makespan_core::model::Search,
}

/// How far a reader has got in a log. A shared store can go back in time, after which keys and
/// lengths recur, but times of creation and marks do not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    pub key: Key,
    #[cfg_attr(
        not(feature = "postgres"),
        expect(dead_code, reason = "only a shared store reads it")
    )]
    pub created_at: Timestamp,
    pub length: u64,
    pub mark: i64,
}

/// A log as a writer last saw it. A commit without records keeps the mark, but changes the summary.
#[cfg_attr(not(feature = "postgres"), expect(dead_code, reason = "only a shared store reads it"))]
pub(crate) struct Version {
    pub end: Cursor,
    pub summary: String,
}

impl Entry {
    pub fn start(&self) -> Cursor {
        Cursor { length: 0, ..self.end() }
    }

    pub fn end(&self) -> Cursor {
        let Head { length, mark, .. } = self.head;
        Cursor { key: self.key, created_at: self.created_at, length, mark }
    }

    /// Whether this log can be the one that `known` is in. If it is longer, that is only certain
    /// once the next run is seen to follow the cursor's mark.
    #[cfg(feature = "postgres")]
    fn may_continue(&self, known: Cursor) -> bool {
        let is_at_end = (self.head.length, self.head.mark) == (known.length, known.mark);
        let has_tail = (self.head.start..self.head.length).contains(&known.length);
        self.created_at == known.created_at && (is_at_end || known.length == 0 || has_tail)
    }
}

pub(crate) enum Creation {
    Created(Entry),
    /// Another log has this name; nothing was written.
    Exists(Entry),
    OverQuota,
}

/// What a log holds beyond a cursor.
#[derive(Default)]
pub(crate) struct Tail {
    pub pieces: Vec<Arc<Piece>>,
    /// `None` where there cannot be any news.
    pub head: Option<Head>,
}

/// Records to add at the end of a log, and its head after them.
pub(crate) struct Append {
    pub pieces: Vec<Piece>,
    pub head: Head,
    pub obsolete: Obsolete,
    /// How many requests wait for it.
    pub requests: u32,
}

/// The earlier records that a commit makes needless. They are freed a slice at a time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Obsolete {
    #[default]
    None,
    /// Those before this index, which is the log's new start.
    Before(u64),
    /// The log begins anew, from index 0.
    All,
}

#[derive(Default)]
pub(crate) struct HeldBytes {
    pub of_tenant: u64,
    pub of_all: u64,
}

/// Whatever a method reports as written survives a crash, where the store is durable at all.
#[async_trait]
pub(crate) trait Store: Send + Sync {
    /// Whether other processes write to it, so that what is in memory can fall behind.
    fn is_shared(&self) -> bool {
        false
    }

    /// The memory that it holds for records.
    fn bytes_in_memory(&self, _tenant: &Tenant) -> HeldBytes {
        HeldBytes::default()
    }

    /// Stores a log with its first records, all or nothing, under a key of the store's choice,
    /// unless its tenant has `quota` logs of its kind.
    async fn create(&self, entry: Entry, pieces: Vec<Piece>, quota: u64) -> Result<Creation>;

    /// Those of the names that exist, in any order.
    async fn find(&self, names: &[Name]) -> Result<Vec<Entry>>;

    /// Newest first, with keys below `before`; of every tenant and kind if none is given.
    async fn list(&self, of: Option<&Scope>, before: Key, limit: u32) -> Result<Vec<Entry>>;

    /// `None` if the log is gone or does not continue from `known`, which must be its start or,
    /// on a shared store, the end of some commit.
    async fn read(&self, known: Cursor) -> Result<Option<Tail>>;

    /// Becomes the log's only writer, and learns what others wrote before. `None` if the caller has
    /// to [`Self::read`] first: the log is gone, or the tail too long to hold a lock for. A writer
    /// that `is_quick` to decide may be given a transaction together with others.
    async fn begin(
        &self,
        known: Cursor,
        is_quick: bool,
    ) -> Result<Option<(Tail, Box<dyn Turn + '_>)>>;

    /// Appends with no turn, if the log is as `expected`. With `false`, nothing was written; a store
    /// may also answer that where it would have to wait, or has nothing to gain.
    async fn append_if_unchanged(&self, _expected: Version, _append: Append) -> Result<bool> {
        Ok(false)
    }

    /// Whether there was such a log, last used before `used_before`.
    async fn delete(&self, name: &Name, used_before: Timestamp) -> Result<bool>;

    /// Some of the logs that were last used before this time: of all, or of the inactive ones of a kind.
    async fn expired(
        &self,
        inactive: Option<Kind>,
        used_before: Timestamp,
        limit: u32,
    ) -> Result<Vec<Name>>;

    /// Notes that these logs were used without being written. One that is locked may be left out.
    async fn touch(&self, names: &[Name], at: Timestamp) -> Result<()>;

    /// The logs with work under way, of all tenants.
    async fn active(&self) -> Result<Vec<Entry>>;

    /// The clusters of all tenants that have something to do by `now`.
    async fn due(&self, now: Timestamp) -> Result<Vec<Name>>;

    /// Frees a slice of the deleted and obsolete records; all at once would hold up other writes.
    /// Returns whether it found any.
    async fn sweep(&self) -> Result<bool>;

    /// Whether writes can be expected to succeed.
    async fn probe(&self) -> Result<()>;
}

/// One writer's turn on a log. Dropped, it writes nothing.
#[async_trait]
pub(crate) trait Turn: Send {
    /// Ends the turn, with nothing to write or with all of `append`.
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()>;

    /// Shows the store that this writer is busy and not frozen. A failure shows in the commit.
    async fn keep_alive(&mut self) {}
}

/// Opens the store, and creates or migrates its schema. An error says what to do.
pub(crate) async fn open(
    location: &Location,
    metrics: Arc<Metrics>,
) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match location {
        Location::Memory => Arc::new(memory::Memory::default()),
        Location::Sqlite(path) => Arc::new(sqlite::Sqlite::open(path, metrics)?),
        #[cfg(not(feature = "postgres"))]
        Location::Postgres(_) => {
            anyhow::bail!("store: this build lacks the Cargo feature postgres")
        }
        #[cfg(feature = "postgres")]
        Location::Postgres(url) => Arc::new(postgres::Postgres::open(url, metrics).await?),
    })
}

/// The migrations still to run on a database of format `version`.
fn pending<'a>(migrations: &'a [&'a str], version: i32) -> anyhow::Result<&'a [&'a str]> {
    usize::try_from(version).ok().and_then(|done| migrations.get(done..)).ok_or_else(|| {
        let known = migrations.len();
        anyhow::anyhow!(
            "it has format version {version}, and this release knows up to {known}: \
             run a newer makespan, or restore a backup from before the upgrade"
        )
    })
}

/// The time, at the precision that is stored.
pub(crate) fn now() -> Timestamp {
    Timestamp::from_microsecond(Timestamp::now().as_microsecond()).unwrap_or_default()
}

/// A number that is not expected to occur twice.
pub(crate) fn random() -> u64 {
    let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
    high ^ low
}

/// An append that does not continue what is stored. It is refused, so that no index is used twice.
fn overtaken() -> StoreError {
    StoreError::Unavailable("the log changed under its writer".into())
}
