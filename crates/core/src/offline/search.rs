//! The order in which the methods get their turn: cheap ones first, then all of them in rounds of
//! doubling length, since it is not known beforehand which will close the gap.

use super::instance::{Finding, Instance, Schedule};
use super::local_search::LocalSearch;
use super::lp::PatternLp;
use super::{Budget, bounds, completion, construct};

const FIRST_ROUND_STEPS: u64 = 400_000;

/// The best schedule found, and the best bound proved.
pub(super) fn run(instance: &Instance, budget: &mut Budget) -> (Schedule, u64) {
    let best = construct::longest_first(instance);
    let mut gap = Gap { bound: bounds::lifted_average(instance), best };
    if gap.is_open() {
        let upper = gap.best.makespan;
        gap.bound = bounds::bin_packing(instance, gap.bound, upper, budget.fraction(8));
        gap.bound = bounds::next_subset_sum(instance, gap.bound, upper, budget.fraction(4));
        construct::multifit(instance, gap.bound, &mut gap.best, budget.fraction(4));
    }
    if gap.is_open() && budget.fraction(1).spend(20 * (instance.sizes.len() + instance.m)) {
        // LPT's level loads are a better start than MULTIFIT's, which leaves its last machine light.
        let local = LocalSearch::new(instance, &construct::longest_first(instance));
        close(instance, &mut gap, local, budget);
    }
    (gap.best, gap.bound)
}

/// From a known schedule and bound. It never returns a worse schedule.
pub(super) fn run_from(
    instance: &Instance,
    best: Schedule,
    bound: u64,
    budget: &mut Budget,
) -> (Schedule, u64) {
    let mut gap = Gap { bound: bound.max(bounds::lifted_average(instance)), best };
    if gap.is_open() && budget.fraction(1).spend(20 * (instance.sizes.len() + instance.m)) {
        gap.bound = bounds::bin_packing(instance, gap.bound, gap.best.makespan, budget.fraction(8));
        let local = LocalSearch::new(instance, &gap.best);
        close(instance, &mut gap, local, budget);
    }
    (gap.best, gap.bound)
}

struct Gap {
    bound: u64,
    best: Schedule,
}

impl Gap {
    fn is_open(&self) -> bool {
        self.bound < self.best.makespan
    }

    /// Takes in a finding on `capacity`, which lies in the gap. False if it says nothing.
    fn narrow(&mut self, capacity: u64, finding: Finding) -> bool {
        match finding {
            Finding::Fits(schedule) => self.best = schedule,
            Finding::Impossible => self.bound = capacity + 1,
            Finding::Unknown => return false,
        }
        true
    }
}

fn close(instance: &Instance, gap: &mut Gap, mut local: LocalSearch, budget: &mut Budget) {
    let mut lp = PatternLp::new(instance, gap.best.makespan);
    // The least capacity known to satisfy the linear program.
    let mut relaxed = gap.best.makespan;
    let mut steps = FIRST_ROUND_STEPS.max(10 * instance.sizes.len() as u64);
    while gap.is_open() && !budget.is_spent() {
        local.improve(&mut gap.best, gap.bound, budget.phase(2 * steps));

        budget.phase(steps / 2);
        while gap.is_open() {
            let capacity = gap.best.makespan - 1;
            if !gap.narrow(capacity, completion::decide(instance, capacity, budget)) {
                break;
            }
        }

        if let Some(lp) = &mut lp {
            budget.phase(3 * steps);
            relaxed = relaxed.min(gap.best.makespan);
            use_linear_program(lp, gap, &mut relaxed, budget);
        }
        steps = steps.saturating_mul(2).min(u64::MAX / 4);
    }
}

fn use_linear_program(lp: &mut PatternLp, gap: &mut Gap, relaxed: &mut u64, budget: &mut Budget) {
    while gap.bound < *relaxed {
        let capacity = gap.bound.midpoint(*relaxed);
        match lp.refutes(capacity, budget) {
            Some(true) => gap.bound = capacity + 1,
            Some(false) => *relaxed = capacity,
            None => return,
        }
    }
    while gap.is_open() && budget.spend(1000) {
        gap.narrow(gap.bound, lp.dive(gap.bound, budget));
    }
}
