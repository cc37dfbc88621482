//! Schedules in which the machines' numbers of jobs differ by at most 1.
//!
//! Balanced differencing gives the first. To improve on it, the rule is turned into sizes, so that
//! the usual search and all its bounds apply unchanged:
//!
//! - Every job grows by more than the known makespan. A schedule that is at least as good then has
//!   at most k = ⌈n/m⌉ jobs on each machine.
//! - If m does not divide n, each machine also gets an *anchor*, too large for two to share one.
//!   Those of the machines that get k − 1 jobs have grown too, and so stand in for a job.

use super::instance::{Instance, Schedule};
use super::{Budget, Grid, Plan, Problem, differencing, greatest, search};
use crate::model::{Invalid, Size};

/// As [`super::solve`], for `sizes` that are largest first. The bound holds for such schedules only.
pub(crate) fn solve(m: u32, sizes: &[Size], mut budget: Budget<'_>) -> Result<Plan, Invalid> {
    if sizes.len() <= m as usize || m <= 1 {
        return super::solve(m, sizes, budget);
    }
    let count = m as usize;
    let rounds = sizes.len().div_ceil(count);
    let total: f64 = sizes.iter().map(|size| size.get()).sum();
    // Differencing ends within the average load and the largest job.
    let grown_total = 2.0 * (rounds + 2) as f64 * (total + f64::from(m) * sizes[0].get());
    let grid = Grid::with_room_for(sizes, grown_total);
    let mut units = Vec::from_iter(sizes.iter().map(|&size| grid.floor(size)));
    let bound = counting_bound(count, &units);
    units.resize(rounds * count, 0);
    let padded = differencing::schedule(count, &units);
    units.truncate(sizes.len());
    let (machines, bound) = improve(count, &units, padded, bound, &mut budget);

    let problem = Problem { m, sizes, initial_loads: &[] };
    let loads = problem.loads(&machines);
    let makespan = greatest(&loads);
    let optimal = grid.proves(problem, &machines, bound);
    let lower_bound = if optimal { makespan } else { grid.value(bound).min(makespan) };
    Ok(Plan { machines, loads, makespan, lower_bound, optimal })
}

/// Some j machines hold the j largest jobs, and enough others to make up their numbers. Those with
/// one job more hold at least the smallest.
fn counting_bound(m: usize, units: &[u64]) -> u64 {
    let n = units.len();
    let mut prefix = vec![0];
    units.iter().for_each(|size| prefix.push(prefix[prefix.len() - 1] + size));
    let smallest = |count: usize| prefix[n] - prefix[n - count];
    let (least_jobs, fuller) = (n / m, n % m);
    let of_largest = (1..=m).map(|machines| {
        let jobs = machines * least_jobs + (machines + fuller).saturating_sub(m);
        (prefix[machines] + smallest(jobs - machines)).div_ceil(machines as u64)
    });
    let of_fuller = smallest(fuller * (least_jobs + 1)).div_ceil(fuller.max(1) as u64);
    of_largest.fold(of_fuller, u64::max)
}

/// `padded` has the machines of the jobs, and then those that have one job less.
fn improve(
    m: usize,
    units: &[u64],
    mut padded: Vec<u32>,
    bound: u64,
    budget: &mut Budget,
) -> (Vec<u32>, u64) {
    let rounds = (padded.len() / m) as u64;
    let emptier = padded.split_off(units.len());
    let machines = padded;
    let mut loads = vec![0; m];
    units.iter().zip(&machines).for_each(|(size, &machine)| loads[machine as usize] += size);
    let growth = 1 + loads.into_iter().max().unwrap_or(0);

    let mut sizes = Vec::new();
    let mut start = Vec::new();
    let anchor = if emptier.is_empty() { 0 } else { (rounds + 1) * growth };
    if anchor > 0 {
        let mut is_fuller = vec![true; m];
        emptier.iter().for_each(|&machine| is_fuller[machine as usize] = false);
        sizes.resize(emptier.len(), anchor + growth);
        sizes.resize(m, anchor);
        start.extend(emptier);
        start.extend((0..m as u32).filter(|&machine| is_fuller[machine as usize]));
    }
    let anchors = sizes.len();
    sizes.extend(units.iter().map(|size| size + growth));
    start.extend(machines);

    let offset = anchor + rounds * growth;
    let instance = Instance::new(m as u32, sizes);
    let start = Schedule::new(&instance, start);
    let (mut best, bound) = search::run_from(&instance, start, offset + bound, budget);
    (best.machines.split_off(anchors), bound - offset)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn counts_differ_by_one(m: u32, machines: &[u32]) -> bool {
        let counts = (0..m).map(|machine| machines.iter().filter(|&&it| it == machine).count());
        counts.clone().max().unwrap() - counts.min().unwrap() <= 1
    }

    fn optimum(m: u32, sizes: &[Size]) -> f64 {
        let problem = Problem { m, sizes, initial_loads: &[] };
        let n = sizes.len() as u32;
        let all =
            (0..m.pow(n - 1)).map(|code| Vec::from_iter((0..n).map(|at| code / m.pow(at) % m)));
        let fair = all.filter(|machines| counts_differ_by_one(m, machines));
        fair.map(|machines| greatest(&problem.loads(&machines))).fold(f64::MAX, f64::min)
    }

    #[test]
    fn agrees_with_brute_force_and_keeps_its_bound_on_any_budget() {
        let mut random = Random::new(5, 0);
        for case in 0..400 {
            let m = 1 + random.below(4) as u32;
            let unit = [1.0, 0.01, 1e9, std::f64::consts::PI, 1e-300][case % 5];
            let most = [2, 6, 300][random.index(3)];
            let mut sizes =
                Vec::from_iter((0..=random.below(9)).map(|_| random.below(most).pow(2)));
            sizes.sort_unstable_by_key(|&size| std::cmp::Reverse(size));
            let sizes =
                Vec::from_iter(sizes.iter().map(|&it| Size::new(it as f64 * unit).unwrap()));
            let best = optimum(m, &sizes);
            for steps in [0, 3000, 5_000_000] {
                let plan = solve(m, &sizes, Budget::steps(steps)).unwrap();
                assert!(counts_differ_by_one(m, &plan.machines), "{case}");
                assert!(plan.lower_bound <= best * (1.0 + 1e-12), "{case}");
                let must_be_best = plan.optimal || steps == 5_000_000;
                assert!(!must_be_best || plan.makespan <= best * (1.0 + 1e-12), "{case}");
                assert!(plan.optimal || steps < 5_000_000 || unit != 1.0, "{case}");
            }
        }
    }
}
