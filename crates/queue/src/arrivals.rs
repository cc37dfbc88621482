//! Since when the oldest queued job has been there.

use std::collections::BTreeSet;

use makespan_core::model::JobIndex;

use super::JobState;
use super::event::Micros;
use super::tables::QueueTables;

const PRECISION: Micros = 1_000_000;

#[derive(Default)]
pub(super) struct Arrivals {
    /// The first job that came at each time.
    times: Vec<(JobIndex, Micros)>,
    /// Every job before it has left the queued state at least once.
    frontier: JobIndex,
    /// Those of them that are queued again.
    returned: BTreeSet<JobIndex>,
}

impl Arrivals {
    /// Format 2 kept no time.
    pub fn add(&mut self, first_job: JobIndex, at: Option<Micros>) {
        let Some(at) = at else { return };
        if self.times.last().is_none_or(|&(_, last)| at.saturating_sub(last) >= PRECISION) {
            self.times.push((first_job, at));
        }
    }

    /// The job has changed its state.
    pub fn note(&mut self, job: JobIndex, tables: &QueueTables) {
        let is_queued = |job| tables.jobs[job].state == JobState::Queued;
        if !is_queued(job) {
            self.returned.remove(&job);
        } else if job < self.frontier {
            self.returned.insert(job);
        }
        while self.frontier < tables.jobs.end() && !is_queued(self.frontier) {
            self.frontier.0 += 1;
        }
    }

    /// Only meaningful while a job is queued.
    pub fn oldest(&self) -> Option<Micros> {
        let job = self.returned.first().copied().unwrap_or(self.frontier);
        let later = self.times.partition_point(|&(first, _)| first <= job);
        Some(self.times[later.checked_sub(1)?].1)
    }
}
