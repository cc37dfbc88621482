//! How much has to move at least.
//!
//! A machine above its limit must give up jobs that add up to its excess, whatever else happens. The
//! bound adds up the cheapest such jobs, and the cheapest replicas that must be parted.

use std::cmp::Reverse;

use super::effort::Effort;
use super::groups::Groups;
use super::instance::{Instance, NOWHERE};
use super::knapsack::{Item, least_cover};
use super::measure::Units;
use super::replicas::{break_a_rule, surplus};
use super::subset_sum::SubsetSums;

/// Intervals of subset sums, and steps of knapsacks, shared among all jobs of overfull machines.
const INTERVALS: usize = 2_000_000;
const KNAPSACK_STEPS: usize = 2_000_000;
/// A knapsack with more is not searched, whose depth that would be.
const MOST_SEARCHED: usize = 2000;

/// For all `places` that keep the `limits`, and that part the replicas and spread the groups as these do.
pub(super) fn least_moved(
    instance: &Instance,
    limits: &[Vec<Units>],
    places: &[usize],
    effort: &Effort,
) -> Units {
    let homes = instance.homes();
    let excesses =
        Vec::from_iter(instance.resources.iter().zip(limits).map(|(resource, limits)| {
            Vec::from_iter(
                resource.loads(&homes).iter().zip(limits).map(|(load, limit)| load - limit),
            )
        }));
    let mut given_up = least_spread(instance, places);
    let is_over = |machine: usize| machine != NOWHERE && excesses.iter().any(|it| it[machine] > 0);
    let mut movable = vec![Vec::new(); given_up.len()];
    for (at, job) in instance.jobs.iter().enumerate() {
        if !job.is_fixed && is_over(job.home) {
            movable[job.home].push(at);
        }
    }
    let jobs = movable.iter().map(Vec::len).sum::<usize>().max(1);
    let mut sums = SubsetSums::default();
    for (machine, own) in movable.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
        let least = if instance.is_plain {
            let mut sizes = Vec::from_iter(own.iter().map(|&job| instance.jobs[job].size));
            sizes.sort_unstable_by_key(|&size| Reverse(size));
            sums.least_reaching(&sizes, excesses[0][machine], (INTERVALS / jobs).clamp(16, 4096))
        } else {
            let is_searched = own.len() <= MOST_SEARCHED && !effort.is_interrupted();
            let steps = if is_searched { KNAPSACK_STEPS * own.len() / jobs } else { 0 };
            let needs = Vec::from_iter(excesses.iter().map(|excesses| excesses[machine]));
            least_covering(instance, own, &needs, places, steps)
        };
        given_up[machine] = given_up[machine].max(least);
    }
    let (mut parted, mut parted_elsewhere) = (0, 0);
    for set in &instance.replica_sets {
        let least = least_parted(instance, set, places);
        parted += least;
        if least > 0
            && set.iter().all(|&job| {
                given_up.get(homes[job]).is_none_or(|&it| it == 0) && !is_over(homes[job])
            })
        {
            parted_elsewhere += least;
        }
    }
    let is_drained = |&(machine, _): &(usize, &Units)| instance.is_draining(machine);
    let drained: Units =
        given_up.iter().enumerate().filter(is_drained).map(|(_, least)| least).sum();
    drained + parted.max(given_up.iter().sum::<Units>() - drained + parted_elsewhere)
}

/// Of one machine's jobs. Those that leave at `places` are a cover.
fn least_covering(
    instance: &Instance,
    jobs: &[usize],
    needs: &[Units],
    places: &[usize],
    steps: usize,
) -> Units {
    let leaving = jobs.iter().filter(|&&job| places[job] != instance.jobs[job].home);
    let known: Units = leaving.clone().map(|&job| instance.jobs[job].cost).sum();
    // An emptied machine also gives up the jobs that use nothing.
    if instance.is_draining(instance.jobs[jobs[0]].home) && leaving.count() == jobs.len() {
        return known;
    }
    let needed = instance.resources.iter().zip(needs).filter(|&(_, &need)| need > 0);
    let item = |&job: &usize| Item {
        cost: instance.jobs[job].cost as f64,
        parts: needed
            .clone()
            .map(|(it, &need)| it.amounts[job].min(need) as f64 / need as f64)
            .collect(),
    };
    (least_cover(jobs.iter().map(item).collect(), known as f64, steps).ceil() as Units).min(known)
}

/// For each machine, the cheapest jobs of the groups of which it ends with fewer, if that is asked for.
fn least_spread(instance: &Instance, places: &[usize]) -> Vec<Units> {
    let mut least = vec![0; instance.machines.len()];
    if !instance.spreads_groups {
        return least;
    }
    let jobs = &instance.jobs;
    let key = |&job: &usize| (jobs[job].home, jobs[job].group);
    let mut movable = Vec::from_iter((0..jobs.len()).filter(|&job| !jobs[job].is_fixed));
    movable.sort_unstable_by_key(|job| (key(job), jobs[*job].cost));
    let left = Groups::new(instance, places).surpluses(instance);
    for surplus in Groups::new(instance, &instance.homes()).surpluses(instance) {
        let wanted = (surplus.machine, surplus.group);
        let after = left.binary_search_by_key(&wanted, |it| (it.machine, it.group));
        let kept = after.map_or(surplus.share, |at| left[at].jobs);
        let cheapest = &movable[movable.partition_point(|job| key(job) < wanted)..];
        let leaving = cheapest.iter().take(surplus.jobs.saturating_sub(kept) as usize);
        least[surplus.machine] += leaving.map(|&job| jobs[job].cost).sum::<Units>();
    }
    least
}

/// Beside what is drained. The sets of replicas that may stay form a matroid, so keeping the dearest
/// first is best.
fn least_parted(instance: &Instance, set: &[usize], places: &[usize]) -> Units {
    let jobs = &instance.jobs;
    let home = |job: usize| Some(jobs[job].home).filter(|&home| !instance.is_draining(home));
    let place = |job: usize| home(job).unwrap_or(NOWHERE);
    if !break_a_rule(instance, set, place) || break_a_rule(instance, set, |job| places[job]) {
        return 0;
    }
    let mut staying_first = set.to_vec();
    staying_first.sort_by_key(|&job| (!jobs[job].is_fixed, Reverse(jobs[job].cost)));
    let leaving = surplus(instance, &staying_first, instance.zone_limit(set), place);
    leaving.into_iter().map(|job| jobs[job].cost).sum()
}
