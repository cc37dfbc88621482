//! The connections, and how writes through them have fared.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::connect::{Connector, Pool};
use super::lease::Lease;
use super::queries::{self, Addition};
use crate::metrics::Metrics;
use crate::store::records::Run;
use crate::store::{Append, Key, Result, StoreError};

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

    pub async fn run<T>(&self, work: impl AsyncFnOnce(&Lease) -> Result<T>) -> Result<T> {
        let lease = Lease::take(&self.pool).await?;
        let value = work(&lease).await?;
        lease.give_back();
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

    /// Ends a transaction that has locked these logs, each of which is given with its mark.
    pub async fn commit(&self, db: Lease, appends: Vec<(Key, i64, Append)>) -> Result<()> {
        let (mut additions, mut requests) = (Vec::with_capacity(appends.len()), 0);
        for (key, follows, append) in appends {
            if append.replaces {
                queries::remove_runs(&db, key).await?;
            }
            requests += append.requests;
            additions.push(Addition {
                key,
                follows,
                runs: Run::all(append.pieces),
                head: append.head,
            });
        }
        if additions.is_empty() {
            db.batch("ROLLBACK").await?;
        } else {
            self.observed(requests, queries::append(&db, &additions, true)).await?;
        }
        db.give_back();
        Ok(())
    }

    pub async fn probe(&self) -> Result<()> {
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
