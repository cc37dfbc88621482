//! The fill that each machine may end with in each resource, and what keeps a plan from doing harm.

use super::Goal;
use super::instance::{Cost, Instance, NONE};
use super::levels::perfect_fills;
use super::measure::Units;
use super::values::DEFAULT_TOLERANCE;
use crate::placement::by_largest_jobs;

/// A gain of less than this share of a fill is worth no move.
pub(super) const TRIFLE: f64 = 0.002;

/// Of one resource.
#[derive(Clone)]
pub(super) struct Targets {
    /// Each machine's fill in a perfect balance.
    pub levels: Vec<f64>,
    /// 0 for a draining machine.
    pub fills: Vec<f64>,
    /// Whether the caller has named the fill.
    is_given: bool,
}

/// A pool's machines and jobs, in rising order.
#[derive(Clone, Default)]
struct Pool {
    machines: Vec<usize>,
    jobs: Vec<usize>,
}

/// A job that may go anywhere counts in the pool that has the most capacity.
fn pools(instance: &Instance) -> Vec<Pool> {
    let capacities = &instance.pool_capacities;
    let largest = (0..capacities.len()).max_by_key(|&at| capacities[at].to_bits()).unwrap_or(0);
    let mut pools = vec![Pool::default(); capacities.len()];
    for (at, machine) in instance.machines.iter().enumerate() {
        pools[machine.pool as usize].machines.push(at);
    }
    for (at, job) in instance.jobs.iter().enumerate() {
        let pool = instance.machines.get(job.home).map_or(job.pool, |home| home.pool);
        pools[if pool == NONE { largest } else { pool as usize }].jobs.push(at);
    }
    pools
}

impl Targets {
    /// Of each resource, for which `given` has the caller's target.
    pub fn of_all(instance: &Instance, goal: &Goal, given: &[Option<f64>]) -> Vec<Self> {
        let pools = if instance.is_plain { Vec::new() } else { pools(instance) };
        let tolerance = goal.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let of = |(resource, given): (usize, &Option<f64>)| {
            let levels = match instance.is_plain {
                true => perfect_fills(instance),
                false => by_pool(instance, &pools, |pool| {
                    perfect_fills(&instance.part(resource, &pool.machines, &pool.jobs))
                }),
            };
            let fill = |(machine, level): (usize, &f64)| match instance.is_draining(machine) {
                true => 0.0,
                false => given.unwrap_or(level * (1.0 + tolerance)),
            };
            let fills = levels.iter().enumerate().map(fill).collect();
            Self { fills, levels, is_given: given.is_some() }
        };
        given.iter().enumerate().map(of).collect()
    }

    /// With each fill that is below its level raised to a trifle above that.
    pub fn within_reach(&self) -> Vec<f64> {
        let aim = |(&fill, &level): (&f64, &f64)| {
            if fill > 0.0 && fill * (1.0 + 1e-9) < level { level * (1.0 + TRIFLE) } else { fill }
        };
        self.fills.iter().zip(&self.levels).map(aim).collect()
    }
}

/// A value for each machine, from those for each pool's.
fn by_pool(instance: &Instance, pools: &[Pool], of: impl Fn(&Pool) -> Vec<f64>) -> Vec<f64> {
    let mut values = vec![0.0; instance.machines.len()];
    for pool in pools {
        pool.machines.iter().zip(of(pool)).for_each(|(&machine, value)| values[machine] = value);
    }
    values
}

/// The loads that no plan passes unless it is forced to, by resource and machine: a machine's target
/// or its former load, and never more than the former makespan.
pub(super) struct Ceilings {
    former_loads: Vec<Vec<Units>>,
    /// Infinite where jobs have to move.
    makespan: f64,
}

impl Ceilings {
    pub fn new(instance: &Instance, has_forced_jobs: bool) -> Self {
        let homes = instance.homes();
        let loads = Vec::from_iter(instance.resources.iter().map(|it| it.loads(&homes)));
        let fills = instance.resources.iter().zip(&loads).flat_map(|(resource, loads)| {
            loads.iter().enumerate().map(|(machine, &load)| resource.fill(machine, load))
        });
        let makespan = if has_forced_jobs { f64::INFINITY } else { fills.fold(0.0, f64::max) };
        Self { former_loads: loads, makespan }
    }

    pub fn has_forced_jobs(&self) -> bool {
        self.makespan.is_infinite()
    }

    /// For a plan that meets these targets.
    fn usual(&self, instance: &Instance, resource: usize, fills: &[f64]) -> Vec<Units> {
        let fills = Vec::from_iter(fills.iter().map(|fill| fill.min(self.makespan)));
        let limits = instance.resources[resource].limits(&fills);
        limits
            .into_iter()
            .zip(&self.former_loads[resource])
            .map(|(limit, &it)| limit.max(it))
            .collect()
    }

    /// For a plan that cannot. Where the jobs are too coarse for a tolerance, some machine of a pool
    /// must pass it, and any may go as far as counting proves that one must.
    pub fn eased(&self, instance: &Instance, resource: usize, targets: &Targets) -> Vec<Units> {
        let mut fills = targets.fills.clone();
        if !targets.is_given {
            fills
                .iter_mut()
                .zip(least_makespans(instance, resource))
                .for_each(|(it, least)| *it = it.max(least));
        }
        self.usual(instance, resource, &fills)
    }
}

/// For each machine, a fill that some machine of its pool must reach.
pub(super) fn least_makespans(instance: &Instance, resource: usize) -> Vec<f64> {
    let of_pool = |pool: &Pool| vec![least_makespan(instance, resource, pool); pool.machines.len()];
    by_pool(instance, &pools(instance), of_pool)
}

/// By the largest jobs that can move, and by whole units.
fn least_makespan(instance: &Instance, resource: usize, pool: &Pool) -> f64 {
    let resource = &instance.resources[resource];
    let active = pool.machines.iter().filter(|&&at| instance.machines[at].is_active());
    let capacities = active.map(|&at| resource.capacities[at]).filter(|&it| it > 0.0);
    let can_move = |job: &&usize| !instance.jobs[**job].is_fixed;
    let amounts = pool.jobs.iter().filter(can_move).map(|&job| resource.amounts[job]);
    let total: Units = amounts.clone().sum();
    let holds_all = |fill: f64| {
        let room = |capacity| i128::from(resource.measure.units_in(fill * capacity));
        capacities.clone().map(room).sum::<i128>() >= total.into()
    };
    let sizes = amounts.map(|amount| resource.measure.amount_of(amount));
    let least = by_largest_jobs(sizes, capacities.clone());
    let liquid = resource.measure.amount_of(total) / capacities.clone().sum::<f64>();
    if !liquid.is_finite() || holds_all(least) {
        return least;
    }
    // Floats above 0 have the order of their bits.
    let (mut low, mut high) = (least.to_bits(), (2.0 * (least + liquid)).to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if holds_all(f64::from_bits(middle)) { &mut high } else { &mut low }) = middle;
    }
    f64::from_bits(high) * (1.0 + 1e-12)
}

/// What a search is to reach, and within what.
pub(super) struct Task<'a> {
    pub instance: &'a Instance,
    pub targets: &'a [Targets],
    pub ceilings: &'a Ceilings,
    pub budget: Cost,
    /// What each of its stages may take.
    pub steps: u64,
}

/// Without a time limit.
pub(super) fn usual_steps(instance: &Instance) -> u64 {
    12_000_000 + 300 * instance.jobs.len() as u64
}

impl Task<'_> {
    /// The loads to aim for. A load that was forced above its ceiling is its own.
    pub fn limits(&self, at: usize) -> Vec<Units> {
        let (resource, targets) = (&self.instance.resources[at], &self.targets[at]);
        let ceilings = self.ceilings.usual(self.instance, at, &targets.fills);
        let all = resource.limits(&targets.within_reach()).into_iter().zip(ceilings);
        let all = all.zip(resource.loads(&self.instance.homes()));
        all.map(|((aim, ceiling), load)| aim.min(ceiling.max(load))).collect()
    }

    pub fn eased_ceilings(&self, resource: usize) -> Vec<Units> {
        self.ceilings.eased(self.instance, resource, &self.targets[resource])
    }
}
