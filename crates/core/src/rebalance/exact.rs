//! The cheapest moves of a small instance, by branch and bound over all placements.
//!
//! Its bound looks only at where the jobs end, so it holds whether or not the moves have an order.

use std::cmp::Reverse;

use super::effort::Effort;
use super::groups::Groups;
use super::instance::{Cost, Instance, NOWHERE};
use super::measure::{Resource, Units};
use super::sequence;

pub(super) const EXACT_STEPS: u64 = 2_000_000;

pub(super) struct Aim<'a> {
    /// By resource and machine.
    pub limits: &'a [Vec<Units>],
    pub budget: Cost,
    pub steps: u64,
}

#[derive(Default)]
pub(super) struct Finding {
    /// The cheapest that were found with an order, and of those the ones with the fewest moves.
    pub places: Option<Vec<usize>>,
    /// If the search came to its end.
    pub least_moved: Option<Units>,
    pub has_ended: bool,
}

pub(super) fn cheapest(instance: &Instance, aim: &Aim, effort: &mut Effort) -> Finding {
    if !instance.is_small() {
        return Finding::default();
    }
    let jobs = &instance.jobs;
    let mut free = Vec::from_iter((0..jobs.len()).filter(|&job| !jobs[job].is_fixed));
    free.sort_by_key(|&job| Reverse(jobs[job].size));
    let places =
        Vec::from_iter(jobs.iter().map(|job| if job.is_fixed { job.home } else { NOWHERE }));
    let costs_per_size = jobs.iter().map(|job| job.cost as f64 / job.size as f64);
    let mut search = Search {
        instance,
        aim,
        end: effort.after(aim.steps),
        effort,
        cost_per_size: costs_per_size.fold(f64::MAX, f64::min) * (1.0 - 1e-12),
        expected: instance.size().loads(&instance.homes()),
        arrivals: vec![0; instance.machines.len()],
        loads: instance.resources.iter().map(|resource| resource.loads(&places)).collect(),
        counts: instance.counts(&places),
        groups: Groups::new(instance, &places),
        places,
        best: (Cost::UNLIMITED, None),
        least_moved: None,
    };
    let excess = (0..instance.machines.len()).map(|machine| search.excess(machine)).sum();
    let has_ended = search.place(&free, Cost::default(), excess);
    Finding {
        places: search.best.1,
        least_moved: search.least_moved.filter(|_| has_ended),
        has_ended,
    }
}

struct Search<'a, 'e> {
    instance: &'a Instance,
    aim: &'a Aim<'a>,
    effort: &'a mut Effort<'e>,
    end: u64,
    /// The least of any job.
    cost_per_size: f64,
    places: Vec<usize>,
    /// These three are of the jobs that have their place.
    loads: Vec<Vec<Units>>,
    counts: Vec<usize>,
    groups: Groups,
    arrivals: Vec<usize>,
    /// The sizes if all other jobs stay at home.
    expected: Vec<Units>,
    best: (Cost, Option<Vec<usize>>),
    least_moved: Option<Units>,
}

impl Search<'_, '_> {
    /// Tries all places for the `free` jobs, which must still move a size of at least `excess`. Returns
    /// false if the steps ran out.
    fn place(&mut self, free: &[usize], cost: Cost, excess: Units) -> bool {
        let to_come = match self.instance.is_plain {
            true => excess,
            false => (excess as f64 * self.cost_per_size) as Units,
        };
        let moved = cost.moved.saturating_add(to_come);
        let least = Cost { moved, moves: cost.moves + usize::from(excess > 0) };
        if least >= self.best.0 || !least.is_within(self.aim.budget) {
            return true;
        }
        let [job, rest @ ..] = free else {
            self.least_moved = Some(self.least_moved.map_or(cost.moved, |it| it.min(cost.moved)));
            self.effort.spend(sequence::steps_to_check(self.instance));
            if sequence::order(self.instance, &self.places).is_some() {
                self.best = (cost, Some(self.places.clone()));
            }
            return true;
        };
        let (own_cost, home) = (self.instance.jobs[*job].cost, self.instance.jobs[*job].home);
        let machines = self.counts.len();
        self.effort
            .spend(machines * (3 + self.loads.len() + self.instance.replicas_of(*job).len()));
        let others = (0..machines).filter(|&machine| machine != home);
        for machine in Some(home).filter(|&home| home != NOWHERE).into_iter().chain(others) {
            if !self.may_put(*job, machine) {
                continue;
            }
            let is_move = home != NOWHERE && home != machine;
            let moved = Cost { moved: cost.moved + own_cost, moves: cost.moves + 1 };
            let excess = excess + self.shift(*job, machine, 1);
            let has_ended = self.effort.is_before(self.end)
                && self.place(rest, if is_move { moved } else { cost }, excess);
            self.shift(*job, machine, -1);
            if !has_ended {
                return false;
            }
        }
        true
    }

    fn may_put(&self, job: usize, at: usize) -> bool {
        let instance = self.instance;
        let machine = &instance.machines[at];
        let loads = instance.resources.iter().zip(&self.loads);
        let loads = loads.map(|(resource, loads)| (resource, loads[at] + resource.amounts[job]));
        let is_over = |((_, load), limits): ((&Resource, Units), &Vec<Units>)| load > limits[at];
        if !machine.is_active() || loads.clone().zip(self.aim.limits).any(is_over) {
            return false;
        }
        let is_home = instance.jobs[job].home == at;
        let is_within_hard_limits = self.counts[at] < machine.max_jobs
            && loads.clone().all(|(it, load)| instance.rounds_to_max_fill(it, at, load));
        let replicas = instance.replicas_of(job);
        let is_in_zone = |&&other: &&usize| instance.zone_of(self.places[other]) == machine.zone;
        (is_within_hard_limits || is_home && self.arrivals[at] == 0)
            && replicas.iter().all(|&other| self.places[other] != at)
            && replicas.iter().filter(is_in_zone).count() < instance.zone_limit(replicas).max(1)
            && (is_home || !instance.excluded(job).contains(&at))
            && instance.is_in_pool(job, at)
            && !instance.enters_a_barred_domain(job, at, &self.places)
            && self.groups.has_room(instance, job, at)
            && !(instance.spreads_groups && self.groups.is_at_share(instance, job, at))
    }

    /// Puts the job on the machine, or with a `sign` of -1 takes it off. Returns the change in excess.
    fn shift(&mut self, job: usize, machine: usize, sign: i8) -> Units {
        let home = self.instance.jobs[job].home;
        let size = Units::from(sign) * self.instance.jobs[job].size;
        self.places[job] = if sign > 0 { machine } else { NOWHERE };
        for (resource, loads) in self.instance.resources.iter().zip(&mut self.loads) {
            loads[machine] += Units::from(sign) * resource.amounts[job];
        }
        self.counts[machine] = self.counts[machine].wrapping_add_signed(sign.into());
        self.groups.add(self.instance, job, machine, sign.into());
        if machine == home {
            return 0;
        }
        self.arrivals[machine] = self.arrivals[machine].wrapping_add_signed(sign.into());
        let before = self.excess(machine) + self.excess(home);
        self.expected[machine] += size;
        self.expected.get_mut(home).into_iter().for_each(|load| *load -= size);
        self.excess(machine) + self.excess(home) - before
    }

    /// The size that the jobs without a place must still take away from it.
    fn excess(&self, machine: usize) -> Units {
        let Some(it) = self.instance.machines.get(machine) else { return 0 };
        let limit = if it.is_active() { self.aim.limits[0][machine] } else { 0 };
        (self.expected[machine] - limit.max(self.loads[0][machine])).max(0)
    }
}
