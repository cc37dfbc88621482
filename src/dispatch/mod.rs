//! Which jobs a free worker gets next.
//!
//! The jobs that could take longest go first ([`order`]). A batch is as large as it can be without
//! much risk of ending after everyone else ([`pace`]), so a well-known suite takes about three
//! batches a worker, and an unknown one more. It takes every m-th job, so that one round of batches
//! shares the long ones out.
//!
//! The choice is a function of the calls so far, and reads no clock. A job costs O(log n). The
//! constants are round values from a broad optimum on real histories (`benches/dispatch.rs`).

mod estimate;
mod order;
mod pace;

use std::collections::HashSet;

pub(crate) use estimate::{Basis, Calibration, Clues, Estimate, RECENT_RUNS, Recent};

use crate::model::{JobIndex, WorkerIndex};
use order::Order;
use pace::Pace;

/// By what share of its estimate a batch may overrun, beside its jobs' own spreads: on a worker
/// that has finished one before, on a new worker, and in its guessed part.
const RISK_ON_KNOWN_WORKER: f64 = 0.2;
const RISK_ON_NEW_WORKER: f64 = 1.0;
const RISK_OF_GUESSES: f64 = 1.0;
/// In start-ups: an overrun this short is cheaper than another batch, and a batch this short is not
/// worth splitting.
const TOLERATED_OVERRUN: f64 = 2.0;
const SHORTEST_BATCH: f64 = 4.0;
/// As shares of a worker's work: the start-up until one is reported, and the most that is believed
/// while guesses have no reliable scale.
const ASSUMED_START_UP: f64 = 0.01;
const BELIEVED_START_UP: f64 = 0.03;
/// These two bound the steps of one choice.
const LONGEST_STRIDE: u32 = 128;
const MOST_MISFITS: u32 = 512;

/// Jobs and workers are numbered from 0, in the order of their arrival.
pub(crate) struct Dispatcher {
    /// The workers that are expected.
    m: u32,
    order: Order,
    pace: Pace,
    finished_jobs: u32,
    /// Whether any estimate is known to be in seconds.
    has_history: bool,
}

/// What a batch took.
pub(crate) struct Observation<'a> {
    pub seconds: f64,
    /// The jobs that succeeded, with their seconds.
    pub jobs: &'a [(JobIndex, f64)],
    pub start_up_seconds: Option<f64>,
}

/// A batch in the making, in seconds at the usual speed.
#[derive(Clone, Copy, Default)]
struct Batch {
    expected: f64,
    guessed: f64,
    variance: f64,
}

impl Dispatcher {
    pub fn new(m: u32) -> Self {
        Self {
            m,
            order: Order::default(),
            pace: Pace::default(),
            finished_jobs: 0,
            has_history: false,
        }
    }

    /// The jobs of one request.
    pub fn add(&mut self, jobs: &[(&str, Estimate)]) {
        self.has_history |= jobs.iter().any(|(_, estimate)| estimate.basis == Basis::History);
        self.order.add(jobs, self.m);
    }

    /// At least one job if any waits. `workers` is how many are there now.
    pub fn choose(&self, worker: WorkerIndex, most_jobs: u32, workers: u32) -> Vec<JobIndex> {
        let mut chosen: Vec<JobIndex> = self.order.waiting().take(1).collect();
        if most_jobs == 1 || chosen.is_empty() {
            return chosen;
        }
        let workers = workers.max(self.m);
        let fits = self.test_for_batches(worker, workers);
        let mut batch = self.with(Batch::default(), chosen[0]);
        let mut taken = HashSet::from([chosen[0]]);
        // The second pass fills up what the first has left.
        for stride in [workers.min(LONGEST_STRIDE) as usize, 1] {
            let (mut candidates, mut skip, mut misfits) = (self.order.waiting(), stride, 0);
            while chosen.len() < most_jobs as usize
                && misfits < MOST_MISFITS
                && let Some(job) = candidates.nth(std::mem::take(&mut skip))
            {
                let larger = self.with(batch, job);
                if taken.contains(&job) {
                    continue;
                }
                if fits(larger) {
                    taken.insert(job);
                    chosen.push(job);
                    (batch, skip) = (larger, stride - 1);
                } else {
                    misfits += 1;
                }
            }
        }
        chosen
    }

    fn with(&self, mut batch: Batch, job: JobIndex) -> Batch {
        let (job, scale) = (self.order.jobs[job], self.scale());
        let seconds = job.work().in_seconds(scale);
        let spread = job.spread.map_or(seconds, |spread| f64::from(spread) * scale);
        batch.expected += seconds;
        batch.guessed += if job.spread.is_none() { seconds } else { 0.0 };
        batch.variance += spread * spread;
        batch
    }

    fn test_for_batches(&self, worker: WorkerIndex, workers: u32) -> impl Fn(Batch) -> bool {
        let share = self.order.total * self.scale() / f64::from(workers);
        let mut start_up = self.pace.start_up_seconds().unwrap_or(ASSUMED_START_UP * share);
        if self.order.guesses > 0 {
            // The first batches to end are the short ones, which makes the rest look short too.
            let done = f64::from(self.finished_jobs) / f64::from(self.order.jobs.len());
            start_up = start_up.min(share * BELIEVED_START_UP.max(done.powi(4)));
        }
        let (waiting, speed) =
            (self.order.waiting_work.in_seconds(self.scale()), self.pace.speed(worker));
        let room = speed * self.pace.time_to_end(waiting, worker, workers, start_up);
        let start_up = speed * start_up;
        let risk =
            if self.pace.has_finished(worker) { RISK_ON_KNOWN_WORKER } else { RISK_ON_NEW_WORKER };
        move |batch| {
            let overrun =
                risk * batch.expected + RISK_OF_GUESSES * batch.guessed + batch.variance.sqrt();
            batch.expected + (overrun - TOLERATED_OVERRUN * start_up).max(0.0) <= room
                || batch.expected <= (SHORTEST_BATCH * start_up).min(room + start_up)
        }
    }

    /// The seconds that a unit of the estimates takes.
    fn scale(&self) -> f64 {
        self.pace.seconds_a_unit().unwrap_or(1.0)
    }

    /// The worker now holds these jobs, whether or not they were chosen here.
    pub fn start(&mut self, worker: WorkerIndex, jobs: &[JobIndex]) {
        jobs.iter().for_each(|&job| self.withdraw(job));
        self.pace.start(worker, jobs.iter().map(|&job| self.order.jobs[job].work()).sum());
    }

    /// The worker holds nothing any more.
    pub fn stop(&mut self, worker: WorkerIndex) {
        self.pace.stop(worker);
    }

    pub fn observe(&mut self, worker: WorkerIndex, batch: &Observation) {
        let jobs: Vec<_> =
            batch.jobs.iter().map(|&(job, seconds)| (self.order.jobs[job], seconds)).collect();
        self.pace.observe(worker, batch.seconds, &jobs, batch.start_up_seconds, self.m);
        self.finished_jobs += jobs.len() as u32;
        for &(job, seconds) in batch.jobs {
            self.order.correct_neighbours(job, seconds, self.scale(), self.m);
        }
    }

    pub fn put_back(&mut self, job: JobIndex) {
        self.order.put_back(job);
    }

    pub fn withdraw(&mut self, job: JobIndex) {
        self.order.withdraw(job);
    }

    /// A rough figure, which takes batches under way for half done. `None` until there is a scale.
    pub fn seconds_left(&self, workers: u32) -> Option<f64> {
        let scale = self.pace.seconds_a_unit().or(self.has_history.then_some(1.0))?;
        let work =
            self.order.waiting_work.in_seconds(scale) + self.pace.busy_work.in_seconds(scale) / 2.0;
        let workers = if workers == 0 { self.m } else { workers };
        Some(work / f64::from(workers)).filter(|seconds| seconds.is_finite())
    }
}

#[cfg(test)]
mod tests;
