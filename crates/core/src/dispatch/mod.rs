//! Which jobs a free worker gets next.
//!
//! What could take longest goes first ([`order`]). A lease is as large as it can be without much
//! risk of ending after everyone else ([`size`]), by what the run has shown so far ([`pace`]). It
//! holds jobs and whole groups, or a piece of one group ([`choice`], [`runs`]).
//!
//! The choice is a function of the calls so far, and reads no clock. A job costs O(log n). The
//! constants are round values from a broad optimum on real histories (`benches/dispatch`).

mod choice;
mod estimate;
mod group;
mod job;
mod line;
mod neighbours;
mod order;
mod pace;
mod runs;
mod size;
#[cfg(test)]
mod tests;
mod trail;
mod work;

pub use estimate::{Basis, Calibration, Clues, Estimate, RECENT_RUNS, Recent};

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::model::{GroupIndex, JobIndex, WorkerIndex};
use choice::Choice;
use group::Group;
use line::Item;
use order::Order;
use pace::{Finished, Pace};
use runs::Runs;
use size::Sizing;
use trail::{Step, Trail};
use work::{Median, Work};

/// As shares of a worker's work: the start-up until one is reported, and the most that is believed
/// while guesses have no reliable scale.
const ASSUMED_START_UP: f64 = 0.01;
const BELIEVED_START_UP: f64 = 0.03;

pub struct Dispatcher {
    order: Order,
    pace: Pace,
    finished_jobs: u32,
    start_ups: Median,
    /// For each group of a lease.
    set_ups: Median,
    trail: Trail,
    /// Waiting jobs that go before all others of their priority.
    leading: BTreeSet<(Reverse<i8>, JobIndex)>,
    /// Whether any estimate is known to be in seconds.
    has_history: bool,
}

pub struct NewWork<'a> {
    pub id: &'a str,
    pub estimate: Estimate,
    pub group: Option<GroupIndex>,
    /// Whether it belongs right after the job before it.
    pub follows: bool,
}

/// A free worker.
#[derive(Clone, Copy)]
pub struct FreeWorker {
    pub worker: WorkerIndex,
    pub most_jobs: u32,
    /// How many workers are there now.
    pub workers: u32,
    /// What it says that a lease costs it.
    pub start_up_seconds: Option<f64>,
    /// Whether more of the group in which its last lease ended costs it no set-up.
    pub keeps_set_up: bool,
}

/// What a lease took.
pub struct Observation<'a> {
    pub seconds: f64,
    /// The jobs that succeeded, with their seconds.
    pub jobs: &'a [(JobIndex, f64)],
    /// What it took beyond its jobs, where all were timed.
    pub overhead_seconds: Option<f64>,
    /// What its worker says that a lease costs. The rest of the overhead is then set-up.
    pub start_up_seconds: Option<f64>,
}

impl Dispatcher {
    /// `m` workers are expected.
    pub fn new(m: u32) -> Self {
        Self {
            order: Order::new(m),
            pace: Pace::default(),
            finished_jobs: 0,
            start_ups: Median::default(),
            set_ups: Median::default(),
            trail: Trail::default(),
            leading: BTreeSet::new(),
            has_history: false,
        }
    }

    pub fn add_group(&mut self, priority: i8) -> GroupIndex {
        self.order.groups.push(Group { priority, ..Group::default() })
    }

    /// The jobs of one request.
    pub fn add(&mut self, jobs: &[NewWork]) {
        self.has_history |= jobs.iter().any(|job| job.estimate.basis == Basis::History);
        self.order.add(jobs);
    }

    pub fn highest_priority(&self) -> Option<i8> {
        self.order.highest_priority()
    }

    /// At least one job if any waits, unless the worker keeps set-ups and all are better left to others.
    pub fn choose(&self, asking: FreeWorker) -> Vec<JobIndex> {
        if let Some(jobs) = self.leading_jobs(asking.most_jobs as usize) {
            return jobs;
        }
        if asking.keeps_set_up {
            let (order, trail, sizing) = (&self.order, &self.trail, &self.sizing(asking));
            let runs = Runs {
                order,
                trail,
                sizing,
                worker: asking.worker,
                most_jobs: asking.most_jobs as usize,
            };
            return Choice::new(order, sizing, asking.most_jobs).make_beside(runs);
        }
        match self.order.lines().flat_map(|line| line.items()).next() {
            None => Vec::new(),
            Some(Item::Job(job)) if asking.most_jobs == 1 => vec![job],
            Some(Item::Group(group)) if asking.most_jobs == 1 => {
                Vec::from_iter(self.order.groups[group].waiting.first().map(|key| key.of))
            }
            Some(first) => {
                Choice::new(&self.order, &self.sizing(asking), asking.most_jobs).make(first)
            }
        }
    }

    /// Those of one group, each with its whole stretch.
    fn leading_jobs(&self, most_jobs: usize) -> Option<Vec<JobIndex>> {
        let &(priority, first) =
            self.leading.first().filter(|it| Some(it.0.0) == self.highest_priority())?;
        let group = self.order.jobs[first].group;
        let is_alike = |&&(own, job): &&(_, JobIndex)| {
            job == first
                || own == priority && group.get().is_some() && self.order.jobs[job].group == group
        };
        let mut jobs = Vec::new();
        for &(_, job) in self.leading.iter().take_while(is_alike) {
            if jobs.last() < Some(&job) && jobs.len() < most_jobs {
                jobs.extend(self.order.stretch_from(self.order.start_of_stretch(job, usize::MAX)));
            }
        }
        jobs.truncate(most_jobs);
        Some(jobs)
    }

    /// All jobs wait again, and these go first.
    pub fn begin_round(&mut self, leading: &[JobIndex]) {
        self.trail.begin_round();
        self.leading = leading.iter().map(|&job| self.leading_key(job)).collect();
    }

    fn leading_key(&self, job: JobIndex) -> (Reverse<i8>, JobIndex) {
        (
            Reverse(
                self.order.jobs[job].group.get().map_or(0, |it| self.order.groups[it].priority),
            ),
            job,
        )
    }

    fn sizing(&self, asking: FreeWorker) -> Sizing {
        let workers = asking.workers.max(self.order.m);
        let scale = self.scale();
        let share = self.order.total * scale / f64::from(workers);
        let start_up = self.start_up(asking, share);
        let waiting = self.order.waiting_work.in_seconds(scale);
        let speed = self.pace.speed(asking.worker);
        Sizing {
            workers,
            is_new_worker: !self.pace.has_finished(asking.worker),
            seconds_per_unit: scale,
            sure_seconds_per_unit: if self.has_history { scale.min(1.0) } else { scale },
            room: speed * self.pace.time_to_end(waiting, asking.worker, workers, start_up),
            share,
            share_left: self.work_left().in_seconds(scale) / f64::from(workers),
            start_up: speed * start_up,
            usual_set_up: self.set_ups.get().unwrap_or(0.0),
            mean_group: self.order.mean_group(),
        }
    }

    fn start_up(&self, asking: FreeWorker, share: f64) -> f64 {
        let seconds =
            asking.start_up_seconds.or(self.start_ups.get()).unwrap_or(ASSUMED_START_UP * share);
        if self.order.guesses == 0 {
            return seconds;
        }
        // The first batches to end are the short ones, which makes the rest look short too.
        let done = f64::from(self.finished_jobs) / f64::from(self.order.jobs.len());
        seconds.min(share * BELIEVED_START_UP.max(done.powi(4)))
    }

    /// It takes the leases under way for half done.
    fn work_left(&self) -> Work {
        self.order.waiting_work + self.pace.busy_work * 0.5
    }

    /// The seconds that a unit of the estimates takes.
    fn scale(&self) -> f64 {
        self.pace.seconds_per_unit().unwrap_or(1.0)
    }

    /// The worker now holds these jobs, whether or not they were chosen here.
    pub fn start(&mut self, worker: WorkerIndex, jobs: &[JobIndex]) {
        for &job in jobs {
            self.withdraw(job);
        }
        let work = jobs.iter().map(|&job| self.order.load_of(Item::Job(job)).work());
        self.pace.start(worker, work.sum());
        let Some(&last) = jobs.last() else { return };
        let group = self.order.jobs[last].group.get();
        let has_more = group.is_some_and(|group| !self.order.groups[group].waiting.is_empty());
        self.trail.start(worker, last, group, has_more);
        if let Some(group) = group {
            self.order.groups[group].holder = Some(worker);
        }
    }

    /// The worker holds nothing any more.
    pub fn stop(&mut self, worker: WorkerIndex) {
        self.pace.stop(worker);
        self.trail.stop(worker);
        if let Some(Step { group: Some(group), .. }) = self.trail.step_of(worker)
            && self.order.groups[group].holder == Some(worker)
        {
            self.order.groups[group].holder = None;
        }
    }

    pub fn observe(&mut self, worker: WorkerIndex, lease: &Observation) {
        let finished = |&(job, seconds): &(JobIndex, f64)| Finished {
            job: self.order.jobs[job],
            reliance: self.order.neighbours.correction(job).reliance(),
            seconds,
        };
        let jobs = Vec::from_iter(lease.jobs.iter().map(finished));
        self.pace.observe(worker, lease.seconds, &jobs, self.order.m);
        match (lease.overhead_seconds, lease.start_up_seconds) {
            (Some(overhead), Some(start_up)) => {
                self.price_set_up(worker, &jobs, (overhead - start_up).max(0.0))
            }
            (Some(overhead), None) => self.start_ups.add(overhead),
            (None, _) => {}
        }
        self.finished_jobs = self.finished_jobs.saturating_add(jobs.len() as u32);
        self.order.seconds_per_unit = self.scale();
        for &(job, seconds) in lease.jobs {
            self.order.learn(job, seconds);
        }
    }

    fn price_set_up(&mut self, worker: WorkerIndex, jobs: &[Finished], seconds: f64) {
        let groups = Vec::from_iter(jobs.chunk_by(|a, b| a.job.group == b.job.group));
        // A worker that goes on with its group may have kept the set-up, which says nothing of its price.
        if let Some(Step { group: Some(group), group_before: Some(before), .. }) =
            self.trail.step_of(worker)
            && (group, groups.len()) == (before, 1)
            && self.order.groups[group]
                .set_up_seconds
                .is_some_and(|it| seconds < f64::from(it) / 2.0)
        {
            return;
        }
        if !groups.is_empty() {
            self.set_ups.add(seconds / groups.len() as f64);
        }
        if let [only] = groups[..]
            && let Some(group) = only[0].job.group.get()
        {
            self.order.groups[group].set_up_seconds = Some(seconds as f32);
        }
    }

    pub fn put_back(&mut self, job: JobIndex) {
        self.order.put_back(job);
    }

    pub fn withdraw(&mut self, job: JobIndex) {
        self.order.withdraw(job);
        if !self.leading.is_empty() {
            self.leading.remove(&self.leading_key(job));
        }
    }

    /// A rough figure. `None` until there is a scale.
    pub fn seconds_left(&self, workers: u32) -> Option<f64> {
        let scale = self.pace.seconds_per_unit().or(self.has_history.then_some(1.0))?;
        let workers = if workers == 0 { self.order.m } else { workers };
        Some(self.work_left().in_seconds(scale) / f64::from(workers))
            .filter(|seconds| seconds.is_finite())
    }
}
