//! Where sessions are kept: their parameters, and their placements in order.

mod codec;
mod location;
mod memory;
mod postgres;
mod row;
mod sqlite;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;

pub(crate) use codec::Records;
pub(crate) use location::Location;
pub(crate) use sqlite::backup;

use crate::metrics::Metrics;
use crate::model::{JobLog, Phase, SessionName, Tenant, ValidParams};

/// Names one session for ever; its id may be used again after a delete. Later keys are greater.
pub(crate) type Key = i64;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum StoreError {
    /// May pass. A write may or may not have been stored.
    #[error("{0}")]
    Unavailable(String),
    /// There is no room on the disk. Nothing was written.
    #[error("{0}")]
    Full(String),
    /// Will not pass by itself.
    #[error("{0}")]
    Damaged(String),
}

pub(crate) type Result<T> = std::result::Result<T, StoreError>;

/// All that is kept of a session beside its jobs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Summary {
    pub key: Key,
    pub name: SessionName,
    pub params: ValidParams,
    pub created_at: Timestamp,
    pub progress: Progress,
}

impl Summary {
    pub fn is_complete(&self) -> bool {
        self.progress.closed || self.progress.jobs >= self.params.job_limit()
    }
}

/// Written with every commit, so that a session can be listed without loading it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Progress {
    pub jobs: u32,
    pub id_bytes: u64,
    pub makespan: f64,
    pub phase: Option<Phase>,
    pub closed: bool,
    pub written_at: Timestamp,
}

/// How far a reader has got. Keys and counts recur after a shared store has gone back in time, but
/// the times of creation and of the last commit do not.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    pub jobs: u32,
    pub created_at: Timestamp,
    pub written_at: Timestamp,
}

impl Summary {
    pub fn position(&self) -> Position {
        let Progress { jobs, written_at, .. } = self.progress;
        Position { jobs, created_at: self.created_at, written_at }
    }
}

pub(crate) enum Creation {
    Created(Summary),
    /// Another session has this name; nothing was written.
    Exists(Summary),
    OverQuota,
}

/// What a session holds beyond the jobs that the caller knows.
#[derive(Default)]
pub(crate) struct Tail {
    pub records: Vec<Records>,
    /// `None` where there cannot be any news.
    pub progress: Option<Progress>,
}

/// The jobs of `log` from index `from` on, and the session's state after them.
#[derive(Clone, Copy)]
pub(crate) struct Append<'a> {
    pub log: &'a JobLog,
    pub from: u32,
    pub progress: Progress,
    /// How many requests wait for it.
    pub requests: u32,
}

#[derive(Default)]
pub(crate) struct HeldBytes {
    pub of_tenant: u64,
    pub of_all: u64,
}

/// Whatever a method reports as written survives a crash, where the store is durable at all.
#[async_trait]
pub(crate) trait Store: Send + Sync {
    /// Whether other processes write to it, so that a session in memory can fall behind.
    fn is_shared(&self) -> bool {
        false
    }

    /// The memory that it holds for jobs.
    fn bytes_in_memory(&self, _tenant: &Tenant) -> HeldBytes {
        HeldBytes::default()
    }

    /// Stores a session with its first jobs, all or nothing, under a key of the store's choice,
    /// unless its tenant has `quota` sessions.
    async fn create(&self, session: Summary, log: &JobLog, quota: u64) -> Result<Creation>;

    async fn find(&self, name: &SessionName) -> Result<Option<Summary>>;

    /// Newest first, with keys below `before`; of all tenants if none is given.
    async fn list(&self, tenant: Option<&Tenant>, before: Key, limit: u32) -> Result<Vec<Summary>>;

    /// The jobs after the first `known`, which is 0 or the end of some commit. `None` if the
    /// session is gone, or does not continue what the caller knows.
    async fn read(&self, key: Key, known: Position) -> Result<Option<Tail>>;

    /// Becomes the session's only writer, and learns what others wrote before. `None` if the caller
    /// has to [`Self::read`] first: the session is gone, or the tail too long to hold a lock for.
    async fn begin(&self, key: Key, known: Position) -> Result<Option<(Tail, Box<dyn Turn + '_>)>>;

    /// Whether there was such a session, last written before `written_before`.
    async fn delete(&self, name: &SessionName, written_before: Timestamp) -> Result<bool>;

    /// Some of the sessions that were last written before this time.
    async fn expired(&self, written_before: Timestamp, limit: u32) -> Result<Vec<SessionName>>;

    /// Frees a slice of the jobs of deleted sessions; all at once would hold up other writes.
    /// Returns whether it found any.
    async fn sweep(&self) -> Result<bool>;

    /// Whether writes can be expected to succeed.
    async fn probe(&self) -> Result<()>;
}

/// One writer's turn on a session. Dropped, it writes nothing.
#[async_trait]
pub(crate) trait Turn: Send {
    /// Ends the turn, with nothing to write or with all of `append`.
    async fn commit(self: Box<Self>, append: Option<Append<'_>>) -> Result<()>;
}

/// Opens the store, and creates or migrates its schema. An error says what to do.
pub(crate) async fn open(
    location: &Location,
    metrics: Arc<Metrics>,
) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match location {
        Location::Memory => Arc::new(memory::Memory::default()),
        Location::Sqlite(path) => Arc::new(sqlite::Sqlite::open(path, metrics)?),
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
    StoreError::Unavailable("the session changed under its writer".into())
}
