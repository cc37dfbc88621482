//! The embedded store: one SQLite file, one process, one thread that commits writes in groups.

mod file;
mod queries;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode};
use tokio::sync::Semaphore;

use super::{Append, Creation, Key, Result, Store, StoreError, Summary, Tail, Turn};
use crate::metrics::Metrics;
use crate::model::{JobLog, SessionName, Tenant};
use writer::Writer;

/// More than the sessions that load at once, so that short reads do not wait behind long ones.
const READERS: usize = 8;

/// Fields drop in order: the writer closes last and folds the log into the file, under the lock.
pub(super) struct Sqlite {
    idle_readers: Arc<Mutex<Vec<Connection>>>,
    reading: Arc<Semaphore>,
    writer: Writer,
    path: PathBuf,
    _lock: std::fs::File,
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            None | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(format!("SQLite: {error}"))
            }
            Some(_) => Self::Unavailable(format!("SQLite: {error}")),
        }
    }
}

impl Sqlite {
    pub fn open(path: &Path, metrics: Arc<Metrics>) -> anyhow::Result<Self> {
        let opened = file::open(path).with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self {
            idle_readers: Arc::default(),
            reading: Arc::new(Semaphore::new(READERS)),
            writer: Writer::start(opened.connection, metrics)?,
            path: opened.path,
            _lock: opened.lock,
        })
    }

    /// Runs `query` on one snapshot of what is committed.
    async fn query<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.reading.clone().acquire_owned().await;
        let (idle, path) = (self.idle_readers.clone(), self.path.clone());
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            let reused = idle.lock().pop();
            let mut connection = reused.map_or_else(|| file::reader(&path), Ok)?;
            let answer = query(&*connection.transaction()?)?;
            idle.lock().push(connection);
            Ok(answer)
        });
        task.await.map_err(|error| StoreError::Unavailable(error.to_string()))?
    }
}

#[async_trait]
impl Store for Sqlite {
    async fn create(&self, session: Summary, log: &JobLog, quota: u64) -> Result<Creation> {
        let log = log.clone();
        self.writer.write(1, move |db| queries::create(db, session, &log, quota)).await
    }

    async fn find(&self, name: &SessionName) -> Result<Option<Summary>> {
        let name = name.clone();
        self.query(move |db| queries::find(db, &name)).await
    }

    async fn list(&self, tenant: Option<&Tenant>, before: Key, limit: u32) -> Result<Vec<Summary>> {
        let tenant = tenant.cloned();
        self.query(move |db| queries::list(db, tenant.as_ref(), before, limit)).await
    }

    async fn read(&self, key: Key, known: u32) -> Result<Option<Tail>> {
        self.query(move |db| queries::read(db, key, known)).await
    }

    async fn begin(&self, key: Key, _known: u32) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        Ok(Some((Tail::default(), Box::new(SqliteTurn { writer: &self.writer, key }))))
    }

    async fn delete(&self, name: &SessionName, written_before: Timestamp) -> Result<bool> {
        let name = name.clone();
        self.writer.write(1, move |db| queries::delete(db, &name, written_before)).await
    }

    async fn expired(&self, written_before: Timestamp, limit: u32) -> Result<Vec<SessionName>> {
        self.query(move |db| queries::expired(db, written_before, limit)).await
    }

    async fn sweep(&self) -> Result<bool> {
        Ok(self.query(queries::has_garbage).await? && self.writer.write(0, queries::sweep).await?)
    }

    async fn probe(&self) -> Result<()> {
        if self.writer.is_failing() {
            self.writer.write(0, |db| queries::probe(db, 256 * 1024)).await?;
        }
        Ok(())
    }
}

struct SqliteTurn<'a> {
    writer: &'a Writer,
    key: Key,
}

#[async_trait]
impl Turn for SqliteTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append<'_>>) -> Result<()> {
        let Some(append) = append else { return Ok(()) };
        let (key, runs, Append { from, progress, .. }) = (self.key, append.runs(), append);
        let write = move |db: &Connection| queries::append(db, key, from, runs, &progress);
        let continued = self.writer.write(append.requests, write).await?;
        continued.then_some(()).ok_or_else(super::overtaken)
    }
}
