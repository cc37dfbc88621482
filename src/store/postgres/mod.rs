//! The shared store. A lock on a log's row orders its writers; replicas know nothing of each
//! other.

mod connect;
mod lease;
mod queries;
mod schema;
mod url;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Context;
use async_trait::async_trait;
use jiff::Timestamp;

use super::records::Run;
use super::{Append, Creation, Cursor, Entry, Key, Piece, Result, Store, StoreError, Tail, Turn};
use crate::metrics::Metrics;
use crate::model::{Kind, Name, Tenant};
use connect::{Connector, Pool};
use lease::Lease;
use queries::Addition;

/// The longest tail that is replayed while holding a log's lock.
const MAX_TAIL_UNDER_LOCK: u64 = 500_000;
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Postgres {
    pool: Pool,
    /// Readiness must not wait behind requests that wait for locks.
    probing: Pool,
    metrics: Arc<Metrics>,
    /// Whether the last commit failed.
    failing: AtomicBool,
}

impl Postgres {
    pub async fn open(url: &str, metrics: Arc<Metrics>) -> anyhow::Result<Self> {
        let target = url::parse(url, |name| std::env::var(name).ok()).context("store")?;
        let connector = Connector::new(&target).context("store")?;
        let (pool, probing) = (connector.pool(target.pool_size)?, connector.pool(1)?);
        schema::migrate(&pool).await.context("cannot open the PostgreSQL database")?;
        Ok(Self { pool, probing, metrics, failing: AtomicBool::new(false) })
    }

    async fn with_connection<T>(&self, work: impl AsyncFnOnce(&Lease) -> Result<T>) -> Result<T> {
        let lease = Lease::take(&self.pool).await?;
        let value = work(&lease).await?;
        lease.give_back();
        Ok(value)
    }

    async fn observed<T>(
        &self,
        requests: u32,
        write: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let started = Instant::now();
        let outcome = write.await;
        self.failing.store(outcome.is_err(), Relaxed);
        self.metrics.observe_commit(started.elapsed(), requests, outcome.is_ok());
        outcome
    }
}

#[async_trait]
impl Store for Postgres {
    fn is_shared(&self) -> bool {
        true
    }

    async fn create(&self, entry: Entry, pieces: Vec<Piece>, quota: u64) -> Result<Creation> {
        let create = async |db: &Lease| queries::create(db, entry, Run::all(pieces), quota).await;
        self.observed(1, self.with_connection(create)).await
    }

    async fn find(&self, names: &[Name]) -> Result<Vec<Entry>> {
        self.with_connection(async |db| queries::find(db, names).await).await
    }

    async fn list(
        &self,
        of: Option<(&Tenant, Kind)>,
        before: Key,
        limit: u32,
    ) -> Result<Vec<Entry>> {
        self.with_connection(async |db| queries::list(db, of, before, limit).await).await
    }

    async fn read(&self, known: Cursor) -> Result<Option<Tail>> {
        self.with_connection(async |db| queries::read(db, known).await).await
    }

    async fn begin(&self, known: Cursor) -> Result<Option<(Tail, Box<dyn Turn + '_>)>> {
        let db = Lease::take(&self.pool).await?;
        let locked = queries::begin_and_lock(&db, known).await?;
        let follows = locked.as_ref().map_or(0, |head| head.mark);
        let tail = match locked.filter(|head| head.length - known.length <= MAX_TAIL_UNDER_LOCK) {
            Some(head) => queries::tail(&db, known, head).await?,
            None => None,
        };
        let turn = Box::new(PostgresTurn { store: self, db, key: known.key, follows });
        match tail {
            Some(tail) => Ok(Some((tail, turn))),
            None => turn.commit(None).await.map(|()| None),
        }
    }

    async fn delete(&self, name: &Name, written_before: Timestamp) -> Result<bool> {
        self.observed(
            1,
            self.with_connection(async |db| queries::delete(db, name, written_before).await),
        )
        .await
    }

    async fn expired(&self, written_before: Timestamp, limit: u32) -> Result<Vec<Name>> {
        self.with_connection(async |db| queries::expired(db, written_before, limit).await).await
    }

    async fn sweep(&self) -> Result<bool> {
        self.with_connection(queries::sweep).await
    }

    async fn probe(&self) -> Result<()> {
        let write = self.failing.load(Relaxed);
        let probe = async {
            let db = Lease::take(&self.probing).await?;
            queries::probe(&db, write).await.map(|()| db.give_back())
        };
        let late = |_| StoreError::Unavailable("PostgreSQL: no answer to the probe".into());
        tokio::time::timeout(PROBE_TIMEOUT, probe).await.map_err(late)??;
        self.failing.fetch_and(!write, Relaxed);
        Ok(())
    }
}

struct PostgresTurn<'a> {
    store: &'a Postgres,
    db: Lease,
    key: Key,
    /// The log's mark.
    follows: i64,
}

#[async_trait]
impl Turn for PostgresTurn<'_> {
    async fn commit(self: Box<Self>, append: Option<Append>) -> Result<()> {
        let Self { store, db, key, follows } = *self;
        match append {
            None => db.batch("ROLLBACK").await?,
            Some(Append { pieces, head, replaces, requests }) => {
                if replaces {
                    queries::remove_runs(&db, key).await?;
                }
                let addition = [Addition { key, follows, runs: Run::all(pieces), head }];
                store.observed(requests, queries::append(&db, &addition, true)).await?;
            }
        }
        db.give_back();
        Ok(())
    }
}
