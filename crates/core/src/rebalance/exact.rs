//! The cheapest moves of a small instance, by branch and bound over all placements.
//!
//! Its bound looks only at where the jobs end, so it holds whether or not the moves have an order.

use std::cmp::Reverse;

use super::effort::Effort;
use super::instance::{Cost, Instance, NOWHERE, Units};
use super::sequence;

pub(super) const EXACT_STEPS: u64 = 2_000_000;

pub(super) struct Aim<'a> {
    pub limits: &'a [Units],
    pub budget: Cost,
    pub steps: u64,
}

#[derive(Default)]
pub(super) struct Finding {
    /// The cheapest that were found with an order, and of those the ones with the fewest moves.
    pub places: Option<Vec<usize>>,
    /// If the search came to its end.
    pub least_moved: Option<Units>,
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
    let (loads, counts) = instance.loads(&places);
    let mut search = Search {
        instance,
        aim,
        end: effort.after(aim.steps),
        effort,
        expected: instance.loads(&instance.homes()).0,
        arrivals: vec![0; loads.len()],
        places,
        loads,
        counts,
        best: (Cost::UNLIMITED, None),
        least_moved: None,
    };
    let excess = (0..aim.limits.len()).map(|machine| search.excess(machine)).sum();
    let has_ended = search.place(&free, Cost::default(), excess);
    Finding { places: search.best.1, least_moved: search.least_moved.filter(|_| has_ended) }
}

struct Search<'a, 'e> {
    instance: &'a Instance<'a>,
    aim: &'a Aim<'a>,
    effort: &'a mut Effort<'e>,
    end: u64,
    places: Vec<usize>,
    /// Of the jobs that have their place.
    loads: Vec<Units>,
    counts: Vec<usize>,
    arrivals: Vec<usize>,
    /// The loads if all other jobs stay at home.
    expected: Vec<Units>,
    best: (Cost, Option<Vec<usize>>),
    least_moved: Option<Units>,
}

impl Search<'_, '_> {
    /// Tries all places for the `free` jobs, which must still move at least `excess`. Returns false if
    /// the steps ran out.
    fn place(&mut self, free: &[usize], cost: Cost, excess: Units) -> bool {
        let least =
            Cost { moved: cost.moved + excess, moves: cost.moves + usize::from(excess > 0) };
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
        let (size, home) = (self.instance.jobs[*job].size, self.instance.jobs[*job].home);
        let machines = self.loads.len();
        self.effort.spend(machines * (4 + self.instance.replicas_of(*job).len()));
        let others = (0..machines).filter(|&machine| machine != home);
        for machine in Some(home).filter(|&home| home != NOWHERE).into_iter().chain(others) {
            if !self.may_put(*job, machine) {
                continue;
            }
            let is_move = home != NOWHERE && home != machine;
            let moved = Cost { moved: cost.moved + size, moves: cost.moves + 1 };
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
        let load = self.loads[at] + instance.jobs[job].size;
        let is_home = instance.jobs[job].home == at;
        if !machine.is_active() || load > self.aim.limits[at] {
            return false;
        }
        let is_within_hard_limits = self.counts[at] < machine.max_jobs
            && (load <= machine.max_load || instance.rounds_to_max_fill(at, load));
        let replicas = instance.replicas_of(job);
        let is_in_zone = |&&other: &&usize| instance.zone_of(self.places[other]) == machine.zone;
        (is_within_hard_limits || is_home && self.arrivals[at] == 0)
            && replicas.iter().all(|&other| self.places[other] != at)
            && replicas.iter().filter(is_in_zone).count() < instance.zone_limit(replicas).max(1)
            && (is_home || !instance.excluded(job).contains(&at))
    }

    /// Puts the job on the machine, or with a `sign` of -1 takes it off. Returns the change in excess.
    fn shift(&mut self, job: usize, machine: usize, sign: i8) -> Units {
        let home = self.instance.jobs[job].home;
        let size = Units::from(sign) * self.instance.jobs[job].size;
        self.places[job] = if sign > 0 { machine } else { NOWHERE };
        self.loads[machine] += size;
        self.counts[machine] = self.counts[machine].wrapping_add_signed(sign.into());
        if machine == home {
            return 0;
        }
        self.arrivals[machine] = self.arrivals[machine].wrapping_add_signed(sign.into());
        let before = self.excess(machine) + self.excess(home);
        self.expected[machine] += size;
        self.expected.get_mut(home).into_iter().for_each(|load| *load -= size);
        self.excess(machine) + self.excess(home) - before
    }

    /// What the jobs without a place must still take away from it.
    fn excess(&self, machine: usize) -> Units {
        match self.instance.machines.get(machine) {
            None => 0,
            Some(it) if it.is_active() => {
                (self.expected[machine] - self.aim.limits[machine].max(self.loads[machine])).max(0)
            }
            Some(_) => self.expected[machine] - self.loads[machine],
        }
    }
}
