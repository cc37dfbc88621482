//! How much has to move at least.
//!
//! A machine above its limit must give up jobs that add up to its excess, whatever else happens. The
//! bound adds up the least such sums, and the smallest replicas that must be parted.

use std::cmp::Reverse;

use super::instance::{Instance, NOWHERE, Units};
use super::replicas::{break_a_rule, surplus};
use super::subset_sum::SubsetSums;

/// Intervals of subset sums, shared among all jobs of overfull machines.
const INTERVALS: usize = 2_000_000;

/// For all `places` that keep the `limits`, and that part the replicas which these do.
pub(super) fn least_moved(instance: &Instance, limits: &[Units], places: &[usize]) -> Units {
    let loads = instance.loads(&instance.homes()).0;
    let excess = |machine: usize| loads.get(machine).map_or(0, |load| load - limits[machine]);
    let mut sizes = vec![Vec::new(); loads.len()];
    for job in instance.jobs.iter().filter(|job| !job.is_fixed && excess(job.home) > 0) {
        sizes[job.home].push(job.size);
    }
    let jobs: usize = sizes.iter().map(Vec::len).sum();
    let intervals = (INTERVALS / jobs.max(1)).clamp(16, 4096);
    let mut sums = SubsetSums::default();
    let (mut drained, mut given_up) = (0, 0);
    for (machine, sizes) in sizes.iter_mut().enumerate() {
        sizes.sort_unstable_by_key(|&size| Reverse(size));
        let least = sums.least_reaching(sizes, excess(machine), intervals);
        *(if instance.is_draining(machine) { &mut drained } else { &mut given_up }) += least;
    }
    let (mut parted, mut parted_elsewhere) = (0, 0);
    for group in &instance.groups {
        let least = least_parted(instance, group, places);
        parted += least;
        if least > 0 && group.iter().all(|&job| excess(instance.jobs[job].home) <= 0) {
            parted_elsewhere += least;
        }
    }
    drained + parted.max(given_up + parted_elsewhere)
}

/// Beside what is drained. The sets of replicas that may stay form a matroid, so keeping the largest
/// first is best.
fn least_parted(instance: &Instance, group: &[usize], places: &[usize]) -> Units {
    let jobs = &instance.jobs;
    let home = |job: usize| Some(jobs[job].home).filter(|&home| !instance.is_draining(home));
    let place = |job: usize| home(job).unwrap_or(NOWHERE);
    if !break_a_rule(instance, group, place) || break_a_rule(instance, group, |job| places[job]) {
        return 0;
    }
    let mut staying_first = group.to_vec();
    staying_first.sort_by_key(|&job| (!jobs[job].is_fixed, Reverse(jobs[job].size)));
    let leaving = surplus(instance, &staying_first, instance.zone_limit(group), place);
    leaving.into_iter().map(|job| jobs[job].size).sum()
}
