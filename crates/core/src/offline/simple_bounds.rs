//! The three bounds that anyone can check by hand.

use serde::{Deserialize, Serialize};

use super::Problem;
use crate::model::Size;

/// Lower bounds on the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = Bounds))]
pub(crate) struct SimpleBounds {
    /// The total size, with the initial loads, over m.
    pub average_load: f64,
    pub largest_job: f64,
    /// Some machine runs k + 1 of the km + 1 largest jobs: the greatest such sum, or 0. With
    /// initial loads, k counts from 0, and the least of them is added.
    pub pigeonhole: f64,
    /// Only with initial loads.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub largest_initial_load: Option<f64>,
}

impl SimpleBounds {
    /// `sorted` holds the sizes, largest first.
    pub(super) fn of(Problem { m, sizes, initial_loads }: Problem<'_>, sorted: &[Size]) -> Self {
        let sum = |sizes: &[Size]| sizes.iter().fold(0.0, |sum, size| sum + size.get());
        let mut pigeonhole = 0f64;
        // The window sorted[km − k ..= km] slides right. Its sum is kept as a difference of prefix
        // sums only to find the best k; that window is then added up afresh.
        let mut start = RunningSum::new(sorted);
        let mut end = RunningSum::new(sorted);
        let windows = (1..).map(|k| (k * m as usize - k, k * m as usize + 1));
        let best = windows
            .take_while(|&(_, to)| to <= sorted.len())
            .map(|(from, to)| (end.up_to(to).minus(start.up_to(from)), from, to))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, from, to)) = best {
            pigeonhole = sum(&sorted[from..to]);
        }
        let largest_job = sorted.first().map_or(0.0, |size| size.get());
        let initial = || initial_loads.iter().map(|load| load.get());
        if let Some(least) = initial().reduce(f64::min) {
            pigeonhole = least + pigeonhole.max(largest_job);
        }
        Self {
            average_load: (sum(initial_loads) + sum(sizes)) / f64::from(m),
            largest_job,
            pigeonhole,
            largest_initial_load: initial().reduce(f64::max),
        }
    }

    pub(super) fn best(&self) -> f64 {
        let of_jobs = self.average_load.max(self.largest_job).max(self.pigeonhole);
        of_jobs.max(self.largest_initial_load.unwrap_or(0.0))
    }

    /// Rounding can lift a sum of floats above a schedule that exists.
    pub(super) fn at_most(self, limit: f64) -> Self {
        Self {
            average_load: self.average_load.min(limit),
            pigeonhole: self.pigeonhole.min(limit),
            ..self
        }
    }
}

/// A prefix sum of falling sizes that keeps its rounding error, so that small windows behind huge
/// jobs can still be told apart.
#[derive(Clone, Copy)]
struct RunningSum<'a> {
    sizes: &'a [Size],
    taken: usize,
    sum: f64,
    error: f64,
}

impl<'a> RunningSum<'a> {
    fn new(sizes: &'a [Size]) -> Self {
        Self { sizes, taken: 0, sum: 0.0, error: 0.0 }
    }

    fn up_to(&mut self, end: usize) -> Self {
        for size in &self.sizes[self.taken..end] {
            let sum = self.sum + size.get();
            self.error += size.get() - (sum - self.sum);
            self.sum = sum;
        }
        self.taken = end;
        *self
    }

    fn minus(self, other: Self) -> f64 {
        (self.sum - other.sum) + (self.error - other.error)
    }
}
