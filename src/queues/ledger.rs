//! A queue in memory, and how each event changes it. `calls.rs` decides which events happen.

use std::collections::BTreeSet;

use super::arrivals::Arrivals;
use super::board::{Attempt, Board, Job, Lease};
use super::error::Damage;
use super::event::{Event, JobResult, Micros};
use super::renewals::Renewals;
use super::{Counts, JobOutcome, JobState, QueueOptions};
use crate::dispatch::{Calibration, Dispatcher, Estimate, Observation};
use crate::model::{AttemptIndex, Chunked, JobIndex, LeaseIndex, Link, TextIndex, WorkerIndex};
use crate::store::Records;

/// A job whose lease has expired this often has failed.
const MAX_LOSSES: u8 = 3;

#[derive(Clone, Copy, Default)]
pub(super) struct Worker {
    pub lease: Option<LeaseIndex>,
    /// How many jobs of that lease are still its to finish.
    pub held: u32,
    /// The jobs that it has released, less those that it has run.
    pub excess_releases: i64,
    pub is_present: bool,
}

pub(crate) struct Ledger {
    pub(super) options: QueueOptions,
    pub(super) board: Board,
    pub(super) id_index: TextIndex<JobIndex>,
    pub(super) worker_index: TextIndex<WorkerIndex>,
    pub(super) workers: Chunked<Worker, WorkerIndex>,
    pub(super) present_workers: u32,
    pub(super) renewals: Renewals,
    counts: Counts,
    pub(super) is_open: bool,
    pub(super) is_taught: bool,

    /// A queued job is in one of these three. A lost one may have killed its worker.
    pub(super) dispatcher: Dispatcher,
    pub(super) lost: BTreeSet<JobIndex>,
    /// The worker on which it failed, and the job.
    pub(super) to_retry: BTreeSet<(WorkerIndex, JobIndex)>,

    pub(super) arrivals: Arrivals,
    pub(super) releases: u64,
    pub(super) joins: u64,
    pub(super) calibration: Calibration,
    /// Of the jobs since the last `Added`.
    arriving: Vec<Estimate>,
    pub(super) unstored: Records,
    pub(super) uncounted_expiries: u64,
}

impl Ledger {
    pub fn new(options: QueueOptions) -> Self {
        Self {
            board: Board::default(),
            id_index: TextIndex::default(),
            worker_index: TextIndex::default(),
            workers: Chunked::default(),
            present_workers: 0,
            renewals: Renewals::default(),
            counts: Counts::default(),
            is_open: options.open,
            is_taught: options.history.is_none(),
            dispatcher: Dispatcher::new(options.m),
            lost: BTreeSet::new(),
            to_retry: BTreeSet::new(),
            arrivals: Arrivals::default(),
            releases: 0,
            joins: 0,
            calibration: Calibration::default(),
            arriving: Vec::new(),
            unstored: Records::default(),
            uncounted_expiries: 0,
            options,
        }
    }

    pub(super) fn record(&mut self, event: Event) {
        event.encode(self.unstored.next());
        self.apply(event).expect("a call only records what can be applied");
    }

    pub(super) fn apply(&mut self, event: Event) -> Result<(), Damage> {
        match event {
            Event::Job { id, size, estimate } => {
                self.id_index.add(&mut self.board.ids, id);
                self.calibration.add(size, estimate);
                self.arriving.push(estimate);
            }
            Event::Added { at } => self.enqueue(at),
            Event::Closed => self.is_open = false,
            Event::Joined { name } => {
                let worker =
                    self.worker_index.find(&self.board.worker_names, name).unwrap_or_else(|| {
                        self.workers.push(Worker::default());
                        self.worker_index.add(&mut self.board.worker_names, name)
                    });
                self.set_present(worker, true);
                self.joins += 1;
            }
            Event::Leased { worker, nonce, at, jobs } => self.lease(worker, nonce, at, &jobs)?,
            Event::Renewed { worker, at } => {
                self.renewals.apply_logged(worker, at).ok_or(Damage::NoLease(worker))?
            }
            Event::Reported { lease, seconds, results } => {
                self.take_report(lease, seconds, &results)?
            }
            Event::Expired { worker, at } => self.take_back(worker, at, Self::lose)?,
            Event::Left { worker, at } => self.take_back(worker, at, Self::release)?,
            Event::Taught => self.is_taught = true,
        }
        Ok(())
    }

    /// As clients see them.
    pub(super) fn counts(&self) -> Counts {
        let Counts { queued, .. } = self.counts;
        if self.board.is_halted {
            Counts { queued: 0, cancelled: queued, ..self.counts }
        } else {
            self.counts
        }
    }

    fn enqueue(&mut self, at: Option<Micros>) {
        self.arrivals.add(self.board.jobs.end(), at);
        let estimates = std::mem::take(&mut self.arriving);
        let Board { ids, jobs, .. } = &mut self.board;
        let mut new = Vec::with_capacity(estimates.len());
        for estimate in estimates {
            let (last, state) = (Link::none(), JobState::Queued);
            let job =
                Job { estimate: estimate.value, last, state, attempts: 0, failures: 0, losses: 0 };
            new.push((&ids[jobs.push(job)], estimate));
        }
        self.counts.queued += new.len() as u32;
        self.dispatcher.add(&new);
    }

    /// The only place where a job changes its state. It keeps the counts and the lines in step.
    fn set_state(&mut self, index: JobIndex, state: JobState) {
        let job = self.board.jobs[index];
        let last_worker = job.last.get().map(|attempt| self.board.worker_of(attempt));
        let retry = last_worker.map(|worker| (worker, index));
        if job.state == JobState::Queued {
            self.dispatcher.withdraw(index);
            self.lost.remove(&index);
            retry.map(|retry| self.to_retry.remove(&retry));
        }
        match retry {
            _ if state != JobState::Queued => {}
            _ if job.losses > 0 => _ = self.lost.insert(index),
            Some(retry) => _ = self.to_retry.insert(retry),
            None => self.dispatcher.put_back(index),
        }
        *self.counts.of(job.state) -= 1;
        *self.counts.of(state) += 1;
        self.board.jobs[index].state = state;
        self.board.is_halted =
            self.options.max_failures.is_some_and(|most| self.counts.failed >= most);
        self.arrivals.note(index, &self.board);
    }

    fn set_present(&mut self, worker: WorkerIndex, is_present: bool) {
        let was_present = std::mem::replace(&mut self.workers[worker].is_present, is_present);
        self.present_workers =
            self.present_workers + u32::from(is_present) - u32::from(was_present);
    }

    fn lease(
        &mut self,
        worker: WorkerIndex,
        nonce: u32,
        at: Micros,
        jobs: &[JobIndex],
    ) -> Result<(), Damage> {
        if self.workers.get(worker).ok_or(Damage::UnknownWorker(worker))?.lease.is_some() {
            return Err(Damage::SecondLease(worker));
        }
        let (first_attempt, held) = (self.board.attempts.end(), jobs.len() as u32);
        let lease = Lease {
            worker,
            nonce,
            first_attempt,
            jobs: held,
            started_at: at,
            seconds: None,
            is_reported: false,
        };
        let lease = self.board.leases.push(lease);
        for &job in jobs {
            let previous = self
                .board
                .jobs
                .get(job)
                .filter(|job| job.state == JobState::Queued)
                .ok_or(Damage::NotQueued(job))?
                .last;
            self.set_state(job, JobState::Leased);
            let attempt =
                Attempt { job, lease, previous, outcome: None, is_lost: false, seconds: None };
            self.board.jobs[job].last = Link::to(self.board.attempts.push(attempt));
            self.board.jobs[job].attempts += 1;
        }
        let own = &mut self.workers[worker];
        own.lease = Some(lease);
        own.held = held;
        self.renewals.begin(worker, at);
        self.dispatcher.start(worker, jobs);
        Ok(())
    }

    /// Whether its worker still has the job to finish.
    pub(super) fn is_held(&self, attempt: AttemptIndex) -> bool {
        self.board.jobs[self.board.attempts[attempt].job].state == JobState::Leased
            && self.board.is_current(attempt)
    }

    fn end_lease(&mut self, worker: WorkerIndex, seconds: f64) {
        let own = &mut self.workers[worker];
        if let Some(lease) = own.lease.take() {
            own.held = 0;
            self.board.leases[lease].seconds = Some(seconds);
            self.renewals.end(worker);
            self.dispatcher.stop(worker);
        }
    }

    /// The worker is gone, and `fate` meets each job that it held.
    fn take_back(
        &mut self,
        worker: WorkerIndex,
        at: Micros,
        fate: fn(&mut Self, AttemptIndex),
    ) -> Result<(), Damage> {
        if let Some(lease) = self.workers.get(worker).ok_or(Damage::UnknownWorker(worker))?.lease {
            let lease = self.board.leases[lease];
            for attempt in lease.attempts() {
                if self.is_held(attempt) {
                    fate(self, attempt);
                }
            }
            self.end_lease(worker, lease.seconds_until(at));
        }
        self.set_present(worker, false);
        Ok(())
    }

    fn lose(&mut self, attempt: AttemptIndex) {
        self.board.attempts[attempt].is_lost = true;
        let index = self.board.attempts[attempt].job;
        let job = &mut self.board.jobs[index];
        job.losses += 1;
        let state = if job.losses < MAX_LOSSES { JobState::Queued } else { JobState::Failed };
        self.set_state(index, state);
    }

    fn release(&mut self, attempt: AttemptIndex) {
        let Attempt { job, previous, .. } = self.board.attempts[attempt];
        self.board.attempts[attempt].outcome = Some(JobOutcome::Released);
        self.board.jobs[job].last = previous;
        self.board.jobs[job].attempts -= 1;
        self.releases += 1;
        self.workers[self.board.worker_of(attempt)].excess_releases += 1;
        self.set_state(job, JobState::Queued);
    }

    fn take_report(
        &mut self,
        index: LeaseIndex,
        seconds: f64,
        results: &[JobResult],
    ) -> Result<(), Damage> {
        let lease = *self
            .board
            .leases
            .get(index)
            .filter(|lease| lease.jobs as usize == results.len())
            .ok_or(Damage::UnfitReport(index))?;
        self.board.leases[index].is_reported = true;
        let is_in_time = lease.seconds.is_none();
        for (attempt, result) in lease.attempts().zip(results) {
            let state = self.board.state_of(self.board.attempts[attempt].job);
            let own_seconds = result.seconds.or((lease.jobs == 1).then_some(seconds));
            if is_in_time && self.is_held(attempt) {
                self.conclude(attempt, result.outcome, own_seconds);
            } else if !is_in_time
                && result.outcome == JobOutcome::Succeeded
                && matches!(state, JobState::Queued | JobState::Leased)
            {
                self.succeed_late(attempt, own_seconds, &lease, seconds);
                self.board.leases[index].seconds = Some(seconds);
            }
        }
        if is_in_time {
            self.end_lease(lease.worker, seconds);
            self.observe(&lease, seconds, results);
        }
        Ok(())
    }

    fn conclude(&mut self, attempt: AttemptIndex, outcome: JobOutcome, seconds: Option<f64>) {
        let index = self.board.attempts[attempt].job;
        let job = &mut self.board.jobs[index];
        job.failures += u8::from(outcome == JobOutcome::Failed);
        let may_retry = u32::from(job.failures) <= self.options.retries;
        let state = match outcome {
            JobOutcome::Released => return self.release(attempt),
            JobOutcome::Succeeded => JobState::Succeeded,
            JobOutcome::Skipped => JobState::Skipped,
            JobOutcome::Failed if may_retry && !self.board.is_halted => JobState::Queued,
            JobOutcome::Failed => JobState::Failed,
        };
        let own = &mut self.board.attempts[attempt];
        own.outcome = Some(outcome);
        own.seconds = seconds;
        self.workers[self.board.worker_of(attempt)].excess_releases -= 1;
        self.set_state(index, state);
    }

    /// The first success wins, so whoever holds the job now need not finish it.
    fn succeed_late(
        &mut self,
        attempt: AttemptIndex,
        own_seconds: Option<f64>,
        lease: &Lease,
        lease_seconds: f64,
    ) {
        let index = self.board.attempts[attempt].job;
        let job = self.board.jobs[index];
        if let Some(other) = job.last.get().filter(|_| job.state == JobState::Leased) {
            let (holder, theirs) =
                (self.board.worker_of(other), self.board.leases[self.board.attempts[other].lease]);
            self.workers[holder].held -= 1;
            if self.workers[holder].held == 0 {
                let now = lease.started_at.saturating_add((lease_seconds * 1e6) as Micros);
                self.end_lease(holder, theirs.seconds_until(now));
            }
        }
        let was_released = self.board.attempts[attempt].outcome == Some(JobOutcome::Released);
        self.board.attempts[attempt].is_lost = false;
        self.conclude(attempt, JobOutcome::Succeeded, own_seconds);
        self.board.jobs[index].attempts += u8::from(was_released);
        self.board.jobs[index].last = Link::to(attempt);
    }

    /// Tells the dispatcher what the lease took.
    fn observe(&mut self, lease: &Lease, seconds: f64, results: &[JobResult]) {
        let ran = || {
            lease
                .attempts()
                .zip(results)
                .filter(|(_, result)| result.outcome != JobOutcome::Released)
        };
        if ran().next().is_none() {
            return;
        }
        let timed: f64 = ran().filter_map(|(_, result)| result.seconds).sum();
        let is_all_timed = ran()
            .all(|(_, result)| result.seconds.is_some() || result.outcome == JobOutcome::Skipped);
        let estimate =
            |attempt: AttemptIndex| self.board.jobs[self.board.attempts[attempt].job].estimate;
        let untimed: f64 =
            ran().filter(|(_, result)| result.seconds.is_none()).map(|(at, _)| estimate(at)).sum();
        // A runner that works in parallel gets through its jobs in less than their sum.
        let overlap = if timed > seconds { seconds / timed } else { 1.0 };
        let rest = (seconds - timed).max(0.0);
        let succeeded = ran().filter(|(_, result)| result.outcome == JobOutcome::Succeeded).map(
            |(at, result)| {
                let share_of_rest = if untimed > 0.0 { rest * estimate(at) / untimed } else { 0.0 };
                (
                    self.board.attempts[at].job,
                    result.seconds.map_or(share_of_rest, |own| own * overlap),
                )
            },
        );
        let jobs = &Vec::from_iter(succeeded);
        let start_up_seconds = (is_all_timed && timed > 0.0).then_some(rest);
        self.dispatcher.observe(lease.worker, &Observation { seconds, jobs, start_up_seconds });
    }
}
