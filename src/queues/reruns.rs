//! Failures that belong to no job, and running a failed queue again.

use super::board::Attempt;
use super::error::Damage;
use super::event::Event;
use super::reports::check_message;
use super::{JobOutcome, JobState, Ledger, QueueError, Result, Verdict, WorkerError};
use crate::model::{JobIndex, invalid};

/// Further errors are only counted, once for each worker.
const MOST_ERRORS_KEPT: usize = 100;
const MAX_RERUNS: u32 = 100;

impl Ledger {
    pub fn report_error(&mut self, worker: &str, message: &str) -> Result<()> {
        check_message(Some(message))?;
        if message.is_empty() {
            return Err(invalid!("message: expected what went wrong, got an empty text").into());
        }
        let has_room = self.errors.len() < MOST_ERRORS_KEPT;
        let is_news = if has_room {
            !self.errors.iter().any(|error| error.worker == worker && error.message == message)
        } else {
            self.find_worker(worker).is_some_and(|worker| !self.roster[worker].has_erred)
        };
        if is_news {
            self.record(Event::Erred { worker, message: has_room.then_some(message) });
        }
        Ok(())
    }

    /// Only if it has failed after exactly this many reruns, so that every node may ask.
    pub(super) fn rerun(&mut self, reruns: u32) -> Result<()> {
        let progress = self.progress();
        if progress.verdict() != Some(Verdict::Failed) || progress.reruns != reruns {
            return Ok(());
        }
        if reruns == MAX_RERUNS {
            return Err(QueueError::TooMany(format!(
                "reruns: the queue has had its limit of {MAX_RERUNS}"
            )));
        }
        self.record(Event::Rerun);
        Ok(())
    }

    pub(super) fn add_error(&mut self, name: &str, message: Option<&str>) {
        let worker = self.roster.find_or_add(&mut self.board.worker_names, name);
        self.roster[worker].has_erred = true;
        self.error_count += 1;
        if let Some(message) = message {
            self.errors.push(WorkerError { worker: name.into(), message: message.into() });
        }
        self.revise();
    }

    pub(super) fn begin_rerun(&mut self) -> std::result::Result<(), Damage> {
        if self.roster.all.busy > 0 {
            return Err(Damage::EarlyRerun);
        }
        let mut jobs = self.jobs_in_doubt();
        // An error that no job answers for must not be cleared by a run of nothing.
        if jobs.is_empty() {
            jobs.extend(self.board.jobs.indexes());
        }
        for job in jobs {
            self.queue_afresh(job);
        }
        for worker in self.roster.workers.indexes() {
            self.roster[worker].has_erred = false;
            self.roster.set_present(worker, false);
        }
        self.errors.clear();
        self.error_count = 0;
        self.board.reruns.push(self.board.leases.end());
        self.stopwatch.rerun_began();
        self.revise();
        Ok(())
    }

    fn jobs_in_doubt(&self) -> Vec<JobIndex> {
        let board = &self.board;
        let has_not_passed =
            |&job: &JobIndex| matches!(board.state_of(job), JobState::Failed | JobState::Cancelled);
        let is_of_erring_worker = |attempt: &&Attempt| {
            !attempt.is_released() && self.roster[board.leases[attempt.lease].worker].has_erred
        };
        let mut jobs = Vec::from_iter(board.jobs.indexes().filter(has_not_passed));
        jobs.extend(board.attempts.iter().filter(is_of_erring_worker).map(|attempt| attempt.job));
        jobs.sort_unstable();
        jobs.dedup();
        jobs
    }

    fn queue_afresh(&mut self, index: JobIndex) {
        let job = self.board.jobs[index];
        // One that was lost too often has failed like any other.
        if let Some(last) = job.last.get().filter(|_| job.state == JobState::Failed) {
            self.board.attempts[last].outcome.get_or_insert(JobOutcome::Failed);
        }
        self.board.jobs[index].failures = 0;
        self.board.jobs[index].losses = 0;
        self.set_state(index, JobState::Queued);
    }

    fn revise(&mut self) {
        self.revision += 1;
        self.is_taught = self.options.history.is_none();
    }
}
