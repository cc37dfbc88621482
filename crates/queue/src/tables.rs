//! A queue's jobs, leases and workers as tables. A clone is a cheap snapshot, from which views are
//! made while the queue goes on.

use std::collections::BTreeMap;
use std::sync::Arc;

use makespan_core::model::{
    AttemptIndex, Chunked, GroupIndex, JobIndex, LeaseIndex, Link, NodeIndex, TextList, WorkerIndex,
};

use super::event::Micros;
use super::{JobOutcome, JobState, TestCounts};

#[derive(Clone, Default)]
pub struct QueueTables {
    pub ids: TextList<JobIndex>,
    pub jobs: Chunked<Job, JobIndex>,
    /// It ends at the last job that has a group, so a queue without groups pays nothing.
    pub(super) groups_of_jobs: Chunked<Link<GroupIndex>, JobIndex>,
    pub(super) group_names: TextList<GroupIndex>,
    pub(super) priorities: Chunked<i8, GroupIndex>,
    /// Each time that a job was given out, in order.
    pub(super) attempts: Chunked<Attempt, AttemptIndex>,
    pub leases: Chunked<Lease, LeaseIndex>,
    pub(super) worker_names: TextList<WorkerIndex>,
    pub(super) messages: TextList,
    pub(super) test_counts: Chunked<TestCounts>,
    /// Of all ids, groups and messages, in bytes.
    pub(super) longest_text: usize,
    /// The seconds of a lease that went into what its worker sets up only once. Few have any.
    pub(super) set_ups: Arc<BTreeMap<LeaseIndex, f64>>,
    /// Before the first lease and after the last, of all runs together.
    pub(super) collection_seconds: f64,
    pub(super) teardown_seconds: f64,
    /// The first lease of each rerun.
    pub(super) reruns: Vec<LeaseIndex>,
    /// The number of leases before the last rerun of every job.
    pub(super) round_start: u32,
    /// Too many jobs have failed. Those that are queued then count as cancelled, with no work for each.
    pub(super) is_halted: bool,
}

#[derive(Clone, Copy)]
pub struct Job {
    pub estimate: f64,
    pub is_from_history: bool,
    /// The last that was not released.
    pub last: Link<AttemptIndex>,
    pub state: JobState,
    /// Since the last rerun, as are the losses.
    pub failures: u8,
    /// How often its lease has expired.
    pub losses: u8,
}

#[derive(Clone, Copy)]
pub struct Attempt {
    pub job: JobIndex,
    pub lease: LeaseIndex,
    pub previous: Link<AttemptIndex>,
    /// `None` while it is held, and if it was lost or another attempt came first.
    pub outcome: Option<JobOutcome>,
    pub is_lost: bool,
    /// By its worker, after a failure.
    pub was_retried: bool,
    pub is_message_dropped: bool,
    pub message: Link<u32>,
    pub tests: Link<u32>,
    /// NaN if none were reported.
    seconds: f64,
}

impl Attempt {
    pub fn new(job: JobIndex, lease: LeaseIndex, previous: Link<AttemptIndex>) -> Self {
        Self {
            job,
            lease,
            previous,
            outcome: None,
            is_lost: false,
            was_retried: false,
            is_message_dropped: false,
            message: Link::none(),
            tests: Link::none(),
            seconds: f64::NAN,
        }
    }

    pub fn end(&mut self, outcome: JobOutcome, seconds: Option<f64>) {
        self.outcome = Some(outcome);
        self.seconds = seconds.unwrap_or(f64::NAN);
    }

    pub fn seconds(&self) -> Option<f64> {
        (!self.seconds.is_nan()).then_some(self.seconds)
    }

    pub fn has_failed(&self) -> bool {
        self.outcome == Some(JobOutcome::Failed)
    }

    pub fn is_released(&self) -> bool {
        self.outcome == Some(JobOutcome::Released)
    }
}

#[derive(Clone, Copy)]
pub struct Lease {
    pub worker: WorkerIndex,
    pub node: NodeIndex,
    /// Keeps its text from recurring in a queue that was made anew.
    pub nonce: u32,
    pub first_attempt: AttemptIndex,
    pub jobs: u32,
    pub started_at: Micros,
    /// `None` while it is held.
    pub seconds: Option<f64>,
    pub is_reported: bool,
}

impl Lease {
    pub fn attempts(&self) -> impl Iterator<Item = AttemptIndex> + use<> {
        (self.first_attempt.0..self.first_attempt.0 + self.jobs).map(AttemptIndex)
    }

    pub fn seconds_until(&self, now: Micros) -> f64 {
        now.saturating_sub(self.started_at).max(0) as f64 / 1e6
    }
}

impl QueueTables {
    /// At least the number of entries that a view may have to look at.
    pub fn size(&self) -> u32 {
        self.jobs.len().max(self.attempts.len())
    }

    pub(super) fn rerun_count(&self) -> u32 {
        self.reruns.len() as u32
    }

    /// Whether it has anything that a client from before groups and messages would not expect.
    pub fn has_details(&self) -> bool {
        self.priorities.len() > 0 || self.messages.len() > 0
    }

    pub fn state_of(&self, job: JobIndex) -> JobState {
        match self.jobs[job].state {
            JobState::Queued if self.is_halted => JobState::Cancelled,
            state => state,
        }
    }

    pub(super) fn group_of(&self, job: JobIndex) -> Option<GroupIndex> {
        self.groups_of_jobs.get(job)?.get()
    }

    pub(super) fn group_name_of(&self, job: JobIndex) -> Option<&str> {
        Some(&self.group_names[self.group_of(job)?]).filter(|name| !name.is_empty())
    }

    pub(super) fn priority_of(&self, job: JobIndex) -> i8 {
        self.group_of(job).map_or(0, |group| self.priorities[group])
    }

    pub(super) fn lease_of(&self, attempt: AttemptIndex) -> &Lease {
        &self.leases[self.attempts[attempt].lease]
    }

    pub(super) fn set_up_of(&self, lease: LeaseIndex) -> f64 {
        self.set_ups.get(&lease).copied().unwrap_or(0.0)
    }

    pub(super) fn lease_text(&self, lease: LeaseIndex) -> String {
        format!("{}-{:08x}", lease.0, self.leases[lease].nonce)
    }

    /// Whether this attempt is the one that gave its job the state that it has.
    pub(super) fn is_current(&self, attempt: AttemptIndex) -> bool {
        self.jobs[self.attempts[attempt].job].last == Link::to(attempt)
    }

    /// The attempts that began after it stay with the job, which so remembers their failures.
    pub(super) fn make_current(&mut self, attempt: AttemptIndex) {
        if self.is_current(attempt) {
            return;
        }
        let Attempt { job, previous, .. } = self.attempts[attempt];
        let next = self.chain_of(job).find(|&at| self.attempts[at].previous == Link::to(attempt));
        if let Some(next) = next {
            self.attempts[next].previous = previous;
        }
        self.attempts[attempt].previous = self.jobs[job].last;
        self.jobs[job].last = Link::to(attempt);
    }

    /// Whether its worker still has the job to finish.
    pub(super) fn is_held(&self, attempt: AttemptIndex) -> bool {
        self.jobs[self.attempts[attempt].job].state == JobState::Leased && self.is_current(attempt)
    }

    /// The current one first, and then the others from the newest.
    fn chain_of(&self, job: JobIndex) -> impl Iterator<Item = AttemptIndex> {
        std::iter::successors(self.jobs[job].last.get(), |&at| self.attempts[at].previous.get())
    }

    pub fn attempts_of(&self, job: JobIndex) -> impl Iterator<Item = &Attempt> {
        self.chain_of(job).map(|at| &self.attempts[at])
    }

    /// How often it was given out and not released.
    pub(super) fn attempt_count(&self, job: JobIndex) -> u32 {
        self.chain_of(job).count() as u32
    }

    /// Since every job was last run.
    pub(super) fn has_failed(&self, job: JobIndex) -> bool {
        let is_recent = |attempt: &&Attempt| attempt.lease.0 >= self.round_start;
        self.jobs[job].failures > 0
            || self.attempts_of(job).filter(is_recent).any(Attempt::has_failed)
    }

    pub(super) fn has_begun_round(&self) -> bool {
        self.leases.len() > self.reruns.last().map_or(0, |first| first.0)
    }

    pub fn is_flaky(&self, job: JobIndex) -> bool {
        self.jobs[job].state == JobState::Succeeded
            && (self.has_failed(job)
                || self.attempts_of(job).any(|it| it.has_failed() || it.was_retried))
    }
}
