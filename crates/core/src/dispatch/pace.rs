//! How fast the run goes, from the seconds that workers report: what a unit of the estimates takes,
//! how fast each worker is, and when it will be free.
//!
//! It reads no clock. Its time is the latest end of a batch, which is that batch's start, in this
//! same time, plus its reported seconds.

use std::collections::BTreeSet;

use super::job::Job;
use super::work::{Rate, Work};
use crate::model::{Chunked, WorkerIndex};

/// A worker's speed is only partly believed, as this power: its jobs may have been unusual.
const TRUST_IN_SPEED: f64 = 0.7;
/// A worker that seems very fast has more likely met jobs that were skipped. Giving a slow one
/// too little costs less than giving a fast one too much.
const SLOWEST: f64 = 0.1;
const FASTEST: f64 = 2.0;
/// One job says no more of a worker's speed than that it took this many times its batch's rate.
const OUTLIER: f64 = 2.0;
/// A batch that is overdue is taken to need this share of its estimate still.
const OVERDUE: f64 = 0.05;
/// With more busy workers, this many stand for all.
const SAMPLE: usize = 128;

/// A job that has succeeded.
pub(super) struct Finished {
    pub job: Job,
    /// How much of what was expected of it rested on its estimate alone.
    pub reliance: f64,
    pub seconds: f64,
}

#[derive(Clone, Copy, Default)]
struct Worker {
    started_at: f64,
    batch: Work,
    has_finished: bool,
    /// On the jobs that were not guessed.
    rate: Rate,
}

#[derive(Default)]
pub(super) struct Pace {
    now: f64,
    workers: Chunked<Worker, WorkerIndex>,
    busy: BTreeSet<WorkerIndex>,
    pub busy_work: Work,
    /// Of about the last round of batches: the jobs that are left are like those.
    recent: Rate,
    /// The sum of the workers' rates.
    overall: Rate,
}

impl Pace {
    pub fn seconds_per_unit(&self) -> Option<f64> {
        self.recent.get()
    }

    pub fn has_finished(&self, worker: WorkerIndex) -> bool {
        self.workers.get(worker).is_some_and(|worker| worker.has_finished)
    }

    pub fn speed(&self, worker: WorkerIndex) -> f64 {
        let own = self.workers.get(worker).and_then(|worker| worker.rate.get());
        let Some((own, all)) = own.zip(self.overall.get()) else { return 1.0 };
        libm::pow(all / own, TRUST_IN_SPEED).clamp(SLOWEST, FASTEST)
    }

    pub fn start(&mut self, worker: WorkerIndex, batch: Work) {
        while self.workers.end() <= worker {
            self.workers.push(Worker::default());
        }
        let own = &mut self.workers[worker];
        own.started_at = self.now;
        own.batch = batch;
        self.busy.insert(worker);
        self.busy_work += batch;
    }

    pub fn stop(&mut self, worker: WorkerIndex) {
        if self.busy.remove(&worker) {
            self.busy_work -= self.workers[worker].batch;
        }
    }

    /// The worker's batch took `seconds`.
    pub fn observe(&mut self, worker: WorkerIndex, seconds: f64, jobs: &[Finished], m: u32) {
        let own = &mut self.workers[worker];
        self.now = self.now.max(own.started_at + seconds);
        own.has_finished = true;

        // One job is too little to go by, so short batches push out less.
        let kept = 1.0 - 1.0 / f64::from(m.max(2)).max(32.0 / jobs.len() as f64);
        self.recent = Rate { seconds: self.recent.seconds * kept, units: self.recent.units * kept };
        let mut batch = Rate::default();
        for &Finished { job, reliance, seconds } in jobs {
            let weight = reliance * reliance;
            self.recent.add(weight * seconds, weight * f64::from(job.size));
            if !job.is_guessed() {
                batch.add(seconds, job.size.into());
            }
        }
        let Some(usual) = batch.get() else { return };
        for Finished { job, seconds, .. } in jobs.iter().filter(|one| !one.job.is_guessed()) {
            let seconds = seconds.min(OUTLIER * usual * f64::from(job.size));
            own.rate.add(seconds, job.size.into());
            self.overall.add(seconds, job.size.into());
        }
    }

    /// In how many seconds all would end together, if `waiting` seconds of work could be poured
    /// over `workers` workers, of which `asking` and all who are not busy can begin now.
    pub fn time_to_end(
        &self,
        waiting: f64,
        asking: WorkerIndex,
        workers: u32,
        start_up: f64,
    ) -> f64 {
        let seconds_per_unit = self.seconds_per_unit().unwrap_or(1.0);
        let sample = self.busy.iter().step_by(self.busy.len().div_ceil(SAMPLE).max(1)).map(|&at| {
            let worker = self.workers[at];
            let speed = self.speed(at);
            let needed = worker.batch.in_seconds(seconds_per_unit) / speed + start_up;
            ((worker.started_at + needed - self.now).max(OVERDUE * needed), speed)
        });
        let mut free_after: Vec<(f64, f64)> = sample.collect();
        free_after.sort_by(|a, b| a.0.total_cmp(&b.0));
        let stands_for = self.busy.len() as f64 / free_after.len() as f64;
        let idle = workers.saturating_sub(self.busy.len() as u32 + 1);
        let mut work = waiting;
        let mut speeds = self.speed(asking) + f64::from(idle);
        for (seconds, speed) in free_after {
            if seconds > work / speeds {
                break;
            }
            work += stands_for * speed * seconds;
            speeds += stands_for * speed;
        }
        work / speeds
    }
}
