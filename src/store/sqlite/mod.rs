//! The embedded store: one SQLite file, one process, one thread that commits writes in groups.

#[cfg(feature = "cli")]
mod backup;
mod file;
mod garbage;
mod ownership;
mod queries;
mod space;
mod statement;
mod writer;

use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use async_trait::async_trait;
use jiff::Timestamp;
use makespan_core::model::{Kind, Name};
use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, ffi};
use tokio::sync::Semaphore;

#[cfg(feature = "cli")]
pub(crate) use backup::backup;

use super::records::Run;
use super::{
    Append, Creation, Cursor, Entry, Key, Obsolete, Piece, Result, Scope, Store, StoreError, Tail,
    Turn,
};
use crate::metrics::Metrics;
use ownership::Ownership;
use writer::Writer;

/// More than the logs that load at once, so that short reads do not wait behind long ones.
const READERS: usize = 8;

/// Fields drop in order: the writer closes last and folds the log into the file, under the lock.
pub(super) struct Sqlite {
    idle_readers: Arc<Mutex<Vec<Connection>>>,
    reading: Arc<Semaphore>,
    writer: Writer,
    ownership: Arc<Ownership>,
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        // Past a limit on the size of files, or a quota, a write fails without "full".
        let code = error.sqlite_error().map(|error| error.extended_code.get());
        if let Some(ffi::SQLITE_FULL | ffi::SQLITE_IOERR_WRITE | ffi::SQLITE_IOERR_SHMSIZE) = code {
            return Self::Full(format!("SQLite: {error}: free some room, or delete something"));
        }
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
        let ownership = Arc::new(opened.ownership);
        Ok(Self {
            idle_readers: Arc::default(),
            reading: Arc::new(Semaphore::new(READERS)),
            writer: Writer::start(opened.connection, opened.space, ownership.clone(), metrics)?,
            ownership,
        })
    }

    /// Runs `query` on one snapshot of what is committed.
    async fn query<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.reading.clone().acquire_owned().await;
        let idle = self.idle_readers.clone();
        let ownership = self.ownership.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            ownership.check()?;
            let reused = idle.lock().pop();
            let mut connection = reused.map_or_else(|| file::reader(&ownership.path), Ok)?;
            let answer = query(&*connection.transaction()?)?;
            idle.lock().push(connection);
            Ok(answer)
        });
        task.await.map_err(|error| StoreError::Unavailable(error.to_string()))?
    }
}

#[async_trait]
impl Store for Sqlite {
    async fn create(&self, entry: Entry, pieces: Vec<Piece>, quota: u64) -> Result<Creation> {
        let runs = Run::all(pieces);
        self.writer.write(1, move |db| queries::create(db, &entry, &runs, quota)).await
    }

    async fn find(&self, names: &[Name]) -> Result<Vec<Entry>> {
        let names = names.to_vec();
        self.query(move |db| {
            names.iter().filter_map(|name| queries::find(db, name).transpose()).collect()
        })
        .await
    }

    async fn list(&self, of: Option<&Scope>, before: Key, limit: u32) -> Result<Vec<Entry>> {
        let of = of.cloned();
        self.query(move |db| queries::list(db, of.as_ref(), before, limit)).await
    }

    async fn read(&self, known: Cursor) -> Result<Option<Tail>> {
        self.query(move |db| queries::read(db, known)).await
    }

    async fn begin(&self, known: Cursor, _: bool) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        Ok(Some((Tail::default(), Box::new(SqliteTurn { store: self, known }))))
    }

    async fn delete(&self, name: &Name, used_before: Timestamp) -> Result<bool> {
        let name = name.clone();
        self.writer.free(move |db| queries::delete(db, &name, used_before)).await
    }

    async fn expired(
        &self,
        inactive: Option<Kind>,
        used_before: Timestamp,
        limit: u32,
    ) -> Result<Vec<Name>> {
        self.query(move |db| queries::expired(db, inactive, used_before, limit)).await
    }

    async fn touch(&self, names: &[Name], at: Timestamp) -> Result<()> {
        let names = names.to_vec();
        // Retention waits for it, and must go on when the disk is full.
        self.writer.free(move |db| queries::touch(db, &names, at)).await
    }

    async fn active(&self) -> Result<Vec<Entry>> {
        self.query(queries::active).await
    }

    async fn due(&self, now: Timestamp) -> Result<Vec<Name>> {
        self.query(move |db| queries::due(db, now)).await
    }

    async fn sweep(&self) -> Result<bool> {
        Ok(self.query(garbage::exists).await? && self.writer.free(garbage::sweep).await?)
    }

    async fn probe(&self) -> Result<()> {
        self.ownership.check()?;
        if self.writer.is_failing() {
            self.writer.write(0, |db| queries::probe(db, 256 * 1024)).await?;
        }
        Ok(())
    }
}

struct SqliteTurn<'a> {
    store: &'a Sqlite,
    known: Cursor,
}

#[async_trait]
impl Turn for SqliteTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()> {
        let Some(Append { pieces, head, obsolete, requests }) = append else {
            return self.store.ownership.check();
        };
        let known = self.known;
        let runs = Run::all(pieces);
        let write = match obsolete {
            Obsolete::None => queries::append,
            Obsolete::Before(_) => queries::trim,
            Obsolete::All => queries::replace,
        };
        let continued = self.store.writer.write(requests, move |db| write(db, known, &runs, &head));
        continued.await?.then_some(()).ok_or_else(super::overtaken)
    }
}
