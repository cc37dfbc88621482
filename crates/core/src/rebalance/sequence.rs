//! Puts moves in an order in which each can be made, the most urgent first.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::instance::{Instance, NOWHERE, Units};
use super::layout::Layout;
use super::replicas::break_a_rule;

/// About what [`has_order`] takes.
pub(super) fn steps_to_check(instance: &Instance) -> usize {
    if instance.is_small() { 600 + 20 * instance.machines.len() } else { 20 }
}

/// Whether the moves still keep the hard limits and have an order, if they did at the `mark`.
///
/// A move waits only where its machine is tight. So there is an order unless moves lead in a circle of
/// tight machines. A small instance may have moves of the exact search, which also wait for replicas.
pub(super) fn has_order(layout: &Layout, mark: usize) -> bool {
    if layout.instance.is_small() {
        return order(layout.instance, layout.places()).is_some();
    }
    let homes = |&(job, _): &(usize, usize)| [layout.places()[job], layout.instance.jobs[job].home];
    let changed = layout.changes_since(mark).iter().flat_map(homes).filter(|&at| at != NOWHERE);
    let mut is_on_path = HashMap::new();
    changed.into_iter().all(|machine| {
        layout.keeps_hard_limits(machine) && !leads_to_a_circle(layout, machine, &mut is_on_path)
    })
}

/// `is_on_path` has the machines that were seen.
fn leads_to_a_circle(layout: &Layout, start: usize, is_on_path: &mut HashMap<usize, bool>) -> bool {
    if !layout.is_tight(start) || is_on_path.contains_key(&start) {
        return false;
    }
    is_on_path.insert(start, true);
    let mut path = vec![(start, layout.machine(start).residents.iter())];
    while let Some((machine, residents)) = path.last_mut() {
        let mut destinations = residents.map(|&job| layout.places()[job]);
        let Some(next) = destinations.find(|&to| to != *machine && layout.is_tight(to)) else {
            is_on_path.insert(*machine, false);
            path.pop();
            continue;
        };
        match is_on_path.get(&next) {
            Some(true) => return true,
            Some(false) => {}
            None => {
                is_on_path.insert(next, true);
                path.push((next, layout.machine(next).residents.iter()));
            }
        }
    }
    false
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
    let homes = instance.homes();
    let (loads, counts) = instance.loads(&homes);
    let mut waiting = by_urgency(instance, places, &loads);
    let mut departures = vec![Vec::new(); loads.len()];
    for &(_, job) in waiting.iter().rev().filter(|&&(_, job)| homes[job] != NOWHERE) {
        departures[homes[job]].push(job);
    }
    let final_loads = instance.loads(places).0;
    let peaks = loads.iter().zip(final_loads).map(|(&before, after)| before.max(after)).collect();
    let made = Vec::with_capacity(waiting.len());
    let mut run = Run { instance, places, now: homes, loads, counts, peaks, departures, made };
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
fn by_urgency(instance: &Instance, places: &[usize], loads: &[Units]) -> Vec<(Urgency, usize)> {
    let home = |job: usize| instance.jobs[job].home;
    let mut moving = Vec::from_iter((0..places.len()).filter(|&job| places[job] != home(job)));
    moving.sort_by_key(|&job| Reverse(instance.jobs[job].size));
    let mut loads = loads.to_vec();
    let mut ranked = Vec::from_iter(moving.into_iter().map(|job| {
        let Some(load) = loads.get_mut(home(job)) else { return (Urgency::Places, 0.0, job) };
        let fill = *load as f64 / instance.machines[home(job)].capacity;
        *load -= instance.jobs[job].size;
        let urgency = if instance.is_draining(home(job)) {
            Urgency::Drains
        } else if break_a_rule(instance, instance.replicas_of(job), home) {
            Urgency::PartsReplicas
        } else {
            Urgency::Balances
        };
        (urgency, fill, job)
    }));
    ranked.sort_by_key(|&(urgency, fill, _)| (urgency, Reverse(fill.to_bits())));
    ranked.into_iter().map(|(urgency, _, job)| (urgency, job)).collect()
}

/// The machines while the moves are made.
struct Run<'a> {
    instance: &'a Instance<'a>,
    places: &'a [usize],
    now: Vec<usize>,
    loads: Vec<Units>,
    counts: Vec<usize>,
    /// The more of each machine's first and last load.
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
            let peaks = self.loads[to] + self.instance.jobs[job].size > self.peaks[to];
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
        let machine = &self.instance.machines[to];
        self.counts[to] < machine.max_jobs
            && self.loads[to] + self.instance.jobs[job].size <= machine.max_load
    }

    fn keeps_replicas_apart(&self, job: usize) -> bool {
        let replicas = self.instance.replicas_of(job);
        let zone = self.instance.zone_of(self.places[job]);
        let is_in_zone = |other: &&usize| self.instance.zone_of(self.now[**other]) == zone;
        let zone_has_room = replicas.is_empty()
            || is_in_zone(&&job)
            || replicas.iter().filter(is_in_zone).count() < self.instance.zone_limit(replicas);
        let is_in_the_way = |&other: &usize| {
            self.now[other] == self.places[job]
                || self.instance.jobs[other].home == self.places[job]
                    && !self.instance.may_follow_replicas()
        };
        zone_has_room && !replicas.iter().any(is_in_the_way)
    }

    fn make(&mut self, job: usize) {
        let (from, to, size) = (self.now[job], self.places[job], self.instance.jobs[job].size);
        if from != NOWHERE {
            self.loads[from] -= size;
            self.counts[from] -= 1;
        }
        self.loads[to] += size;
        self.counts[to] += 1;
        self.now[job] = to;
        self.made.push(job);
    }
}
