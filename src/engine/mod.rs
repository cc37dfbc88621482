//! The machinery under sessions, clusters, queues and histories, each of which is a [`State`] with a log.
//!
//! Each one in use has a [`slot`] in a `DashMap`, with a line of requests. Whoever finds the line
//! unattended starts its driver, which serves all that wait in one [`round`]: catch up with the
//! store, decide, commit, answer. Requests that arrive meanwhile make the next round. So
//!
//! - no lock is held across a commit, and one commit carries many requests;
//! - no answer, a read's or a refusal's included, rests on anything uncommitted;
//! - a write finishes even if its client hangs up, since the driver is not the client's task;
//! - after a failed commit the state is dropped, and the next round loads it from the store.

mod accounts;
mod admission;
mod churn;
#[cfg(feature = "cli")]
mod copy;
mod error;
mod housekeeping;
mod optimism;
mod request;
mod residency;
mod round;
mod slot;
mod state;
mod uptime;

use std::sync::Arc;
use std::time::Duration;

use dashmap::{DashMap, DashSet};
use jiff::Timestamp;
use makespan_core::model::Name;
use parking_lot::Mutex;
use tokio::sync::{Notify, oneshot};

#[cfg(feature = "cli")]
pub(crate) use copy::copy;
pub(crate) use error::Error;
pub(crate) use request::Cost;
pub(crate) use residency::Room;
pub(crate) use state::{Changes, Opener, State, opener};

use crate::metrics::Metrics;
use crate::shares::{Pool, Tenants};
use crate::store::{self, Creation, Entry, Head, Key, Scope, Store};
use accounts::Accounts;
use admission::Admission;
use churn::Churn;
use request::{Action, Request};
use slot::Slot;
use uptime::Uptime;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// How many large logs may be loaded from the store at once.
const CONCURRENT_LOADS: u64 = 4;
/// Work on more items than this, about a millisecond, leaves the async threads.
pub(crate) const INLINE_WORK: usize = 5_000;

pub(crate) struct Limits {
    pub tenants: Tenants,
    /// Of each kind.
    pub logs_per_tenant: u64,
    pub queued_writes: u64,
    pub memory_bytes: u64,
    pub unload_after: Duration,
    pub retention: Option<Duration>,
    pub finished_queue_retention: Option<Duration>,
}

pub(crate) struct Engine {
    store: Arc<dyn Store>,
    slots: DashMap<Name, Arc<Mutex<Slot>>>,
    admission: Admission,
    accounts: Arc<Accounts>,
    loading: Pool,
    churn: Churn,
    uptime: Uptime,
    /// Logs that were used without a write, of which the store does not know yet.
    used: DashSet<Name>,
    /// Wakes the task that frees obsolete records.
    garbage: Notify,
    limits: Limits,
    metrics: Arc<Metrics>,
}

/// Runs `task` here if it is little `work`, and else on a thread that may block.
pub(crate) async fn compute<T: Send + 'static>(
    work: usize,
    task: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    if work <= INLINE_WORK { Ok(task()) } else { Ok(tokio::task::spawn_blocking(task).await?) }
}

impl Engine {
    pub fn new(store: Arc<dyn Store>, limits: Limits, metrics: Arc<Metrics>) -> Arc<Self> {
        Arc::new(Self {
            store,
            slots: DashMap::new(),
            admission: Admission::new(limits.queued_writes, &limits.tenants),
            accounts: Arc::new(Accounts::new(metrics.resident_bytes.clone())),
            loading: Pool::new(CONCURRENT_LOADS, &limits.tenants),
            churn: Churn::default(),
            uptime: Uptime::new(),
            used: DashSet::new(),
            garbage: Notify::new(),
            limits,
            metrics,
        })
    }

    /// The entry of this name, and whether this call created it.
    pub async fn create(
        self: &Arc<Self>,
        name: Name,
        params: String,
        first: Changes,
    ) -> Result<(Entry, bool)> {
        let length = first.records.count();
        let bytes = first.bytes;
        let ticket = self.admission.admit(&name.tenant, if length > 0 { bytes } else { 0 })?;
        if let Err(error) = self.check_size(&name.tenant, bytes) {
            return self.entry(&name).await.map(|entry| (entry, false)).map_err(|_| error);
        }
        let this = self.clone();
        let now = store::now();
        let kind = name.kind;
        let mark = store::random().cast_signed();
        let head = Head {
            length,
            start: 0,
            mark,
            bytes,
            summary: first.summary,
            used_at: now,
            is_active: first.is_active,
            due_at: first.due_at,
        };
        let entry = Entry { key: 0, name, params, created_at: now, head };
        let quota = self.limits.logs_per_tenant;
        let creation = tokio::spawn(async move {
            let _ticket = ticket;
            this.store.create(entry, first.records.placed_at(0), quota).await
        });
        match creation.await?? {
            Creation::Created(entry) => Ok((entry, true)),
            Creation::Exists(entry) => Ok((entry, false)),
            Creation::OverQuota => Err(Error::OverQuota(kind, quota)),
        }
    }

    /// From the store, which has all that was answered, so nothing need be loaded.
    pub async fn entry(&self, name: &Name) -> Result<Entry> {
        let found = self.entries(std::slice::from_ref(name)).await?.pop();
        found.inspect(|_| self.note_use(name)).ok_or_else(|| Error::not_found(name))
    }

    /// Those that exist, in any order.
    pub async fn entries(&self, names: &[Name]) -> Result<Vec<Entry>> {
        Ok(self.store.find(names).await?)
    }

    /// Those with work under way, of all tenants.
    pub async fn active(&self) -> Result<Vec<Entry>> {
        Ok(self.store.active().await?)
    }

    /// The clusters of all tenants that have something to do by now.
    pub async fn due(&self) -> Result<Vec<Name>> {
        Ok(self.store.due(Timestamp::now()).await?)
    }

    /// Keeps a log from retention as a write would.
    pub fn note_use(&self, name: &Name) {
        if !self.used.contains(name) {
            self.used.insert(name.clone());
        }
    }

    pub async fn list(&self, scope: &Scope, before: Key, limit: u32) -> Result<Vec<Entry>> {
        Ok(self.store.list(Some(scope), before, limit).await?)
    }

    /// Runs `change` in its turn, and returns its value once all that it changed is committed.
    pub async fn write<S: State, T: Send + 'static>(
        self: &Arc<Self>,
        name: &Name,
        cost: Cost,
        change: impl FnOnce(&mut S, &mut Room) -> T + Send + 'static,
    ) -> Result<T> {
        let action = |reply| Action::Use(Request::write(cost, change, None, reply));
        self.ask(name, cost.bytes, action).await
    }

    /// Like [`Self::write`], for a `change` that has no effect beyond the state. On a shared store it
    /// may run on a state that proves to be behind, and then runs again; see [`optimism`].
    pub async fn write_repeatable<S: State, T: Send + 'static>(
        self: &Arc<Self>,
        name: &Name,
        cost: Cost,
        change: impl FnOnce(&mut S, &mut Room) -> T + Clone + Send + 'static,
    ) -> Result<T> {
        let action = |reply| Action::Use(Request::write(cost, change, Some(Clone::clone), reply));
        self.ask(name, cost.bytes, action).await
    }

    /// Runs `view` on the state as it is committed. It holds up that state's writes, so it should
    /// take a copy and leave the rest to the caller.
    pub async fn read<S: State, T: Send + 'static>(
        self: &Arc<Self>,
        name: &Name,
        view: impl FnOnce(&mut S) -> T + Send + 'static,
    ) -> Result<T> {
        self.ask(name, 0, |reply| Action::Use(Request::read(view, reply))).await
    }

    pub async fn delete(self: &Arc<Self>, name: &Name) -> Result<()> {
        self.ask(name, 0, |reply| Action::Delete { used_before: Timestamp::MAX, reply }).await
    }

    pub fn metrics(&self) -> &Metrics {
        &self.metrics
    }

    /// Whether other servers write to the store too.
    pub fn is_shared(&self) -> bool {
        self.store.is_shared()
    }

    /// Since when this server and its store have been there for this log without a break.
    pub fn available_since(&self, name: &Name, now: Timestamp) -> Timestamp {
        self.uptime.since_for(name, now)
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
        name: &Name,
        bytes: u64,
        action: impl FnOnce(oneshot::Sender<Result<T>>) -> Action,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        self.submit(name, action(reply), self.admission.admit(&name.tenant, bytes)?);
        answer.await.map_err(|_| Error::Internal("a request was dropped unanswered".into()))?
    }
}
