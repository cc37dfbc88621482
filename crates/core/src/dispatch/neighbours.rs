//! Which jobs are next to each other by id, and what that says about guesses: slow tests are
//! neighbours.

use super::job::Correction;
use crate::model::JobIndex;

/// How many ids on each side a duration says something about; the k-th counts 1/k.
const REACH: usize = 32;
/// In a larger queue one job seldom matters, and corrections would only cost time and memory.
const MOST_JOBS: usize = 50_000;

#[derive(Default)]
pub(super) struct Neighbours {
    /// The jobs of each request, sorted by id.
    by_id: Vec<JobIndex>,
    /// Each job's position there.
    places: Vec<u32>,
    corrections: Vec<Correction>,
    has_overflowed: bool,
}

impl Neighbours {
    /// The next jobs, sorted by id.
    pub fn add(&mut self, by_id: &[JobIndex]) {
        let first = self.by_id.len();
        let end = self.by_id.len() + by_id.len();
        self.has_overflowed |= end > MOST_JOBS;
        if self.has_overflowed {
            return;
        }
        self.by_id.extend(by_id);
        self.places.resize(end, 0);
        self.corrections.resize(end, Correction::default());
        for (place, job) in (first as u32..).zip(by_id) {
            self.places[job.0 as usize] = place;
        }
    }

    /// Each with its weight.
    pub fn of(&self, job: JobIndex) -> Vec<(JobIndex, f32)> {
        if self.has_overflowed {
            return Vec::new();
        }
        let own = self.places[job.0 as usize] as usize;
        let around = own.saturating_sub(REACH)..self.by_id.len().min(own + REACH + 1);
        let weighted = |place: usize| (self.by_id[place], 1.0 / place.abs_diff(own) as f32);
        around.filter(|&place| place != own).map(weighted).collect()
    }

    pub fn correction(&self, job: JobIndex) -> Correction {
        self.corrections.get(job.0 as usize).copied().unwrap_or_default()
    }

    /// For a job that [`Self::of`] has named.
    pub fn correct(&mut self, job: JobIndex, weight: f32, seconds_per_unit: f32) {
        let correction = &mut self.corrections[job.0 as usize];
        correction.weight += weight;
        correction.seconds_per_unit += weight * seconds_per_unit;
    }
}
