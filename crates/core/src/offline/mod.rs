//! The offline problem: all sizes are known, and the aim is the least makespan, with a proof.
//!
//! An anytime solver. Whatever its [`Budget`], it returns a valid schedule and a valid lower
//! bound, and it calls a schedule optimal only where integer arithmetic proves it.
//!
//! ```
//! # use makespan_core as makespan;
//! use makespan::Size;
//! use makespan::offline::{Budget, solve};
//!
//! let sizes = [5.0, 5.0, 5.0, 4.0, 4.0, 3.0, 3.0, 1.0].map(|size| Size::new(size).unwrap());
//! let plan = solve(3, &sizes, Budget::steps(1_000_000))?;
//! assert_eq!((plan.makespan, plan.optimal), (10.0, true));
//! # Ok::<(), makespan::Invalid>(())
//! ```

mod anchors;
mod bounds;
mod budget;
mod completion;
mod construct;
mod differencing;
pub(crate) mod equal_counts;
mod grid;
mod instance;
mod local_search;
mod lp;
mod search;
mod simple_bounds;
#[cfg(test)]
mod tests;

pub use budget::Budget;
pub(crate) use grid::Grid;
pub(crate) use simple_bounds::SimpleBounds;

use crate::model::{Invalid, MAX_JOBS, Size, check_machines, invalid};
use instance::{Instance, Schedule};

/// A schedule, and how far from the optimum it can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The machine of each job, in the order of the sizes. No machine is left without a job while
    /// another has two.
    pub machines: Vec<u32>,
    /// Each machine's sum of sizes.
    pub loads: Vec<f64>,
    /// The greatest load.
    pub makespan: f64,
    /// No schedule ends sooner. At most `makespan`.
    pub lower_bound: f64,
    /// Whether the schedule is proved to be optimal.
    pub optimal: bool,
}

/// Schedules `sizes` on `m` identical machines. Takes O(n log n) beside the budget.
///
/// Fails unless `m` is 1 to 1,000,000 and there are at most 10,000,000 jobs.
pub fn solve(m: u32, sizes: &[Size], budget: Budget<'_>) -> Result<Plan, Invalid> {
    check_machines(m)?;
    if sizes.len() > MAX_JOBS as usize {
        return Err(invalid!("jobs: expected at most {MAX_JOBS}, got {}", sizes.len()));
    }
    Ok(improve(Problem { m, sizes, initial_loads: &[] }, None, budget).0)
}

/// About the most memory that the solver takes: its tables, and a part for each job and machine.
#[doc(hidden)]
pub fn bytes_to_solve(m: u64, jobs: u64) -> u64 {
    (12 << 20) + 56 * m + 44 * jobs
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub m: u32,
    pub sizes: &'a [Size],
    /// Empty, or a load for each machine, which cannot move.
    pub initial_loads: &'a [Size],
}

impl Problem<'_> {
    fn loads(&self, machines: &[u32]) -> Vec<f64> {
        let mut loads = Vec::from_iter(self.initial_loads.iter().map(|load| load.get()));
        loads.resize(self.m as usize, 0.0);
        for (size, &machine) in self.sizes.iter().zip(machines) {
            loads[machine as usize] += size.get();
        }
        loads
    }
}

/// As [`solve`]. If nothing better than the `known` machines is found, the makespan is theirs to
/// the last bit.
pub(crate) fn improve(
    problem: Problem<'_>,
    known: Option<Vec<u32>>,
    mut budget: Budget<'_>,
) -> (Plan, SimpleBounds) {
    let Problem { m, sizes, initial_loads } = problem;
    let mut order: Vec<(Size, u32)> = sizes.iter().copied().zip(0..).collect();
    order.sort_unstable_by_key(|&(size, job)| (std::cmp::Reverse(size.get().to_bits()), job));
    let (sorted, order): (Vec<Size>, Vec<u32>) = order.into_iter().unzip();
    let simple = SimpleBounds::of(problem, &sorted);
    let grid = Grid::fitting(&sorted, initial_loads);
    let units = sorted.into_iter().map(|size| grid.floor(size)).collect();
    let (schedule, bound) = if initial_loads.is_empty() {
        search::run(&Instance::new(m, units), &mut budget)
    } else {
        let initial = Vec::from_iter(initial_loads.iter().map(|&load| grid.floor(load)));
        anchors::search(units, &initial, &mut budget)
    };

    let mut machines = with_weightless_jobs(problem, &order, &schedule);
    let mut loads = problem.loads(&machines);
    if let Some(known) = known {
        let known_loads = problem.loads(&known);
        let units = |machines| grid.makespan_rounded_up(problem, machines);
        if greatest(&known_loads) <= greatest(&loads)
            || grid.is_exact() && units(&known) <= units(&machines)
        {
            machines = known;
            loads = known_loads;
        }
    }
    // Sums of floats may order two schedules otherwise than exact sums do, so the proof is
    // checked on the schedule that is returned.
    let optimal = m == 1 || grid.proves(problem, &machines, bound);
    let makespan = greatest(&loads);
    let lower_bound =
        if optimal { makespan } else { grid.value(bound).max(simple.best()).min(makespan) };
    (Plan { machines, loads, makespan, lower_bound, optimal }, simple.at_most(lower_bound))
}

/// Back in the caller's order, with the jobs that the search left out for having no size.
fn with_weightless_jobs(problem: Problem<'_>, order: &[u32], schedule: &Schedule) -> Vec<u32> {
    let m = problem.m;
    let mut machines = vec![0; order.len()];
    let mut job_counts = vec![0u32; m as usize];
    for (&job, &machine) in order.iter().zip(&schedule.machines) {
        machines[job as usize] = machine;
        job_counts[machine as usize] += 1;
    }
    let lightest = (0..m).min_by_key(|&machine| schedule.loads[machine as usize]).unwrap_or(0);
    for &job in &order[schedule.machines.len()..] {
        machines[job as usize] = lightest;
        job_counts[lightest as usize] += 1;
    }
    // An empty shard breaks a CI run, and moving a job to an empty machine never hurts.
    let starts_empty =
        |at: usize| problem.initial_loads.get(at).is_none_or(|load| load.get() == 0.0);
    let is_empty =
        |&machine: &u32| job_counts[machine as usize] == 0 && starts_empty(machine as usize);
    let mut empty: Vec<u32> = (0..m).rev().filter(is_empty).collect();
    for &job in order {
        let machine = &mut machines[job as usize];
        if job_counts[*machine as usize] > 1 {
            let Some(vacant) = empty.pop() else { break };
            job_counts[*machine as usize] -= 1;
            *machine = vacant;
        }
    }
    machines
}

fn greatest(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max)
}
