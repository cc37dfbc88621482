//! The life of a lease in the queue's state: given, and then reported, expired or left.

use makespan_core::dispatch::Observation;
use makespan_core::model::{AttemptIndex, JobIndex, LeaseIndex, Link, WorkerIndex};

use super::QueueState;
use crate::error::Damage;
use crate::event::{JobResult, Micros};
use crate::tables::{Attempt, Lease};
use crate::{JobOutcome, JobState};

/// A job whose lease has expired this often has failed.
const MAX_LOSSES: u8 = 3;

impl QueueState {
    pub(super) fn lease(
        &mut self,
        worker: WorkerIndex,
        nonce: u32,
        at: Micros,
        jobs: &[JobIndex],
    ) -> Result<(), Damage> {
        let own = self.joined_worker(worker)?;
        if own.lease.is_some() {
            return Err(Damage::SecondLease(worker));
        }
        let lease = self.tables.leases.push(Lease {
            worker,
            node: own.node(),
            nonce,
            first_attempt: self.tables.attempts.end(),
            jobs: jobs.len() as u32,
            started_at: at,
            seconds: None,
            is_reported: false,
        });
        for &index in jobs {
            let queued = self.tables.jobs.get(index).filter(|job| job.state == JobState::Queued);
            let previous = queued.ok_or(Damage::NotQueued(index))?.last;
            self.set_state(index, JobState::Leased);
            let attempt = self.tables.attempts.push(Attempt::new(index, lease, previous));
            self.tables.jobs[index].last = Link::to(attempt);
        }
        self.roster.set_lease(worker, Some(lease), jobs.len() as u32);
        self.renewals.begin(worker, at);
        self.nodes.note_lease(nonce);
        if let Some(node) = self.nodes.find(nonce).filter(|_| !self.stopwatch.has_begun()) {
            self.tables.collection_seconds += self.nodes.all()[node as usize].collection_seconds;
        }
        self.stopwatch.lease_began(at);
        self.dispatcher.start(worker, jobs);
        Ok(())
    }

    fn end_lease(&mut self, worker: WorkerIndex, seconds: f64) {
        let Some(lease) = self.roster[worker].lease else { return };
        self.tables.leases[lease].seconds = Some(seconds);
        self.stopwatch.lease_ended(&self.tables.leases[lease], seconds);
        self.roster.set_lease(worker, None, 0);
        self.renewals.end(worker);
        self.running.remove(&worker);
        self.dispatcher.stop(worker);
    }

    /// The worker is gone, and `end` is applied to each job that it held.
    pub(super) fn take_back(
        &mut self,
        worker: WorkerIndex,
        at: Micros,
        end: fn(&mut Self, AttemptIndex),
    ) -> Result<(), Damage> {
        if let Some(lease) = self.joined_worker(worker)?.lease {
            let lease = self.tables.leases[lease];
            for attempt in lease.attempts() {
                if self.tables.is_held(attempt) {
                    end(self, attempt);
                }
            }
            self.end_lease(worker, lease.seconds_until(at));
        }
        self.roster.set_present(worker, false);
        Ok(())
    }

    pub(super) fn lose(&mut self, attempt: AttemptIndex) {
        self.tables.attempts[attempt].is_lost = true;
        self.roster[self.tables.lease_of(attempt).worker].lost += 1;
        let index = self.tables.attempts[attempt].job;
        let job = &mut self.tables.jobs[index];
        job.losses += 1;
        let state = if job.losses < MAX_LOSSES { JobState::Queued } else { JobState::Failed };
        self.set_state(index, state);
    }

    pub(super) fn release(&mut self, attempt: AttemptIndex) {
        let Attempt { job: index, previous, .. } = self.tables.attempts[attempt];
        self.tables.attempts[attempt].end(JobOutcome::Released, None);
        self.tables.jobs[index].last = previous;
        self.releases += 1;
        self.roster[self.tables.lease_of(attempt).worker].excess_releases += 1;
        self.set_state(index, JobState::Queued);
    }

    pub(super) fn take_report(
        &mut self,
        index: LeaseIndex,
        seconds: f64,
        results: &[JobResult],
    ) -> Result<(), Damage> {
        let fitting =
            self.tables.leases.get(index).filter(|lease| lease.jobs as usize == results.len());
        let lease = *fitting.ok_or(Damage::UnfitReport(index))?;
        self.tables.leases[index].is_reported = true;
        let is_in_time = lease.seconds.is_none();
        for (attempt, result) in lease.attempts().zip(results) {
            let state = self.tables.state_of(self.tables.attempts[attempt].job);
            let own_seconds = result.seconds.or((lease.jobs == 1).then_some(seconds));
            let result = JobResult { seconds: own_seconds, ..*result };
            if is_in_time && self.tables.is_held(attempt) {
                self.conclude(attempt, result);
            } else if !is_in_time
                && result.outcome == JobOutcome::Succeeded
                && matches!(state, JobState::Queued | JobState::Leased)
            {
                self.succeed_late(
                    attempt,
                    result,
                    lease.started_at.saturating_add((seconds * 1e6) as Micros),
                );
                self.tables.leases[index].seconds = Some(seconds);
                self.stopwatch.is_stale = true;
            }
        }
        if is_in_time {
            self.end_lease(lease.worker, seconds + self.tables.set_up_of(index));
            self.observe(&lease, seconds, results);
        }
        Ok(())
    }

    fn conclude(&mut self, attempt: AttemptIndex, result: JobResult) {
        let index = self.tables.attempts[attempt].job;
        let job = &mut self.tables.jobs[index];
        job.failures += u8::from(result.outcome == JobOutcome::Failed);
        let may_retry = u32::from(job.failures) <= self.options.retries && !self.tables.is_halted;
        let state = match result.outcome {
            JobOutcome::Released => return self.release(attempt),
            JobOutcome::Succeeded => JobState::Succeeded,
            JobOutcome::Skipped if !result.stays_failed => JobState::Skipped,
            JobOutcome::Failed if may_retry => JobState::Queued,
            JobOutcome::Skipped | JobOutcome::Failed => JobState::Failed,
        };
        self.tables.attempts[attempt].end(result.outcome, result.seconds);
        self.roster[self.tables.lease_of(attempt).worker].excess_releases -= 1;
        self.set_state(index, state);
    }

    /// The first success wins, so whoever holds the job now need not finish it.
    fn succeed_late(&mut self, attempt: AttemptIndex, result: JobResult, now: Micros) {
        let index = self.tables.attempts[attempt].job;
        let job = self.tables.jobs[index];
        if let Some(other) = job.last.get().filter(|_| job.state == JobState::Leased) {
            let theirs = *self.tables.lease_of(other);
            self.roster[theirs.worker].held -= 1;
            if self.roster[theirs.worker].held == 0 {
                self.end_lease(theirs.worker, theirs.seconds_until(now));
            }
        }
        let was_lost = std::mem::take(&mut self.tables.attempts[attempt].is_lost);
        let lost = &mut self.roster[self.tables.lease_of(attempt).worker].lost;
        *lost = lost.saturating_sub(was_lost.into());
        self.conclude(attempt, result);
        self.tables.make_current(attempt);
    }

    /// Tells the dispatcher what the lease took.
    fn observe(&mut self, lease: &Lease, seconds: f64, results: &[JobResult]) {
        let jobs = lease.attempts().map(|attempt| self.tables.attempts[attempt].job);
        let ran = Vec::from_iter(
            jobs.zip(results).filter(|(_, result)| result.outcome != JobOutcome::Released),
        );
        if ran.is_empty() {
            return;
        }
        let estimate = |job: JobIndex| self.tables.jobs[job].estimate;
        let mut timed = 0.0;
        let mut untimed = 0.0;
        let mut is_all_timed = true;
        for &(job, result) in &ran {
            match result.seconds {
                Some(own) => timed += own,
                None => {
                    untimed += estimate(job);
                    is_all_timed &= result.outcome == JobOutcome::Skipped;
                }
            }
        }
        // A runner that works in parallel gets through its jobs in less than their sum.
        let overlap = if timed > seconds { seconds / timed } else { 1.0 };
        let rest = (seconds - timed).max(0.0);
        let seconds_of = |job, result: &JobResult| match result.seconds {
            Some(own) => own * overlap,
            None if untimed > 0.0 => rest * estimate(job) / untimed,
            None => 0.0,
        };
        let succeeded = ran.iter().filter(|(_, result)| result.outcome == JobOutcome::Succeeded);
        let jobs = Vec::from_iter(succeeded.map(|&(job, result)| (job, seconds_of(job, result))));
        let observation = Observation {
            seconds,
            jobs: &jobs,
            overhead_seconds: (is_all_timed && timed > 0.0).then_some(rest),
            start_up_seconds: self.roster[lease.worker].start_up_seconds,
        };
        self.dispatcher.observe(lease.worker, &observation);
    }
}
