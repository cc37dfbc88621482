//! The connections, and how writes through them have fared.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::connect::{Connector, Pool};
use super::pooled::Connection;
use super::queries::{self, Addition};
use crate::metrics::Metrics;
use crate::store::{Head, Result, StoreError, Version};

const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Database {
    pub pool: Pool,
    /// Readiness must not wait behind requests that wait for locks.
    probing: Pool,
    metrics: Arc<Metrics>,
    /// Whether the last commit failed.
    failing: AtomicBool,
}

impl Database {
    pub fn new(
        connector: &Connector,
        pool_size: usize,
        metrics: Arc<Metrics>,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            pool: connector.pool(pool_size)?,
            probing: connector.pool(1)?,
            metrics,
            failing: false.into(),
        })
    }

    pub async fn run<T>(&self, work: impl AsyncFnOnce(&Connection) -> Result<T>) -> Result<T> {
        let db = Connection::take(&self.pool).await?;
        let value = work(&db).await?;
        db.give_back();
        Ok(value)
    }

    pub async fn observed<T>(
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

    /// Ends a transaction that has locked these logs.
    pub async fn commit(&self, db: Connection, additions: &[Addition]) -> Result<()> {
        if additions.is_empty() {
            db.batch("ROLLBACK").await?;
        } else {
            let requests = additions.iter().map(|addition| addition.requests).sum();
            self.observed(requests, queries::append_and_commit(&db, additions)).await?;
        }
        db.give_back();
        Ok(())
    }

    /// After their shared commit has failed with `error`, which may have been the fault of one log.
    pub async fn commit_each_alone(
        &self,
        writes: &[(Version, Addition)],
        error: StoreError,
    ) -> Vec<Result<()>> {
        let mut outcomes = Vec::with_capacity(writes.len());
        let mut may_be_one_log = writes.len() > 1;
        for (expected, addition) in writes {
            if may_be_one_log && outcomes.last().is_none_or(Result::is_err) {
                may_be_one_log = self.probe().await.is_ok();
            }
            outcomes.push(match may_be_one_log {
                true => self.commit_alone(expected, addition).await,
                false => Err(error.clone()),
            });
        }
        outcomes
    }

    /// It waits for the lock, since the database reports a failure before it frees the rows. A log that
    /// has changed gives an error, and no second decision: the change may be the first commit's.
    async fn commit_alone(&self, expected: &Version, addition: &Addition) -> Result<()> {
        let Version { end, summary } = expected;
        let is_expected =
            |head: Head| (head.length, head.mark, &head.summary) == (end.length, end.mark, summary);
        let db = Connection::take(&self.pool).await?;
        if queries::begin_and_lock(&db, *end).await?.is_some_and(is_expected) {
            return self.commit(db, std::slice::from_ref(addition)).await;
        }
        self.commit(db, &[]).await?;
        Err(crate::store::overtaken())
    }

    pub async fn probe(&self) -> Result<()> {
        let write = self.failing.load(Relaxed);
        let probe = async {
            let db = Connection::take(&self.probing).await?;
            queries::probe(&db, write).await.map(|()| db.give_back())
        };
        let late = |_| StoreError::Unavailable("PostgreSQL: no answer to the probe".into());
        tokio::time::timeout(PROBE_TIMEOUT, probe).await.map_err(late)??;
        self.failing.fetch_and(!write, Relaxed);
        Ok(())
    }
}
