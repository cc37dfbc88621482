//! The loads that every algorithm works on, and the order of machines by load.

use prefetch_index::prefetch_index;

use crate::model::Size;

pub(super) struct Machines {
    pub loads: Vec<f64>,
    pub job_counts: Vec<u32>,
    pub jobs: u64,
    /// Of the jobs and the initial loads.
    pub total_load: f64,
    pub largest_job: f64,
    pub makespan: f64,
}

impl Machines {
    pub fn new(m: u32) -> Self {
        let loads = vec![0.0; m as usize];
        let job_counts = vec![0; m as usize];
        Self { loads, job_counts, jobs: 0, total_load: 0.0, largest_job: 0.0, makespan: 0.0 }
    }

    /// `initial_loads` is empty, or has one for each machine.
    pub fn starting_from(m: u32, initial_loads: &[Size]) -> Self {
        let mut this = Self::new(m);
        for (load, initial) in this.loads.iter_mut().zip(initial_loads) {
            *load = initial.get();
            this.total_load += *load;
            this.makespan = this.makespan.max(*load);
        }
        this
    }

    pub fn count(&self) -> u32 {
        self.loads.len() as u32
    }

    pub fn rank(&self, machine: u32) -> Rank {
        Rank::new(self.loads[machine as usize], machine)
    }

    /// By machine number.
    pub fn ranks(&self) -> impl ExactSizeIterator<Item = Rank> {
        (0..self.count()).map(|machine| self.rank(machine))
    }

    /// Whether it has neither a job nor an initial load.
    #[inline]
    pub fn is_empty(&self, machine: u32) -> bool {
        self.job_counts[machine as usize] == 0 && self.loads[machine as usize] == 0.0
    }

    /// Adds a job, and returns the machine's new rank.
    #[inline]
    pub fn add(&mut self, machine: u32, size: f64) -> Rank {
        let load = self.loads[machine as usize] + size;
        self.loads[machine as usize] = load;
        let count = &mut self.job_counts[machine as usize];
        *count = count.saturating_add(1);
        self.jobs += 1;
        self.total_load += size;
        self.largest_job = self.largest_job.max(size);
        self.makespan = self.makespan.max(load);
        Rank::new(load, machine)
    }

    /// Starts to fetch what [`Self::add`] will need.
    #[inline]
    pub fn prefetch(&self, machine: u32) {
        prefetch_index(&self.loads, machine as usize);
        prefetch_index(&self.job_counts, machine as usize);
    }

    /// The final average load, scaled up from the jobs so far as a sample of `n`.
    pub fn estimated_average_load(&self, n: u32) -> f64 {
        self.total_load * f64::from(n) / (self.jobs as f64 * f64::from(self.count()))
    }
}

/// (load, machine number) as one integer, never negative: floats of 0 or more order as their bits do.
/// The lowest 32 bits are spare, for a tournament's slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(i128);

impl Rank {
    /// Ranks after every machine.
    pub const LAST: Self = Self(i128::MAX);

    #[inline]
    pub fn new(load: f64, machine: u32) -> Self {
        Self(i128::from(load.to_bits()) << 64 | i128::from(machine) << 32)
    }

    #[inline]
    pub fn load(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline]
    pub fn machine(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn in_slot(self, slot: u32) -> Self {
        Self(self.0 >> 32 << 32 | i128::from(slot))
    }

    #[inline]
    pub fn slot(self) -> u32 {
        self.0 as u32
    }

    /// Reverses the order; applied twice, it changes nothing.
    #[inline]
    pub fn flipped(self) -> Self {
        Self(i128::MAX - self.0)
    }

    /// Which load is lower is a coin toss to the branch predictor, so this is arithmetic: the
    /// compiler turns any 128-bit selection into a branch, even one marked unpredictable.
    #[inline]
    pub fn lower(self, other: Self) -> Self {
        let difference = self.0 - other.0;
        Self(other.0 + (difference & (difference >> 127)))
    }
}
