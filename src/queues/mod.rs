//! Queues: jobs that workers take when they are free, under leases.
//!
//! [`QueueState`] is a queue in memory: [`calls`] decides, and records [`event`]s. [`Queues`] runs those
//! calls through the engine: [`filling`] for those who bring jobs, [`serving`] for workers, and
//! [`recording`] for a queue's history.

mod adding;
mod arrivals;
mod backlog;
mod calls;
mod choosing;
mod codec;
mod error;
mod errors;
mod event;
mod filling;
mod joining;
mod listing;
mod local;
mod nodes;
mod overview;
mod progress;
mod recording;
mod renewals;
mod reports;
mod reruns;
mod retries;
mod roster;
mod serving;
mod state;
mod stopwatch;
mod stored;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;
mod waiting;

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use makespan_core::model::{Name, Whole};

pub(crate) use crate::queue_api::*;
pub(crate) use calls::{Ask, Clock};
pub(crate) use error::QueueError;
pub(crate) use local::LocalQueue;
pub(crate) use makespan_core::model::NewJob;
pub(crate) use reports::MAX_MESSAGE_BYTES;
pub(crate) use serving::{Call, Identity, NodeCall, Wish};
pub(crate) use state::QueueState;
pub(crate) use stored::StoredQueue;
pub(crate) use tables::QueueTables;

use crate::engine::{Cost, Engine, Room};
use crate::histories::Histories;
use crate::shares::Pool;
use progress::Progress;
use waiting::Waiting;

type Result<T> = std::result::Result<T, QueueError>;

pub(crate) const MAX_QUEUE_JOBS: usize = 1_000_000;
pub(crate) const MAX_LEASE_JOBS: u32 = 10_000;

pub(crate) type LeaseSeconds = Whole<1, 86_400>;
pub(crate) type Retries = Whole<0, 10>;
pub(crate) type FailureLimit = Whole<1, { MAX_QUEUE_JOBS as u64 }>;

/// How often a worker asks again while the only queued jobs wait for another node.
const RETRY_PAUSE: Duration = Duration::from_millis(200);

pub(crate) struct Queues {
    engine: Arc<Engine>,
    histories: Histories,
    waiting: Arc<Waiting>,
    /// Each holds a connection.
    sleepers: Pool,
    sleepers_gauge: prometheus::IntGauge,
}

impl Queues {
    pub fn new(engine: Arc<Engine>, sleepers: Pool, sleepers_gauge: prometheus::IntGauge) -> Self {
        Self {
            histories: Histories(engine.clone()),
            engine,
            waiting: Arc::default(),
            sleepers,
            sleepers_gauge,
        }
    }

    pub async fn close(&self, name: &Name) -> Result<Queue> {
        self.change_and_view(name, Cost::default(), |queue, _, _| {
            queue.state.close();
            Ok(())
        })
        .await
    }

    pub async fn rerun(&self, name: &Name, reruns: u32) -> Result<Queue> {
        loop {
            // Reading also finishes what is only due, so that the verdict is there.
            let jobs = self.read(name, |queue| queue.state.tables().jobs.len()).await?;
            let cost = Cost { bytes: 0, items: jobs as usize };
            let rerun = move |queue: &mut StoredQueue, _, room: &mut Room| {
                queue
                    .state
                    .rerun(reruns, |bytes| Ok(room.grow_to(bytes)?))
                    .map(|()| queue.overview())
            };
            let (view, progress) = self.change(name, cost, rerun).await?;
            // An error has come between the two, and the history must hear of it first.
            if !progress.must_record_run() {
                return view.map(Queue::from);
            }
            view?;
        }
    }

    pub async fn get(&self, name: &Name) -> Result<Queue> {
        self.read(name, StoredQueue::overview).await.map(Queue::from)
    }

    /// A snapshot, and the verdict.
    pub async fn tables(&self, name: &Name) -> Result<(QueueTables, Option<Verdict>)> {
        self.read(name, |queue| (queue.state.tables().clone(), queue.state.progress().verdict()))
            .await
    }

    pub async fn delete(&self, name: &Name) -> Result<()> {
        self.engine.delete(name).await?;
        self.waiting.publish(name, None);
        Ok(())
    }

    /// Runs `change` in its turn, and tells those who wait.
    async fn change<T: Send + 'static>(
        &self,
        name: &Name,
        cost: Cost,
        change: impl FnOnce(&mut StoredQueue, Clock, &mut Room) -> T + Send + 'static,
    ) -> Result<(T, Progress)> {
        let engine = self.engine.clone();
        let waiting = self.waiting.clone();
        let arrived = Timestamp::now();
        let changed = self.engine.write(name, cost, move |queue: &mut StoredQueue, room| {
            let clock = clock(&engine, &queue.name, arrived);
            let value = change(queue, clock, room);
            let progress = queue.state.progress();
            // Before the commit, which does no harm: whoever wakes asks the engine.
            waiting.publish(&queue.name, Some(progress));
            (value, progress)
        });
        Ok(changed.await?)
    }

    async fn change_and_view(
        &self,
        name: &Name,
        cost: Cost,
        change: impl FnOnce(&mut StoredQueue, Clock, &mut Room) -> Result<()> + Send + 'static,
    ) -> Result<Queue> {
        let and_view = |queue: &mut StoredQueue, clock, room: &mut Room| {
            change(queue, clock, room).map(|()| queue.overview())
        };
        match self.change(name, cost, and_view).await? {
            (Ok(_), progress) if progress.must_record_run() => self.get(name).await,
            (view, _) => view.map(Queue::from),
        }
    }

    /// Runs `view` once expired leases have ended and the history has what it is due.
    async fn read<T: Send + 'static>(&self, name: &Name, view: fn(&StoredQueue) -> T) -> Result<T> {
        let look = move |queue: &mut StoredQueue| (view(queue), queue.state.progress());
        let (value, mut progress) = self.engine.read(name, look).await?;
        if progress.has_expired_lease(clock(&self.engine, name, Timestamp::now())) {
            (_, progress) = self
                .change(name, Cost::default(), |queue, clock, _| queue.state.expire(clock))
                .await?;
        } else if !progress.must_record_run() {
            return Ok(value);
        }
        if progress.must_record_run() {
            self.record_run(name).await?;
        }
        Ok(self.engine.read(name, look).await?.0)
    }
}

fn clock(engine: &Engine, name: &Name, arrived: Timestamp) -> Clock {
    let now = Timestamp::now();
    let [now, arrived, available_since] =
        [now, arrived, engine.available_since(name, now)].map(Timestamp::as_microsecond);
    Clock { now, arrived, available_since }
}
