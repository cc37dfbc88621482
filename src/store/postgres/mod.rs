//! The shared store. A lock on a log's row orders its writers; replicas know nothing of each other.

mod connect;
mod database;
mod group;
mod optimistic;
mod pooled;
mod pooler;
mod queries;
mod schema;
mod tls;
mod url;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use async_trait::async_trait;
use jiff::Timestamp;
use makespan_core::model::{Kind, Name};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::records::Run;
use super::{
    Append, Creation, Cursor, Entry, Key, Piece, Result, Scope, Store, StoreError, Tail, Turn,
    Version,
};
use crate::metrics::Metrics;
use connect::Connector;
use database::Database;
use group::{Admission, Groups};
use optimistic::OptimisticAppends;
use pooled::Connection;
use queries::Addition;

/// The longest tail that is replayed while holding a log's lock.
const MAX_TAIL_UNDER_LOCK: u64 = 500_000;
/// As long as the database lets one wait for a lock.
const LOCK_WAIT: Duration = Duration::from_secs(7);

pub(super) struct Postgres {
    database: Arc<Database>,
    groups: Groups,
    optimistic: OptimisticAppends,
    /// While no other log is being written, one has a transaction of its own, which is quicker.
    lone_writers: Semaphore,
    /// Those who wait for a lock may take only half of the connections.
    lock_waiters: Semaphore,
}

impl Postgres {
    pub async fn open(url: &str, metrics: Arc<Metrics>) -> anyhow::Result<Self> {
        let target = url::parse(url, |name| std::env::var(name).ok()).context("store")?;
        let connector = Connector::new(&target).context("store")?;
        let size = target.pool_size;
        let database = Arc::new(Database::new(&connector, size, metrics)?);
        let prepare = async {
            pooler::refuse_transaction_mode(&connector).await?;
            schema::migrate(&database.pool).await
        };
        prepare.await.context("cannot open the PostgreSQL database")?;
        let lone_writers = Semaphore::new(usize::from(size >= 4));
        let lock_waiters = Semaphore::new(size.div_ceil(2));
        let groups = Groups::start(&database);
        let optimistic = OptimisticAppends::start(&database);
        Ok(Self { database, groups, optimistic, lone_writers, lock_waiters })
    }

    async fn begin_alone<'a>(
        &'a self,
        known: Cursor,
        permit: SemaphorePermit<'a>,
    ) -> Result<Option<(Tail, Box<dyn Turn + 'a>)>> {
        let db = Connection::take(&self.database.pool).await?;
        let locked = queries::begin_and_lock(&db, known).await?;
        let follows = locked.as_ref().map_or(0, |head| head.mark);
        let tail = match locked.filter(|head| head.records_beyond(known) <= MAX_TAIL_UNDER_LOCK) {
            Some(head) => queries::tail(&db, known, head).await?,
            None => None,
        };
        let turn = Box::new(LoneTurn {
            database: &self.database,
            db,
            key: known.key,
            follows,
            _permit: permit,
        });
        match tail {
            Some(tail) => Ok(Some((tail, turn))),
            None => turn.commit(None).await.map(|()| None),
        }
    }
}

#[async_trait]
impl Store for Postgres {
    fn is_shared(&self) -> bool {
        true
    }

    async fn create(&self, entry: Entry, pieces: Vec<Piece>, quota: u64) -> Result<Creation> {
        let create =
            async |db: &Connection| queries::create(db, entry, Run::all(pieces), quota).await;
        self.database.observed(1, self.database.run(create)).await
    }

    async fn find(&self, names: &[Name]) -> Result<Vec<Entry>> {
        self.database.run(async |db| queries::find(db, names).await).await
    }

    async fn list(&self, of: Option<&Scope>, before: Key, limit: u32) -> Result<Vec<Entry>> {
        self.database.run(async |db| queries::list(db, of, before, limit).await).await
    }

    async fn read(&self, known: Cursor) -> Result<Option<Tail>> {
        self.database.run(async |db| queries::read(db, known).await).await
    }

    async fn begin(
        &self,
        known: Cursor,
        is_quick: bool,
    ) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        if self.groups.are_idle()
            && let Ok(permit) = self.lone_writers.try_acquire()
        {
            return self.begin_alone(known, permit).await;
        }
        if is_quick && let Admission::Member(tail, turn) = self.groups.join(known).await? {
            return Ok(Some((tail, Box::new(turn))));
        }
        let permit = tokio::time::timeout(LOCK_WAIT, self.lock_waiters.acquire()).await;
        let busy = || {
            StoreError::Unavailable("PostgreSQL: too many writes wait for locks (pool_size)".into())
        };
        self.begin_alone(known, permit.ok().and_then(|permit| permit.ok()).ok_or_else(busy)?).await
    }

    async fn append_if_unchanged(&self, expected: Version, append: Append) -> Result<bool> {
        self.optimistic.append(expected, append).await
    }

    async fn delete(&self, name: &Name, used_before: Timestamp) -> Result<bool> {
        let delete = async |db: &Connection| queries::delete(db, name, used_before).await;
        self.database.observed(1, self.database.run(delete)).await
    }

    async fn expired(
        &self,
        inactive: Option<Kind>,
        used_before: Timestamp,
        limit: u32,
    ) -> Result<Vec<Name>> {
        self.database.run(async |db| queries::expired(db, inactive, used_before, limit).await).await
    }

    async fn touch(&self, names: &[Name], at: Timestamp) -> Result<()> {
        self.database.run(async |db| queries::touch(db, names, at).await).await
    }

    async fn active(&self) -> Result<Vec<Entry>> {
        self.database.run(queries::active).await
    }

    async fn due(&self, now: Timestamp) -> Result<Vec<Name>> {
        self.database.run(async |db| queries::due(db, now).await).await
    }

    async fn sweep(&self) -> Result<bool> {
        self.database.run(queries::sweep).await
    }

    async fn probe(&self) -> Result<()> {
        self.database.probe().await
    }
}

struct LoneTurn<'a> {
    database: &'a Database,
    db: Connection,
    key: Key,
    /// The log's mark.
    follows: i64,
    _permit: SemaphorePermit<'a>,
}

#[async_trait]
impl Turn for LoneTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()> {
        let addition = append.map(|append| Addition::new(self.key, self.follows, append));
        self.database.commit(self.db, addition.as_slice()).await
    }

    async fn keep_alive(&mut self) {
        let _ = self.db.batch("SELECT").await;
    }
}
