//! The LightLoad family: keep half of the machines light, for large jobs that come late.
//!
//! With a guess G of the final average load, a job goes to the least loaded machine if that holds
//! at most G/4 or if the middle machine would pass 1.75 G; otherwise to the middle machine.
//!
//! Within 1.75 of the optimum in any order if the guess is right (Albers and Hellwig, 2012), and
//! within 3 for any guess. The sampling variants guess from the first quarter of the jobs, which
//! is nearly as good in random order (Albers and Janke, section 4.2). O(log m) a job.

use prefetch_index::prefetch_index;

use super::anticipation::after_sampling;
use super::machines::{Machines, Rank};
use super::tournament::Tournament;
use super::{Anticipation, Strategy};
use crate::model::{Phase, Placement, Rule, ValidParams};

pub(super) struct LightLoad {
    halves: Halves,
    /// G, the paper's L_guess; unknown while sampling.
    guess: Option<f64>,
    sample: Option<Sample>,
}

struct Sample {
    n: u32,
    estimator: Estimator,
}

enum Estimator {
    /// The paper's L̂_pre: the estimated average load over 1 − δ.
    WithMargin(f64),
    /// The paper's B_pre: no less than the largest sampled job.
    WithLargest,
}

impl Sample {
    fn jobs(&self) -> u32 {
        self.n.div_ceil(4)
    }

    fn guess(&self, machines: &Machines) -> f64 {
        let average_load = machines.estimated_average_load(self.n);
        match self.estimator {
            Estimator::WithMargin(delta) => average_load / (1.0 - delta),
            Estimator::WithLargest => average_load.max(machines.largest_job),
        }
    }
}

impl LightLoad {
    pub fn with_total(params: &ValidParams) -> Self {
        let guess = params.total_size.map(|total| total / f64::from(params.m));
        Self { halves: Halves::new(params.m), guess, sample: None }
    }

    pub fn sampling_with_margin(params: &ValidParams) -> Self {
        Self::sampling(params, Estimator::WithMargin(params.margin()))
    }

    pub fn sampling_with_largest(params: &ValidParams) -> Self {
        Self::sampling(params, Estimator::WithLargest)
    }

    fn sampling(params: &ValidParams, estimator: Estimator) -> Self {
        let sample = Some(Sample { n: params.job_limit(), estimator });
        Self { halves: Halves::new(params.m), guess: None, sample }
    }
}

impl Strategy for LightLoad {
    fn choose(&self, _machines: &Machines, size: f64) -> Placement {
        let low = self.halves.lowest();
        let middle = self.halves.middle();
        match self.guess {
            Some(guess) if low.load() > 0.25 * guess && middle.load() + size <= 1.75 * guess => {
                Placement::new(middle.machine(), Rule::MiddleMachine)
            }
            _ => Placement::new(low.machine(), Rule::LeastLoaded),
        }
    }

    fn record(&mut self, machines: &mut Machines, size: f64, placement: Placement) {
        self.halves.raise(machines.add(placement.machine, size), machines);
        if let Some(sample) = &self.sample
            && machines.jobs == u64::from(sample.jobs())
        {
            self.guess = Some(sample.guess(machines));
        }
    }

    fn phase(&self) -> Option<Phase> {
        Some(if self.guess.is_some() { Phase::LightLoad } else { Phase::Sampling })
    }

    fn anticipate(&self, _machines: &Machines, view: &mut Anticipation) {
        view.estimates.sample_jobs = self.sample.as_ref().map(Sample::jobs);
        view.estimates.guess = self.guess;
        if let (Some(sample), Some(_)) = (&self.sample, self.guess) {
            view.phases = after_sampling(sample.jobs(), Phase::LightLoad);
        }
    }
}

/// The machines, split after rank max(⌊m/2⌋, 1).
struct Halves {
    light: Tournament,
    /// The same slots as `light`, flipped, so that the highest wins.
    light_flipped: Tournament,
    heavy: Tournament,
    light_count: u32,
    /// Each machine's slot; those of `heavy` count on from `light_count`.
    slots: Vec<u32>,
}

impl Halves {
    fn new(m: u32) -> Self {
        let light_count = (m / 2).max(1);
        let flipped = (0..light_count).map(|machine| Rank::new(0.0, machine).flipped());
        Self {
            light: Tournament::idle(0..light_count),
            light_flipped: Tournament::new(flipped),
            heavy: Tournament::idle(light_count..m),
            light_count,
            slots: (0..m).collect(),
        }
    }

    fn lowest(&self) -> Rank {
        self.light.lowest()
    }

    fn middle(&self) -> Rank {
        self.light_flipped.lowest().flipped()
    }

    /// Takes note that a machine has risen to `rank`.
    fn raise(&mut self, mut rank: Rank, machines: &Machines) {
        let machine = rank.machine() as usize;
        let slot = self.slots[machine];
        if slot >= self.light_count {
            return self.heavy.set(slot - self.light_count, rank);
        }
        let lightest_heavy = self.heavy.lowest();
        if lightest_heavy < rank {
            self.slots.swap(machine, lightest_heavy.machine() as usize);
            self.heavy.set(lightest_heavy.slot(), rank);
            if let Some(next) = self.heavy.look_ahead(lightest_heavy.slot(), machines) {
                prefetch_index(&self.slots, next.machine() as usize);
            }
            rank = lightest_heavy;
        }
        self.light.set(slot, rank);
        self.light_flipped.set(slot, rank.flipped());
        if let Some(next) = self.light.look_ahead(slot, machines) {
            prefetch_index(&self.slots, next.machine() as usize);
            self.light_flipped.prefetch(next.slot());
        }
    }
}
