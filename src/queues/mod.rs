//! What requests to a queue mean.
//!
//! [`Queues`] runs the calls of a [`makespan_queue::QueueState`] through the engine: [`filling`] for
//! those who bring jobs, [`serving`] for workers, and [`recording`] for a queue's history.

mod backlog;
mod entries;
mod filling;
mod recording;
mod serving;
mod stored;
mod waiting;

use std::sync::Arc;

use jiff::Timestamp;
use makespan_core::model::Name;
use makespan_queue::{Clock, Progress, Queue, QueueError, QueueTables, Verdict};

pub(crate) use entries::listed;
pub(crate) use serving::{Call, Identity, NodeCall, Wish};
pub(crate) use stored::StoredQueue;

use crate::differences::Differences;
use crate::engine::{self, Cost, Engine, Room};
use crate::histories::Histories;
use crate::shares::Pool;
use waiting::Waiting;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Refused(#[from] QueueError),
    #[error("id: queue {0} exists, and differs: {1}")]
    OtherOptions(String, Differences),
    #[error(transparent)]
    Engine(#[from] engine::Error),
}

type Result<T> = std::result::Result<T, Error>;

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
                    .rerun(reruns, |bytes| room.grow_to(bytes).map_err(Error::from))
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
