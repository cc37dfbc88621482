//! What a rerun takes back, and which jobs it queues again.

use makespan_core::model::{JobIndex, Link};

use super::{QueueState, Unrecorded};
use crate::error::Damage;
use crate::tables::Attempt;
use crate::{JobOutcome, JobState};

impl QueueState {
    /// Earlier passes are forgotten. A failure is kept, so that a pass after it shows as flaky.
    pub(super) fn begin_round(&mut self) -> Result<(), Damage> {
        let (failed, others): (Vec<_>, Vec<_>) = self
            .tables
            .jobs
            .indexes()
            .partition(|&job| self.tables.jobs[job].state == JobState::Failed);
        self.begin_rerun(self.tables.jobs.indexes().collect())?;
        others.into_iter().for_each(|job| self.tables.jobs[job].last = Link::none());
        self.tables.round_start = self.tables.leases.len();
        self.dispatcher.begin_round(&failed);
        Ok(())
    }

    pub(super) fn begin_rerun(&mut self, jobs: Vec<JobIndex>) -> Result<(), Damage> {
        if self.roster.all.busy > 0 {
            return Err(Damage::EarlyRerun);
        }
        for job in jobs {
            self.queue_afresh(job);
        }
        for worker in self.roster.workers.indexes() {
            self.roster[worker].has_erred = false;
            self.roster[worker].lost = 0;
            self.roster.set_present(worker, false);
        }
        self.roster.in_rerun = Some(0);
        self.errors.begin_rerun();
        self.tables.reruns.push(self.tables.leases.end());
        self.stopwatch.rerun_began();
        self.revision += 1;
        self.unrecorded = Unrecorded::at_first(&self.options);
        Ok(())
    }

    pub(crate) fn jobs_to_rerun(&self) -> Vec<JobIndex> {
        let tables = &self.tables;
        let has_not_passed = |&job: &JobIndex| {
            matches!(tables.state_of(job), JobState::Failed | JobState::Cancelled)
        };
        let is_of_erring_worker = |attempt: &&Attempt| {
            !attempt.is_released() && self.roster[tables.leases[attempt.lease].worker].has_erred
        };
        let mut jobs = Vec::from_iter(tables.jobs.indexes().filter(has_not_passed));
        jobs.extend(tables.attempts.iter().filter(is_of_erring_worker).map(|attempt| attempt.job));
        jobs.sort_unstable();
        jobs.dedup();
        // An error that no job answers for must not be cleared by a run of nothing.
        if jobs.is_empty() {
            jobs.extend(tables.jobs.indexes());
        }
        jobs
    }

    fn queue_afresh(&mut self, index: JobIndex) {
        let job = self.tables.jobs[index];
        // One that was lost too often has failed like any other.
        if let Some(last) = job.last.get().filter(|_| job.state == JobState::Failed) {
            self.tables.attempts[last].outcome.get_or_insert(JobOutcome::Failed);
        }
        self.tables.jobs[index].failures = 0;
        self.tables.jobs[index].losses = 0;
        self.set_state(index, JobState::Queued);
    }
}
