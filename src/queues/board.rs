//! A queue's jobs, leases and workers as tables. A clone is a cheap snapshot, from which views are
//! made while the queue goes on.

use std::ops::Range;

use super::event::Micros;
use super::{JobOutcome, JobState, QueueJob, QueueJobs};
use crate::model::{AttemptIndex, Chunked, JobIndex, LeaseIndex, Link, TextList, WorkerIndex};

/// A page ends early once its texts take this much.
const MAX_PAGE_BYTES: usize = 4 << 20;

#[derive(Clone, Default)]
pub(crate) struct Board {
    pub(super) ids: TextList<JobIndex>,
    pub(super) jobs: Chunked<Job, JobIndex>,
    /// Each time that a job was given out, in order.
    pub(super) attempts: Chunked<Attempt, AttemptIndex>,
    pub(super) leases: Chunked<Lease, LeaseIndex>,
    pub(super) worker_names: TextList<WorkerIndex>,
    /// Too many jobs have failed. Those that are queued then count as cancelled, with no work for each.
    pub(super) is_halted: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub estimate: f64,
    /// The last that was not released.
    pub last: Link<AttemptIndex>,
    pub state: JobState,
    pub attempts: u8,
    pub failures: u8,
    /// How often its lease has expired.
    pub losses: u8,
}

#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub job: JobIndex,
    pub lease: LeaseIndex,
    pub previous: Link<AttemptIndex>,
    /// `None` while it is held, and if it was lost or another attempt came first.
    pub outcome: Option<JobOutcome>,
    pub is_lost: bool,
    pub seconds: Option<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Lease {
    pub worker: WorkerIndex,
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

/// Which jobs to list.
#[derive(Default)]
pub(crate) struct Filter {
    pub state: Option<JobState>,
    pub worker: Option<String>,
    pub flaky: Option<bool>,
    /// A part of the id.
    pub search: Option<String>,
}

impl Board {
    /// At least the number of entries that a view may have to look at.
    pub fn size(&self) -> u32 {
        self.jobs.len().max(self.attempts.len())
    }

    pub(super) fn state_of(&self, job: JobIndex) -> JobState {
        match self.jobs[job].state {
            JobState::Queued if self.is_halted => JobState::Cancelled,
            state => state,
        }
    }

    pub(super) fn worker_of(&self, attempt: AttemptIndex) -> WorkerIndex {
        self.leases[self.attempts[attempt].lease].worker
    }

    /// Whether this attempt is the one that gave its job the state that it has.
    pub(super) fn is_current(&self, attempt: AttemptIndex) -> bool {
        self.jobs[self.attempts[attempt].job].last == Link::to(attempt)
    }

    /// The durations of the jobs that succeeded.
    pub fn durations(&self) -> impl Iterator<Item = (&str, f64)> {
        let succeeded = self
            .jobs
            .indexes()
            .zip(self.jobs.iter())
            .filter(|(_, job)| job.state == JobState::Succeeded);
        succeeded
            .filter_map(|(at, job)| Some((&self.ids[at], self.attempts[job.last.get()?].seconds?)))
    }

    /// The jobs that pass the filter among `positions`, each with its position.
    pub fn list<'a>(
        &'a self,
        filter: &'a Filter,
        positions: Range<u32>,
    ) -> impl Iterator<Item = (u32, QueueJob)> {
        positions.filter_map(move |at| {
            let (job, attempt) = match &filter.worker {
                None => (JobIndex(at), self.jobs.get(JobIndex(at))?.last.get()),
                Some(name) => {
                    let at = AttemptIndex(at);
                    let attempt = self.attempts.get(at)?;
                    let has_run = attempt.outcome != Some(JobOutcome::Released);
                    (has_run && self.worker_names[self.worker_of(at)] == **name)
                        .then_some((attempt.job, Some(at)))?
                }
            };
            let is_wanted = filter.state.is_none_or(|state| state == self.state_of(job))
                && filter.flaky.is_none_or(|flaky| flaky == self.is_flaky(job))
                && filter.search.as_ref().is_none_or(|part| self.ids[job].contains(part));
            is_wanted.then(|| (at, self.view(job, attempt)))
        })
    }

    pub fn page(&self, filter: &Filter, first: u32, limit: usize) -> QueueJobs {
        let mut listed = self.list(filter, first..self.size());
        let (mut jobs, mut bytes) = (Vec::new(), 0);
        while jobs.len() < limit
            && bytes < MAX_PAGE_BYTES
            && let Some((_, job)) = listed.next()
        {
            bytes += job.id.len();
            jobs.push(job);
        }
        QueueJobs { jobs, next_cursor: listed.next().map(|(at, _)| at.to_string()) }
    }

    fn is_flaky(&self, job: JobIndex) -> bool {
        self.jobs[job].state == JobState::Succeeded && self.jobs[job].failures > 0
    }

    fn view(&self, index: JobIndex, attempt: Option<AttemptIndex>) -> QueueJob {
        let (job, name) = (self.jobs[index], |at| self.worker_names[self.worker_of(at)].to_owned());
        let earlier = std::iter::successors(job.last.get(), |&at| self.attempts[at].previous.get());
        let went_wrong = |&at: &AttemptIndex| {
            self.attempts[at].is_lost || self.attempts[at].outcome == Some(JobOutcome::Failed)
        };
        let mut failed_on: Vec<String> = earlier.filter(went_wrong).map(name).collect();
        failed_on.reverse();
        QueueJob {
            id: self.ids[index].into(),
            state: self.state_of(index),
            attempts: job.attempts.into(),
            worker: attempt.map(name),
            seconds: attempt.and_then(|at| self.attempts[at].seconds),
            estimate: job.estimate,
            order: attempt.map(|attempt| attempt.0),
            flaky: self.is_flaky(index),
            failed_on,
        }
    }
}
