//! Which of two plans is better.

use super::groups::Groups;
use super::instance::{Cost, Instance};
use super::replicas::forced_jobs;
use super::targets::Targets;

/// Compared in the order of its fields. Less is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shortfall {
    forced_jobs: usize,
    /// Of the loads over their limits, in each resource.
    worst_bits: Vec<u64>,
    /// Of those loads, and of groups.
    misses: usize,
    cost: Cost,
}

pub(super) fn shortfall(instance: &Instance, targets: &[Targets], places: &[usize]) -> Shortfall {
    let mut misses = Groups::new(instance, places).surpluses(instance).len();
    let worst = instance.resources.iter().zip(targets).map(|(resource, targets)| {
        let loads = resource.loads(places).into_iter().zip(resource.limits(&targets.fills));
        let ratios = loads.map(|(load, limit)| load as f64 / limit as f64);
        let over = ratios.filter(|&ratio| ratio.is_finite() && ratio > 1.0);
        over.inspect(|_| misses += 1).fold(1.0, f64::max).to_bits()
    });
    let worst_bits = worst.collect();
    let limits = instance.size().limits(&targets[0].fills);
    let forced_jobs = forced_jobs(instance, places, &limits).len();
    Shortfall { forced_jobs, worst_bits, misses, cost: instance.cost_of(places) }
}
