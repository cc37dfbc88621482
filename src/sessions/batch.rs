//! Jobs on their way into a session, and its answer.

use makespan_core::model::{Assignment, Excluded, Job, Order, Rule};

use crate::engine::Cost;

/// Jobs to place together. No id occurs twice.
#[derive(Clone, Default)]
pub(crate) struct Batch {
    pub jobs: Vec<Job>,
    /// By rising position in `jobs`, for those jobs that exclude anything.
    exclusions: Vec<(usize, Excluded)>,
    pub(super) order: Order,
    pub(super) seed: u64,
}

impl Batch {
    pub fn of(jobs: Vec<Job>) -> Self {
        Self { jobs, ..Self::default() }
    }

    pub fn ordered(self, order: Order, seed: u64) -> Self {
        Self { order, seed, ..self }
    }

    pub fn push(&mut self, job: Job, excluded: Excluded) {
        if !excluded.machines().is_empty() {
            self.exclusions.push((self.jobs.len(), excluded));
        }
        self.jobs.push(job);
    }

    pub(super) fn excluded_by(&self, position: usize) -> Option<&Excluded> {
        let found = self.exclusions.binary_search_by_key(&position, |(at, _)| *at).ok()?;
        Some(&self.exclusions[found].1)
    }

    pub fn id_bytes(&self) -> u64 {
        self.jobs.iter().filter_map(Job::id).map(|id| id.len() as u64).sum()
    }

    pub(super) fn cost(&self) -> Cost {
        let excluded: usize = self.exclusions.iter().map(|(_, of)| of.machines().len()).sum();
        let bytes = size_of_val(self.jobs.as_slice()) + excluded * size_of::<u32>();
        Cost { bytes: bytes as u64 + self.id_bytes(), items: self.jobs.len() + excluded }
    }
}

/// The answer to a [`Batch`].
pub(crate) struct Placed {
    pub(super) jobs: Vec<Job>,
    pub(super) decisions: Vec<Decision>,
    /// The indexes of the jobs that were not retries.
    pub new_indexes: std::ops::Range<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Decision {
    pub index: u32,
    pub machine: u32,
    pub load: f64,
    pub rule: Rule,
}

impl Placed {
    /// In the order of the request.
    pub fn assignments_from(&self, first: usize) -> impl Iterator<Item = Assignment<'_>> {
        self.jobs[first..].iter().zip(&self.decisions[first..]).map(
            |(job, &Decision { index, machine, load, rule })| Assignment {
                index,
                id: job.id(),
                size: job.size,
                machine,
                load,
                rule,
            },
        )
    }
}
