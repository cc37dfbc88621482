//! Workers' calls through the engine, and their long polls.

use std::collections::HashMap;
use std::time::Duration;

use jiff::Timestamp;
use makespan_core::model::{Name, WorkerName, invalid};
use makespan_queue::Caller;
use makespan_queue::Greeting;
use makespan_queue::{
    Ask, Claim, LeaseReport, Next, NextStatus, NodeState, Queue, QueueError, RETRY_PAUSE, TimedJob,
};
use tokio::time::Instant;

use super::entries::progress_of;
use super::{Queues, Result, StoredQueue, clock};
use crate::engine::{Cost, Room};

/// How often sleeping workers' queues are looked at, in one query for all.
const WATCH_PAUSE: Duration = Duration::from_millis(100);

/// A worker's call.
pub(crate) struct Call {
    pub identity: Identity,
    pub report: Option<LeaseReport>,
}

/// A node's call. Its identity must name the process.
pub(crate) struct NodeCall {
    pub identity: Identity,
    pub claim: Claim,
    pub state: NodeState,
    pub rerun_failed: bool,
    pub collection_seconds: f64,
}

/// What a worker asks for.
#[derive(Clone)]
pub(crate) struct Wish {
    pub most_jobs: u32,
    pub node: Option<WorkerName>,
    pub start_up_seconds: Option<f64>,
    pub keeps_set_up: bool,
    pub command: Option<WorkerName>,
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
    fn in_queue(&self, queue: &StoredQueue) -> Result<Caller<'_>> {
        if self
            .created_at
            .is_some_and(|meant| meant.as_microsecond() != queue.created_at.as_microsecond())
        {
            return Err(QueueError::Replaced(format!("{:.6}", queue.created_at)).into());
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
    /// Holds the call for up to `patience` while there is no work, or until `stopping` resolves.
    pub async fn next(
        &self,
        name: &Name,
        mut call: Call,
        wish: Wish,
        patience: Duration,
        stopping: impl Future<Output = ()>,
    ) -> Result<Next> {
        let deadline = Instant::now() + patience;
        let subscription = (!patience.is_zero()).then(|| self.waiting.subscribe(name));
        let mut stopping = std::pin::pin!(stopping);
        loop {
            let cost = call.cost(wish.most_jobs);
            let identity = call.identity.clone();
            let report = call.report.take();
            let Wish { most_jobs, node, start_up_seconds, keeps_set_up, command } = wish.clone();
            let asked = self.change(name, cost, move |queue, clock, room| {
                let caller = identity.in_queue(queue)?;
                let node = node.as_ref().map(WorkerName::as_str);
                let is_over_budget =
                    queue.state.is_over_budget(|bytes| room.grow_to(bytes).is_ok());
                let command = command.as_ref().map(WorkerName::as_str);
                let ask = Ask {
                    most_jobs,
                    node,
                    start_up_seconds,
                    keeps_set_up,
                    command,
                    is_over_budget,
                };
                Result::Ok(queue.state.next(caller, report.as_ref(), ask, clock)?)
            });
            let (next, progress) = asked.await?;
            let next = next?;
            if progress.must_record_run() {
                Box::pin(self.record_run(name)).await?;
                continue;
            }
            let Some(subscription) =
                subscription.as_ref().filter(|_| next.status == NextStatus::Wait)
            else {
                return Ok(next);
            };
            // With no room to wait here, the worker waits by itself.
            let Ok(_permit) = self.sleepers.try_take(&name.tenant, 1) else { return Ok(next) };
            let _counted = crate::metrics::Counted::new(&self.sleepers_gauge);
            let sleep = async {
                match progress.counts.queued {
                    0 if !progress.is_finished() => subscription.sleep().await,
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
    pub async fn heartbeat(
        &self,
        name: &Name,
        worker: WorkerName,
        running: Option<TimedJob>,
    ) -> Result<Option<String>> {
        let renew = move |queue: &mut StoredQueue, clock, _: &mut Room| {
            queue.state.heartbeat(worker.as_str(), running.as_ref(), clock)
        };
        Ok(self.change(name, Cost::default(), renew).await?.0)
    }

    pub async fn leave(&self, name: &Name, call: Call) -> Result<Queue> {
        self.change_and_view(name, call.cost(0), move |queue, clock, _| {
            let caller = call.identity.in_queue(queue)?;
            Ok(queue.state.leave(caller, call.report.as_ref(), clock)?)
        })
        .await
    }

    /// The node's round, unless it must ask again.
    pub async fn greet(&self, name: &Name, call: NodeCall) -> Result<Option<u32>> {
        let greet = move |queue: &mut StoredQueue, clock, room: &mut Room| {
            let NodeCall { ref identity, ref claim, state, rerun_failed, collection_seconds } =
                call;
            let Caller { name, stamp } = identity.in_queue(queue)?;
            let stamp =
                stamp.ok_or_else(|| QueueError::from(invalid!("process: expected a text")))?;
            let greeting = Greeting { name, stamp, claim, state, rerun_failed, collection_seconds };
            queue.state.greet(&greeting, clock, |bytes| Result::Ok(room.grow_to(bytes)?))
        };
        let (round, progress) = self.change(name, Cost::default(), greet).await?;
        if progress.must_record_run() {
            self.record_run(name).await?;
        }
        round
    }

    pub async fn report_error(
        &self,
        name: &Name,
        identity: Identity,
        message: String,
        key: Option<String>,
    ) -> Result<Queue> {
        self.change_and_view(name, Cost::default(), move |queue, _, room| {
            let caller = identity.in_queue(queue)?;
            // The first ones are never refused, since the verdict rests on them.
            if queue.state.errors().is_full() {
                room.grow_to(queue.state.bytes() + 1024)?;
            }
            Ok(queue.state.report_error(caller.name, &message, key.as_deref())?)
        })
        .await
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
                        .publish(name, found.get(name).and_then(|head| progress_of(head).ok()));
                }
            }
            for name in &names {
                self.engine.note_use(name);
                self.waiting.look_after(name, clock(&self.engine, name, Timestamp::now()));
            }
        }
    }
}
