//! Puts moves in an order in which each can be made, the most urgent first.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::groups::Groups;
use super::instance::{Instance, NOWHERE};
use super::measure::Units;
use super::replicas::break_a_rule;

/// About what it takes to check a change for an order.
pub(super) fn steps_to_check(instance: &Instance) -> usize {
    if instance.is_small() { 600 + 20 * instance.machines.len() } else { 20 }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    PartsReplicas,
    Drains,
    Places,
    Balances,
}

/// The jobs that move to reach `places`, or `None` if no order is found.
pub(super) fn order(instance: &Instance, places: &[usize]) -> Option<Vec<usize>> {
    if !instance.group_limits.is_empty() && Groups::new(instance, places).pass_a_limit(instance) {
        return None;
    }
    let homes = instance.homes();
    let loads = Vec::from_iter(instance.resources.iter().map(|resource| resource.loads(&homes)));
    let mut waiting = by_urgency(instance, places, &loads);
    let mut departures = vec![Vec::new(); instance.machines.len()];
    for &(_, job) in waiting.iter().rev().filter(|&&(_, job)| homes[job] != NOWHERE) {
        departures[homes[job]].push(job);
    }
    let final_loads = instance.size().loads(places);
    let peaks =
        loads[0].iter().zip(final_loads).map(|(&before, after)| before.max(after)).collect();
    let (counts, crowds) = (instance.counts(&homes), Crowds::new(instance));
    let made = Vec::with_capacity(waiting.len());
    let mut run =
        Run { instance, places, now: homes, loads, counts, crowds, peaks, departures, made };
    while !waiting.is_empty() {
        let before = run.made.len();
        for &(urgency, job) in &waiting {
            run.make_after_its_blockers(job, urgency == Urgency::Balances);
        }
        waiting.retain(|&(_, job)| !run.is_made(job));
        if run.made.len() == before {
            return None;
        }
    }
    Some(run.made)
}

/// Among moves of one urgency, the next is the largest of the machine that is then the fullest.
fn by_urgency(
    instance: &Instance,
    places: &[usize],
    loads: &[Vec<Units>],
) -> Vec<(Urgency, usize)> {
    let home = |job: usize| instance.jobs[job].home;
    let mut moving = Vec::from_iter((0..places.len()).filter(|&job| places[job] != home(job)));
    moving.sort_by_key(|&job| Reverse(instance.jobs[job].size));
    let (mut loads, mut broken) = (loads.to_vec(), HashMap::default());
    let mut ranked = Vec::from_iter(moving.into_iter().map(|job| {
        if home(job) == NOWHERE {
            return (Urgency::Places, 0.0, job);
        }
        let mut fill: f64 = 0.0;
        for (resource, loads) in instance.resources.iter().zip(&mut loads) {
            fill = fill.max(resource.fill(home(job), loads[home(job)]));
            loads[home(job)] -= resource.amounts[job];
        }
        let mut is_broken = |set: usize| {
            *broken
                .entry(set)
                .or_insert_with(|| break_a_rule(instance, &instance.replica_sets[set], home))
        };
        let urgency = if instance.is_draining(home(job)) {
            Urgency::Drains
        } else if instance.set_of(job).is_some_and(&mut is_broken) {
            Urgency::PartsReplicas
        } else {
            Urgency::Balances
        };
        (urgency, fill, job)
    }));
    ranked.sort_by_key(|&(urgency, fill, _)| (urgency, Reverse(fill.to_bits())));
    ranked.into_iter().map(|(urgency, _, job)| (urgency, job)).collect()
}

/// Of the sets with too many replicas to look at each for every move: how many are on each machine,
/// were there at first, and are in each zone.
#[derive(Default)]
struct Crowds {
    on_machine: HashMap<(usize, usize), usize>,
    at_first: HashMap<(usize, usize), usize>,
    in_zone: HashMap<(usize, usize), usize>,
}

impl Crowds {
    const LEAST: usize = 16;

    fn new(instance: &Instance) -> Self {
        let mut crowds = Self::default();
        for &job in instance.replica_sets.iter().filter(|set| set.len() >= Self::LEAST).flatten() {
            crowds.add(instance, job, instance.jobs[job].home, 1);
        }
        Self { at_first: crowds.on_machine.clone(), ..crowds }
    }

    fn set_of(instance: &Instance, job: usize) -> Option<usize> {
        instance.set_of(job).filter(|&set| instance.replica_sets[set].len() >= Self::LEAST)
    }

    fn add(&mut self, instance: &Instance, job: usize, machine: usize, sign: isize) {
        let Some(set) = Self::set_of(instance, job) else { return };
        let counts =
            [(&mut self.on_machine, machine), (&mut self.in_zone, instance.zone_of(machine))];
        for (counts, place) in counts {
            let count = counts.entry((set, place)).or_default();
            *count = count.wrapping_add_signed(sign);
        }
    }
}

/// The machines while the moves are made.
struct Run<'a> {
    instance: &'a Instance,
    places: &'a [usize],
    now: Vec<usize>,
    /// By resource.
    loads: Vec<Vec<Units>>,
    counts: Vec<usize>,
    crowds: Crowds,
    /// The more of each machine's first and last size.
    peaks: Vec<Units>,
    /// Of each machine, the most urgent last. One is taken out once it has been tried.
    departures: Vec<Vec<usize>>,
    made: Vec<usize>,
}

impl Run<'_> {
    fn is_made(&self, job: usize) -> bool {
        self.now[job] == self.places[job]
    }

    /// First makes moves away from its machine, until it fits there. One that `can_wait` also waits
    /// until it takes the machine to no new peak.
    fn make_after_its_blockers(&mut self, job: usize, can_wait: bool) {
        let mut path = vec![job];
        while let Some(&job) = path.last() {
            let to = self.places[job];
            let peaks = self.loads[0][to] + self.instance.jobs[job].size > self.peaks[to];
            let waits = !self.is_made(job) && (!self.fits(job) || can_wait && peaks);
            if waits && let Some(blocker) = self.departures[to].pop() {
                path.push(blocker);
                continue;
            }
            path.pop();
            if !self.is_made(job) && self.fits(job) && self.keeps_replicas_apart(job) {
                self.make(job);
            }
        }
    }

    fn fits(&self, job: usize) -> bool {
        let to = self.places[job];
        let mut loads = self.instance.resources.iter().zip(&self.loads);
        self.counts[to] < self.instance.machines[to].max_jobs
            && loads.all(|(it, loads)| loads[to] + it.amounts[job] <= it.max_loads[to])
    }

    fn keeps_replicas_apart(&self, job: usize) -> bool {
        let (instance, to) = (self.instance, self.places[job]);
        let (replicas, zone) = (instance.replicas_of(job), instance.zone_of(to));
        let count =
            |is_it: &dyn Fn(usize) -> bool| replicas.iter().filter(|&&it| is_it(it)).count();
        let [on_machine, at_first, in_zone] = match Crowds::set_of(instance, job) {
            Some(set) => {
                let Crowds { on_machine, at_first, in_zone } = &self.crowds;
                [(on_machine, to), (at_first, to), (in_zone, zone)]
                    .map(|(counts, place)| counts.get(&(set, place)).copied().unwrap_or(0))
            }
            None => [
                count(&|other| self.now[other] == to),
                count(&|other| instance.jobs[other].home == to),
                count(&|other| instance.zone_of(self.now[other]) == zone),
            ],
        };
        let stays_in_zone = instance.zone_of(self.now[job]) == zone;
        on_machine == 0
            && (at_first == 0 || !instance.rules.bars_former_machines)
            && !instance.enters_a_barred_domain(job, to, self.places)
            && (stays_in_zone || in_zone < instance.zone_limit(replicas).max(1))
    }

    fn make(&mut self, job: usize) {
        for (machine, sign) in [(self.now[job], -1), (self.places[job], 1)] {
            self.crowds.add(self.instance, job, machine, sign);
            if machine != NOWHERE && (sign > 0 || !self.instance.rules.moves_start_together) {
                self.counts[machine] = self.counts[machine].wrapping_add_signed(sign);
                for (resource, loads) in self.instance.resources.iter().zip(&mut self.loads) {
                    loads[machine] += sign as Units * resource.amounts[job];
                }
            }
        }
        self.now[job] = self.places[job];
        self.made.push(job);
    }
}
