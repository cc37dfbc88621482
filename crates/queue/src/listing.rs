//! A queue's jobs as clients see them.

use std::ops::Range;

use makespan_core::model::{AttemptIndex, JobIndex};

use super::tables::{Attempt, QueueTables};
use super::{Filter, QueueJob, QueueJobs};

/// A page ends early once its texts take this much.
const MAX_PAGE_BYTES: usize = 4 << 20;

impl QueueTables {
    /// The jobs that pass the filter among `positions`, each with its position.
    pub fn list<'a>(
        &'a self,
        filter: &'a Filter,
        positions: Range<u32>,
    ) -> impl Iterator<Item = (u32, QueueJob)> {
        self.find(filter, positions).map(|(at, job, attempt)| (at, self.view(job, attempt)))
    }

    fn find<'a>(
        &'a self,
        filter: &'a Filter,
        positions: Range<u32>,
    ) -> impl Iterator<Item = (u32, JobIndex, Option<AttemptIndex>)> {
        positions.filter_map(move |at| {
            let (job, attempt) = match &filter.worker {
                None => (JobIndex(at), self.jobs.get(JobIndex(at))?.last.get()),
                Some(name) => (self.job_if_run_by(AttemptIndex(at), name)?, Some(AttemptIndex(at))),
            };
            let was_lost = || match filter.worker {
                None => self.attempts_of(job).any(|attempt| attempt.is_lost),
                Some(_) => self.attempts[AttemptIndex(at)].is_lost,
            };
            let is_wanted = filter.state.is_none_or(|state| state == self.state_of(job))
                && filter
                    .group
                    .as_deref()
                    .is_none_or(|group| self.group_name_of(job) == Some(group))
                && filter.flaky.is_none_or(|flaky| flaky == self.is_flaky(job))
                && filter.lost.is_none_or(|lost| lost == was_lost())
                && filter.search.as_ref().is_none_or(|part| part.finds(&self.ids[job]));
            is_wanted.then_some((at, job, attempt))
        })
    }

    pub fn all(&self, filter: &Filter) -> Vec<QueueJob> {
        self.list(filter, 0..self.size()).map(|(_, job)| job).collect()
    }

    /// About the most that a page takes, as jobs and as JSON.
    pub fn page_bytes(&self, limit: usize) -> u64 {
        let jobs = limit.min(self.size() as usize);
        (512 * jobs + MAX_PAGE_BYTES.min(3 * self.longest_text * jobs)) as u64
    }

    pub fn page(&self, filter: &Filter, first: u32, limit: usize) -> QueueJobs {
        page_of(self.list(filter, first..self.size()), limit)
    }

    /// The slowest first. Here a cursor is a rank.
    pub fn page_by_time(&self, filter: &Filter, first: u32, limit: usize) -> QueueJobs {
        let seconds = |at: Option<AttemptIndex>| self.attempts[at?].seconds();
        let found = self.find(filter, 0..self.size());
        let mut timed =
            Vec::from_iter(found.map(|(_, job, at)| (seconds(at).unwrap_or(-1.0), job, at)));
        timed.sort_by(|a, b| b.0.total_cmp(&a.0));
        let ranked = (0..).zip(timed).skip(first as usize);
        page_of(ranked.map(|(rank, (_, job, at))| (rank, self.view(job, at))), limit)
    }

    fn job_if_run_by(&self, attempt: AttemptIndex, worker: &str) -> Option<JobIndex> {
        let attempt = self.attempts.get(attempt).filter(|attempt| !attempt.is_released())?;
        (self.worker_name_of(attempt) == worker).then_some(attempt.job)
    }

    fn worker_name_of(&self, attempt: &Attempt) -> &str {
        &self.worker_names[self.leases[attempt.lease].worker]
    }

    fn message_of(&self, attempt: &Attempt) -> Option<String> {
        if attempt.is_lost {
            let worker = self.worker_name_of(attempt);
            return Some(format!(
                "It was lost: the worker {worker} fell silent, and its lease expired."
            ));
        }
        if attempt.is_message_dropped {
            return Some(
                "Its message was dropped: the queue has kept its limit of 8 MiB of them.".into(),
            );
        }
        attempt.message.get().map(|message| self.messages[message].into())
    }

    fn view(&self, index: JobIndex, order: Option<AttemptIndex>) -> QueueJob {
        let job = self.jobs[index];
        let attempt = order.map(|at| &self.attempts[at]);
        let went_wrong = |attempt: &&Attempt| attempt.is_lost || attempt.has_failed();
        let failures = Vec::from_iter(self.attempts_of(index).filter(went_wrong));
        let name = |attempt: &Attempt| self.worker_name_of(attempt).to_owned();
        QueueJob {
            id: self.ids[index].into(),
            state: self.state_of(index),
            attempts: self.attempt_count(index),
            worker: attempt.map(name),
            seconds: attempt.and_then(Attempt::seconds),
            estimate: job.estimate,
            from_history: job.is_from_history,
            order: order.map(|attempt| attempt.0),
            flaky: self.is_flaky(index),
            failed_on: failures.iter().rev().copied().map(name).collect(),
            lost_on: failures.iter().rev().copied().filter(|it| it.is_lost).map(name).collect(),
            message: failures.iter().find_map(|attempt| self.message_of(attempt)),
            group: self.group_name_of(index).map(String::from),
            priority: self.priority_of(index),
            tests: attempt.and_then(|attempt| attempt.tests.get()).map(|at| self.test_counts[at]),
        }
    }
}

fn page_of(mut listed: impl Iterator<Item = (u32, QueueJob)>, limit: usize) -> QueueJobs {
    let mut jobs = Vec::new();
    let mut bytes = 0;
    while jobs.len() < limit
        && bytes < MAX_PAGE_BYTES
        && let Some((_, job)) = listed.next()
    {
        let texts = job
            .group
            .iter()
            .chain(&job.message)
            .chain(&job.worker)
            .chain(&job.failed_on)
            .chain(&job.lost_on);
        bytes += texts.chain([&job.id]).map(|text| bytes_in_json(text)).sum::<usize>();
        jobs.push(job);
    }
    QueueJobs { jobs, next_cursor: listed.next().map(|(at, _)| at.to_string()) }
}

fn bytes_in_json(text: &str) -> usize {
    text.bytes().map(|byte| if byte < b' ' { 6 } else { 1 }).sum()
}
