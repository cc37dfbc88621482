//! Running a failed queue again.

use super::error::Damage;
use super::event::Event;
use super::state::Unrecorded;
use super::tables::Attempt;
use super::{JobOutcome, JobState, QueueError, QueueState, Result, Verdict};
use crate::model::JobIndex;

const MAX_RERUNS: u32 = 100;

impl QueueState {
    /// Only if it has failed after exactly this many reruns, so that every node may ask.
    /// `find_room` is given the bytes that the queue will take by the end of the rerun.
    pub(super) fn rerun(
        &mut self,
        reruns: u32,
        find_room: impl FnOnce(u64) -> Result<()>,
    ) -> Result<()> {
        let progress = self.progress();
        if progress.verdict() != Some(Verdict::Failed) || progress.reruns != reruns {
            return Ok(());
        }
        if reruns == MAX_RERUNS {
            return Err(QueueError::TooMany(format!(
                "reruns: the queue has had its limit of {MAX_RERUNS}"
            )));
        }
        find_room(self.bytes_after_running(self.jobs_to_rerun().len() as u64))?;
        self.record(Event::Rerun);
        Ok(())
    }

    pub(super) fn begin_rerun(&mut self) -> std::result::Result<(), Damage> {
        if self.roster.all.busy > 0 {
            return Err(Damage::EarlyRerun);
        }
        for job in self.jobs_to_rerun() {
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

    fn jobs_to_rerun(&self) -> Vec<JobIndex> {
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
