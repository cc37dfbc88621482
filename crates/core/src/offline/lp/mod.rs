//! Gilmore and Gomory's linear program for bin packing, by column generation.
//!
//! It is the strongest bound here, and rounding its solution finds schedules that local search
//! does not. Floats only guide: a capacity is refuted by integer weights on the jobs whose total
//! exceeds m times the most that one machine can hold, which an exact knapsack finds.

mod knapsack;
mod simplex;

use super::Budget;
use super::instance::{Finding, Instance};
use crate::model::Random;
use knapsack::Knapsack;
use simplex::Simplex;

const MAX_KINDS: usize = 400;
const MAX_TABLE_CELLS: u64 = 4_000_000;
const MAX_POOL: usize = 5_000;
const TOLERANCE: f64 = 1e-7;

/// The jobs of one machine, as positions in [`Instance::kinds`] by rising position.
type Pattern = Vec<usize>;

enum Relaxation {
    /// Patterns and how often each is used, within the machines at hand.
    Feasible(Vec<(Pattern, f64)>),
    Refuted,
    Unknown,
}

pub(super) struct PatternLp<'a> {
    instance: &'a Instance,
    sizes: Vec<u64>,
    counts: Vec<u32>,
    capacity: u64,
    /// Patterns found so far; they are tried before the knapsack is.
    pool: Vec<Pattern>,
    knapsack: Knapsack,
    random: Random,
    dives: u32,
}

impl<'a> PatternLp<'a> {
    /// `None` if the instance is too large for capacities up to `upper`.
    pub fn new(instance: &'a Instance, upper: u64) -> Option<Self> {
        let (sizes, counts): (Vec<_>, Vec<_>) = instance.kinds().take(MAX_KINDS + 1).unzip();
        let pieces: u64 = counts.iter().map(|count| u64::from(count.ilog2()) + 1).sum();
        (sizes.len() <= MAX_KINDS && upper <= MAX_TABLE_CELLS / pieces.max(1)).then(|| Self {
            instance,
            sizes,
            counts,
            capacity: 0,
            pool: Vec::new(),
            knapsack: Knapsack::default(),
            random: Random::new(0, 1),
            dives: 0,
        })
    }

    /// Whether the relaxation needs more than m machines of this capacity; `None` if undecided.
    pub fn refutes(&mut self, capacity: u64, budget: &mut Budget) -> Option<bool> {
        self.set_capacity(capacity);
        match self.relax(&self.counts.clone(), self.instance.m, budget) {
            Relaxation::Feasible(_) => Some(false),
            Relaxation::Refuted => Some(true),
            Relaxation::Unknown => None,
        }
    }

    /// Fixes the most used patterns and solves again for the rest, until all jobs are placed.
    /// Each call takes other turns.
    pub fn dive(&mut self, capacity: u64, budget: &mut Budget) -> Finding {
        self.set_capacity(capacity);
        self.dives += 1;
        let mut left = self.counts.clone();
        let mut bins = Vec::new();
        // Where the last rounding began, to take it back if it leaves no solution.
        let mut steps: Vec<usize> = Vec::new();
        let mut setbacks = 0;
        while left.iter().any(|&count| count > 0) {
            match self.relax(&left, self.instance.m - bins.len(), budget) {
                Relaxation::Feasible(solution) => {
                    steps.push(bins.len());
                    let cautious = setbacks > 0 || self.dives > 1;
                    self.round(solution, cautious, &mut left, &mut bins);
                }
                Relaxation::Refuted if bins.is_empty() => return Finding::Impossible,
                Relaxation::Refuted if setbacks < 12 => {
                    setbacks += 1;
                    let kept = steps.len().saturating_sub(setbacks);
                    let undone: Vec<Pattern> = bins.split_off(steps[kept]);
                    undone.iter().flatten().for_each(|&kind| left[kind] += 1);
                    steps.truncate(kept);
                }
                Relaxation::Refuted | Relaxation::Unknown => return Finding::Unknown,
            }
        }
        Finding::Fits(self.instance.schedule_of_bins(&bins))
    }

    /// Fixes the whole part of every pattern's use, or else one pattern that is used much.
    fn round(
        &mut self,
        mut solution: Vec<(Pattern, f64)>,
        at_random: bool,
        left: &mut [u32],
        bins: &mut Vec<Pattern>,
    ) {
        if solution.iter().all(|(_, used)| *used < 1.0 - TOLERANCE) {
            solution.sort_by(|a, b| b.1.total_cmp(&a.1));
            let pick = if at_random { self.random.index(solution.len().min(4)) } else { 0 };
            solution[pick].1 = 1.0;
        }
        for (pattern, used) in solution {
            for _ in 0..(used + TOLERANCE) as usize {
                let bin = within(&pattern, left);
                if !bin.is_empty() && bins.len() < self.instance.m {
                    bin.iter().for_each(|&kind| left[kind] -= 1);
                    bins.push(bin);
                }
            }
        }
    }

    fn set_capacity(&mut self, capacity: u64) {
        self.capacity = capacity;
        let sizes = &self.sizes;
        self.pool
            .retain(|pattern| pattern.iter().map(|&kind| sizes[kind]).sum::<u64>() <= capacity);
    }

    /// Solves only as far as it takes to tell whether `machines` are enough for `demand`.
    fn relax(&mut self, demand: &[u32], machines: usize, budget: &mut Budget) -> Relaxation {
        if machines == 0 || self.sizes[0] > self.capacity {
            return Relaxation::Refuted;
        }
        let mut simplex = Simplex::new(demand, |kind| self.capacity / self.sizes[kind]);
        let usable = self.pool.iter().map(|pattern| within(pattern, demand));
        let mut columns: Vec<Pattern> = usable.filter(|pattern| pattern.len() > 1).collect();
        budget.spend(40 * self.pool.len());
        while simplex.machines() > machines as f64 + TOLERANCE {
            let prices = simplex.prices();
            if !budget.spend(simplex.pivot_cost() + 4 * columns.len()) {
                return Relaxation::Unknown;
            }
            let worth = |pattern: &Pattern| pattern.iter().map(|&kind| prices[kind]).sum::<f64>();
            let entered = if let Some(kind) = prices.iter().position(|&price| price < -TOLERANCE) {
                simplex.enter_surplus(kind)
            } else if let Some((_, best)) = (columns.iter().map(|column| (worth(column), column)))
                .filter(|(worth, _)| *worth > 1.0 + TOLERANCE)
                .max_by(|a, b| a.0.total_cmp(&b.0))
            {
                simplex.enter(best)
            } else {
                budget.spend(self.knapsack.solve(&self.sizes, demand, &prices, self.capacity));
                if self.knapsack.refutes(demand, machines) {
                    return Relaxation::Refuted;
                }
                let found = self.knapsack.best_patterns().filter(|p| worth(p) > 1.0 + TOLERANCE);
                let known = columns.len();
                columns.extend(found);
                self.pool.extend_from_slice(&columns[known..]);
                self.pool.drain(..self.pool.len().saturating_sub(MAX_POOL));
                columns.len() > known
            };
            if !entered {
                return Relaxation::Unknown;
            }
        }
        let solution = simplex.solution();
        if solution.is_empty() { Relaxation::Unknown } else { Relaxation::Feasible(solution) }
    }
}

/// `pattern` with no more jobs of a kind than there are.
fn within(pattern: &Pattern, available: &[u32]) -> Pattern {
    let runs = pattern.chunk_by(|a, b| a == b);
    runs.flat_map(|run| &run[..run.len().min(available[run[0]] as usize)]).copied().collect()
}
