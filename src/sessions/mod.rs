//! Live sessions: the order of their jobs, retries, and loading and unloading.
//!
//! Each session in use has a [`slot`] in a `DashMap`, with a queue of requests. Whoever finds the
//! queue unattended starts its driver, which serves all that wait in one [`round`]: catch up with
//! the store, decide, commit, answer. Requests that arrive meanwhile make the next round. So
//!
//! - no lock is held across a commit, and one commit carries many requests;
//! - no answer, a read's or a refusal's included, rests on anything uncommitted;
//! - a write finishes even if its client hangs up, since the driver is not the client's task;
//! - after a failed commit the session is dropped, and the next round loads it from the store.

mod admission;
mod copy;
mod error;
mod housekeeping;
mod ledger;
mod residency;
mod round;
mod session;
mod slot;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use dashmap::DashMap;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::oneshot;

pub(crate) use copy::copy;
pub(crate) use error::SessionError;
pub(crate) use session::{Batch, Placed, Session};

use crate::metrics::Metrics;
use crate::model::{JobLog, SessionName, Tenant, ValidParams};
use crate::online::Scheduler;
use crate::shares::{Pool, Tenants};
use crate::store::{self, Creation, Key, Progress, Store, Summary};
use admission::Admission;
use ledger::Ledger;
use slot::{Action, Slot};

type Result<T> = std::result::Result<T, SessionError>;

/// How many large sessions may be loaded from the store at once.
const CONCURRENT_LOADS: u64 = 4;

pub(crate) struct Limits {
    pub tenants: Tenants,
    pub sessions_per_tenant: u64,
    pub queued_writes: u64,
    pub memory_bytes: u64,
    pub unload_after: Duration,
    pub retention: Option<Duration>,
}

pub(crate) struct Sessions {
    store: Arc<dyn Store>,
    slots: DashMap<SessionName, Arc<Mutex<Slot>>>,
    admission: Admission,
    ledger: Arc<Ledger>,
    loading: Pool,
    limits: Limits,
    metrics: Arc<Metrics>,
}

impl Sessions {
    pub fn new(store: Arc<dyn Store>, limits: Limits, metrics: Arc<Metrics>) -> Arc<Self> {
        Arc::new(Self {
            store,
            slots: DashMap::new(),
            admission: Admission::new(limits.queued_writes, &limits.tenants),
            ledger: Arc::new(Ledger::new(metrics.resident_bytes.clone())),
            loading: Pool::new(CONCURRENT_LOADS, &limits.tenants),
            limits,
            metrics,
        })
    }

    /// The session, and whether this call created it.
    pub async fn create(
        self: &Arc<Self>,
        name: SessionName,
        params: ValidParams,
    ) -> Result<(Summary, bool)> {
        let ticket = self.admission.admit(&name.tenant, 0)?;
        if self.allowance(&name.tenant).share == 0 && self.store.find(&name).await?.is_none() {
            return Err(SessionError::ShareIsStored);
        }
        let (this, now, phase) = (self.clone(), store::now(), Scheduler::first_phase(&params));
        let progress =
            Progress { jobs: 0, id_bytes: 0, makespan: 0.0, phase, closed: false, written_at: now };
        let session = Summary { key: 0, name, params, created_at: now, progress };
        let quota = self.limits.sessions_per_tenant;
        let creation = tokio::spawn(async move {
            let _ticket = ticket;
            this.store.create(session, &JobLog::default(), quota).await
        });
        match creation.await?? {
            Creation::Created(session) => Ok((session, true)),
            Creation::Exists(session) if session.params == params => Ok((session, false)),
            Creation::Exists(session) => Err(SessionError::other_params(&session, &params)),
            Creation::OverQuota => Err(SessionError::OverQuota(quota)),
        }
    }

    /// From the store, which has all that was answered, so the session need not be loaded.
    pub async fn summary(&self, name: &SessionName) -> Result<Summary> {
        self.store.find(name).await?.ok_or_else(|| SessionError::not_found(name))
    }

    pub async fn list(&self, tenant: &Tenant, before: Key, limit: u32) -> Result<Vec<Summary>> {
        Ok(self.store.list(Some(tenant), before, limit).await?)
    }

    /// All of the batch or none of it.
    pub async fn place(self: &Arc<Self>, name: &SessionName, batch: Batch) -> Result<Placed> {
        self.ask(name, batch.bytes(), |reply| Action::Place(batch, reply)).await
    }

    pub async fn close(self: &Arc<Self>, name: &SessionName) -> Result<Summary> {
        self.ask(name, 0, Action::Close).await
    }

    pub async fn delete(self: &Arc<Self>, name: &SessionName) -> Result<()> {
        self.ask(name, 0, |reply| Action::Delete { written_before: Timestamp::MAX, reply }).await
    }

    /// Runs `view` on the session as it is committed. It holds up the session's writes, so it
    /// should take a copy of at most O(m) and leave the rest to the caller.
    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        name: &SessionName,
        view: impl FnOnce(&mut Session) -> T + Send + 'static,
    ) -> Result<T> {
        let action = |reply: oneshot::Sender<_>| {
            Action::Read(Box::new(move |session| {
                if !reply.is_closed() {
                    let _ = reply.send(session.map(view));
                }
            }))
        };
        self.ask(name, 0, action).await
    }

    /// Whether the store can take writes.
    pub async fn probe(&self) -> Result<()> {
        Ok(self.store.probe().await?)
    }

    /// Waits for all admitted requests, those whose clients have left included.
    pub async fn drain(&self) {
        self.admission.drained().await;
    }

    async fn ask<T>(
        self: &Arc<Self>,
        name: &SessionName,
        bytes: u64,
        action: impl FnOnce(oneshot::Sender<Result<T>>) -> Action,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        self.submit(name, action(reply), self.admission.admit(&name.tenant, bytes)?);
        answer
            .await
            .map_err(|_| SessionError::Internal("a request was dropped unanswered".into()))?
    }
}
