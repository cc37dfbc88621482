//! Queues: jobs that workers take when they are free, under leases.
//!
//! [`Ledger`] is a queue in memory: [`calls`] decides, and records [`event`]s. This file runs those
//! calls through the engine, holds long polls, and ties a queue to its history.

mod adding;
mod api;
mod arrivals;
mod backlog;
mod board;
mod calls;
mod choosing;
mod error;
mod event;
mod leases;
mod ledger;
mod listing;
mod local;
mod progress;
mod renewals;
mod reports;
mod reruns;
mod roster;
mod stopwatch;
mod stored;
mod teaching;
#[cfg(test)]
mod tests;
mod timeline;
mod waiting;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

pub(crate) use crate::model::NewJob;
pub use api::*;
pub(crate) use board::Board;
pub(crate) use calls::{Ask, Clock};
pub(crate) use error::QueueError;
pub(crate) use ledger::Ledger;
pub(crate) use listing::Filter;
pub(crate) use local::LocalQueue;
pub(crate) use reports::MAX_MESSAGE_BYTES;
pub(crate) use stored::Stored;

use crate::dispatch::Recent;
use crate::engine::{self, Cost, Engine, Room, compute};
use crate::histories::Histories;
use crate::model::{Name, Whole, WorkerName, differences, quoted};
use crate::shares::Pool;
use calls::Caller;
use progress::{Params, Progress};
use waiting::Waiting;

type Result<T> = std::result::Result<T, QueueError>;

pub(crate) const MAX_QUEUE_JOBS: usize = 1_000_000;
pub(crate) const MAX_LEASE_JOBS: u32 = 10_000;

pub(crate) type LeaseSeconds = Whole<1, 86_400>;
pub(crate) type Retries = Whole<0, 10>;
pub(crate) type FailureLimit = Whole<1, { MAX_QUEUE_JOBS as u64 }>;

/// How often sleeping workers' queues are looked at, in one query for all.
const WATCH_PAUSE: Duration = Duration::from_millis(100);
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

/// A worker's call.
pub(crate) struct Call {
    pub identity: Identity,
    pub report: Option<LeaseReport>,
}

/// What a worker asks for.
#[derive(Clone)]
pub(crate) struct Wish {
    pub most_jobs: u32,
    pub node: Option<WorkerName>,
    pub start_up_seconds: Option<f64>,
}

#[derive(Clone)]
pub(crate) struct Identity {
    pub worker: WorkerName,
    /// Tells apart two processes that use one name.
    pub process: Option<WorkerName>,
    /// Of the queue that the worker means.
    pub created_at: Option<Timestamp>,
}

impl Identity {
    fn in_queue(&self, queue: &Stored) -> Result<Caller<'_>> {
        if self
            .created_at
            .is_some_and(|meant| meant.as_microsecond() != queue.created_at.as_microsecond())
        {
            return Err(QueueError::Replaced(format!("{:.6}", queue.created_at)));
        }
        // With the time, so that a lease's text does not recur in a queue that is made anew.
        let time = queue.created_at.as_microsecond() as u32;
        let stamp =
            self.process.as_ref().map(|text| crc32fast::hash(text.as_str().as_bytes()) ^ time);
        Ok(Caller { name: self.worker.as_str(), stamp })
    }
}

impl Call {
    fn cost(&self, most_jobs: u32) -> Cost {
        let jobs = self.report.iter().flat_map(|report| &report.jobs);
        let bytes = jobs
            .clone()
            .map(|job| (72 + job.id.len() + job.message.as_ref().map_or(0, String::len)) as u64)
            .sum();
        Cost { bytes, items: jobs.count() + most_jobs.min(1000) as usize }
    }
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

    /// The queue, and whether this call created it. No id may occur twice.
    pub async fn create(
        &self,
        name: &Name,
        options: QueueOptions,
        jobs: Arc<[NewJob]>,
    ) -> Result<(Queue, bool)> {
        let mut is_new = false;
        match self.engine.entry(name).await {
            Err(engine::Error::NotFound(..)) => {
                is_new = self.create_new(name, options.clone(), jobs.clone()).await?
            }
            found => drop(found?),
        }
        if !is_new {
            let difference =
                self.change(name, cost_of(&jobs), move |queue, _, _| match &queue.ledger.options {
                    has if *has != options => Some(differences(has, &options)),
                    _ => queue.ledger.first_difference(&jobs, queue.first_jobs),
                });
            if let (Some(difference), _) = difference.await? {
                let id = quoted(name.id.as_str());
                return Err(QueueError::IdConflict(format!(
                    "id: queue {id} exists, and differs: {difference}"
                )));
            }
        }
        Ok((self.read(name, Stored::view).await?, is_new))
    }

    async fn create_new(
        &self,
        name: &Name,
        options: QueueOptions,
        jobs: Arc<[NewJob]>,
    ) -> Result<bool> {
        let history = stored::history_name(name, options.history.as_deref());
        let past = self.past(history.as_ref(), &jobs).await?;
        let params = Params { options: options.clone(), first_jobs: jobs.len() as u32 };
        let built = compute(10 * jobs.len(), move || -> Result<_> {
            let mut ledger = Ledger::new(options);
            let new = ledger.new_among(&jobs, &past)?;
            let final_bytes = ledger.final_bytes_with(&new);
            ledger.add(&new, Timestamp::now().as_microsecond());
            Ok((ledger.changes(), final_bytes))
        });
        let (first, final_bytes) = built.await??;
        self.engine.check_size(&name.tenant, final_bytes)?;
        let (_, is_new) =
            self.engine.create(name.clone(), serde_json::json!(params).to_string(), first).await?;
        if let Some(history) = history {
            // Only so that it is listed at once: it is made anyway when the queue ends.
            let _ = self.histories.ensure(&history).await;
        }
        Ok(is_new)
    }

    async fn past(&self, history: Option<&Name>, jobs: &Arc<[NewJob]>) -> Result<Vec<Recent>> {
        let Some(history) = history else { return Ok(Vec::new()) };
        Ok(self.histories.recent(history, jobs.clone(), |job| job.id.as_str()).await?)
    }

    /// All of the new jobs or none. No id may occur twice.
    pub async fn add(&self, name: &Name, jobs: Arc<[NewJob]>) -> Result<Queue> {
        let history = self.engine.read(name, |queue: &mut Stored| queue.history()).await?;
        let past = self.past(history.as_ref(), &jobs).await?;
        self.change_and_view(name, cost_of(&jobs), move |Stored { ledger, .. }, clock, room| {
            let new = ledger.new_among(&jobs, &past)?;
            if let Some(first) = new.first() {
                if !ledger.is_open {
                    return Err(QueueError::Closed(first.job.id.as_str().into()));
                }
                room.grow_to(ledger.final_bytes_with(&new))?;
            }
            ledger.add(&new, clock.now);
            Ok(())
        })
        .await
    }

    pub async fn close(&self, name: &Name) -> Result<Queue> {
        self.change_and_view(name, Cost::default(), |queue, _, _| {
            queue.ledger.close();
            Ok(())
        })
        .await
    }

    /// Holds the call for up to `patience` while there is no work, or until `stopping` resolves.
    pub async fn next(
        &self,
        name: &Name,
        mut call: Call,
        wish: Wish,
        patience: Duration,
        stopping: impl Future<Output = ()>,
    ) -> Result<Next> {
        let (deadline, seat) =
            (Instant::now() + patience, (!patience.is_zero()).then(|| self.waiting.seat(name)));
        let mut stopping = std::pin::pin!(stopping);
        loop {
            let (cost, identity, report) =
                (call.cost(wish.most_jobs), call.identity.clone(), call.report.take());
            let Wish { most_jobs, node, start_up_seconds } = wish.clone();
            let asked = self.change(name, cost, move |queue, clock, room| {
                let caller = identity.in_queue(queue)?;
                let (node, is_cramped) =
                    (node.as_ref().map(WorkerName::as_str), queue.ledger.is_cramped(room));
                let ask = Ask { most_jobs, node, start_up_seconds, is_cramped };
                queue.ledger.next(caller, report.as_ref(), ask, clock)
            });
            let (next, progress) = asked.await?;
            let next = next?;
            if progress.must_teach() {
                Box::pin(self.teach(name)).await?;
                continue;
            }
            if next.status == NextStatus::Wait {
                self.engine.note_use(name);
            }
            let Some(seat) = seat.as_ref().filter(|_| next.status == NextStatus::Wait) else {
                return Ok(next);
            };
            // With no room to wait here, the worker waits by itself.
            let Ok(_permit) = self.sleepers.try_take(&name.tenant, 1) else { return Ok(next) };
            let _counted = crate::metrics::Counted::new(&self.sleepers_gauge);
            let sleep = async {
                match progress.counts.queued {
                    0 => seat.sleep().await,
                    _ => tokio::time::sleep(RETRY_PAUSE).await,
                }
            };
            tokio::select! {
                () = sleep => {}
                () = tokio::time::sleep_until(deadline) => return Ok(next),
                () = &mut stopping => return Ok(next),
            }
        }
    }

    /// The worker's lease, if it still has it.
    pub async fn heartbeat(&self, name: &Name, worker: WorkerName) -> Result<Option<String>> {
        let renew = move |queue: &mut Stored, clock, _: &mut Room| {
            queue.ledger.heartbeat(worker.as_str(), clock)
        };
        Ok(self.change(name, Cost::default(), renew).await?.0)
    }

    pub async fn leave(&self, name: &Name, call: Call) -> Result<Queue> {
        self.change_and_view(name, call.cost(0), move |queue, clock, _| {
            let caller = call.identity.in_queue(queue)?;
            queue.ledger.leave(caller, call.report.as_ref(), clock)
        })
        .await
    }

    pub async fn report_error(
        &self,
        name: &Name,
        identity: Identity,
        message: String,
    ) -> Result<Queue> {
        self.change_and_view(name, Cost::default(), move |queue, _, _| {
            let caller = identity.in_queue(queue)?;
            queue.ledger.report_error(caller.name, &message)
        })
        .await
    }

    pub async fn rerun(&self, name: &Name, reruns: u32) -> Result<Queue> {
        // Reading also finishes what is only due, so that the verdict is there.
        let jobs = self.read(name, |queue| queue.ledger.board.jobs.len()).await?;
        let cost = Cost { bytes: 0, items: jobs as usize };
        self.change_and_view(name, cost, move |queue, _, _| queue.ledger.rerun(reruns)).await
    }

    pub async fn get(&self, name: &Name) -> Result<Queue> {
        self.read(name, Stored::view).await
    }

    /// A snapshot, and the verdict.
    pub async fn board(&self, name: &Name) -> Result<(Board, Option<Verdict>)> {
        self.read(name, |queue| (queue.ledger.board.clone(), queue.ledger.progress().verdict()))
            .await
    }

    pub async fn delete(&self, name: &Name) -> Result<()> {
        self.engine.delete(name).await?;
        self.waiting.publish(name, None);
        Ok(())
    }

    /// Wakes sleeping workers for leases that expire, and for work from other replicas. Never returns.
    pub async fn watch(&self) {
        loop {
            tokio::time::sleep(WATCH_PAUSE).await;
            let names = self.waiting.names();
            if self.engine.is_shared()
                && !names.is_empty()
                && let Ok(entries) = self.engine.entries(&names).await
            {
                let found: HashMap<_, _> =
                    entries.iter().map(|entry| (&entry.name, &entry.head)).collect();
                for name in &names {
                    self.waiting
                        .publish(name, found.get(name).and_then(|head| Progress::of(head).ok()));
                }
            }
            for name in &names {
                self.engine.note_use(name);
                self.waiting.look_after(name, clock(&self.engine, name, Timestamp::now()));
            }
        }
    }

    /// Runs `change` in its turn, and tells those who wait.
    async fn change<T: Send + 'static>(
        &self,
        name: &Name,
        cost: Cost,
        change: impl FnOnce(&mut Stored, Clock, &mut Room) -> T + Send + 'static,
    ) -> Result<(T, Progress)> {
        let (engine, waiting, arrived) =
            (self.engine.clone(), self.waiting.clone(), Timestamp::now());
        let changed = self.engine.write(name, cost, move |queue: &mut Stored, room| {
            let clock = clock(&engine, &queue.name, arrived);
            let value = change(queue, clock, room);
            let progress = queue.ledger.progress();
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
        change: impl FnOnce(&mut Stored, Clock, &mut Room) -> Result<()> + Send + 'static,
    ) -> Result<Queue> {
        let and_view = |queue: &mut Stored, clock, room: &mut Room| {
            change(queue, clock, room).map(|()| queue.view())
        };
        match self.change(name, cost, and_view).await? {
            (Ok(_), progress) if progress.must_teach() => self.get(name).await,
            (view, _) => view,
        }
    }

    /// Runs `view` once expired leases have ended and the history has what it is due.
    async fn read<T: Send + 'static>(&self, name: &Name, view: fn(&Stored) -> T) -> Result<T> {
        let look = move |queue: &mut Stored| (view(queue), queue.ledger.progress());
        let (value, mut progress) = self.engine.read(name, look).await?;
        if progress.has_expired_lease(clock(&self.engine, name, Timestamp::now())) {
            (_, progress) = self
                .change(name, Cost::default(), |queue, clock, _| queue.ledger.expire(clock))
                .await?;
        } else if !progress.must_teach() {
            return Ok(value);
        }
        if progress.must_teach() {
            self.teach(name).await?;
        }
        Ok(self.engine.read(name, look).await?.0)
    }
}

fn cost_of(jobs: &[NewJob]) -> Cost {
    Cost {
        bytes: jobs
            .iter()
            .map(|job| (64 + job.id.as_str().len() + job.group().map_or(0, str::len)) as u64)
            .sum(),
        items: jobs.len(),
    }
}

fn clock(engine: &Engine, name: &Name, arrived: Timestamp) -> Clock {
    let now = Timestamp::now();
    let [now, arrived, available_since] =
        [now, arrived, engine.available_since(name, now)].map(Timestamp::as_microsecond);
    Clock { now, arrived, available_since }
}
