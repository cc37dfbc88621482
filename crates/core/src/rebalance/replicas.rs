//! The rules for replicas and pools: where a job may go, and which must.

use std::cmp::Reverse;

use super::instance::{Instance, NONE, NOWHERE};
use super::measure::Units;

/// Where one job may go. A replica that leaves keeps its place taken, on its machine and in its
/// zone. So no move has to wait for another replica's, and with equal sizes nothing is lost by that.
pub(super) struct Destinations {
    /// Differs from job to job, so that nothing has to be cleared.
    stamp: u64,
    barred_at: Vec<u64>,
    /// A stamp, and how many of the job's replicas the zone has.
    zone_counts: Vec<(u64, usize)>,
    zone_limit: usize,
    barred_domains: Vec<u32>,
    home: usize,
    pool: u32,
}

impl Destinations {
    pub fn new(instance: &Instance) -> Self {
        Self {
            stamp: 0,
            barred_at: vec![0; instance.machines.len()],
            zone_counts: vec![(0, 0); instance.zones],
            zone_limit: 0,
            barred_domains: Vec::new(),
            home: NOWHERE,
            pool: NONE,
        }
    }

    /// Makes this the job that is asked about, while the others are at `places`.
    pub fn focus(&mut self, instance: &Instance, places: &[usize], job: usize) {
        let replicas = instance.replicas_of(job);
        self.stamp += 1;
        self.home = instance.jobs[job].home;
        self.pool = instance.jobs[job].pool;
        self.zone_limit = instance.zone_limit(replicas).max(1);
        instance.excluded(job).iter().for_each(|&machine| self.barred_at[machine] = self.stamp);
        self.barred_domains.clear();
        self.barred_domains.extend(instance.barred_domains(job, places));
        let own_zone = instance.zone_of(self.home);
        for &other in replicas.iter().filter(|&&other| other != job) {
            let (place, home) = (places[other], instance.jobs[other].home);
            let (zone, home_zone) = (instance.zone_of(place), instance.zone_of(home));
            if place != NOWHERE {
                self.barred_at[place] = self.stamp;
                self.count_in(zone);
            }
            if home != NOWHERE && home != self.home {
                self.barred_at[home] = self.stamp;
            }
            if home != NOWHERE && home_zone != zone && home_zone != own_zone {
                self.count_in(home_zone);
            }
        }
    }

    pub fn allows_zone(&self, zone: usize) -> bool {
        let (stamp, count) = self.zone_counts[zone];
        stamp != self.stamp || count < self.zone_limit
    }

    pub fn allows(&self, instance: &Instance, machine: usize) -> bool {
        let it = &instance.machines[machine];
        it.is_active()
            && [it.pool, NONE].contains(&self.pool)
            && self.barred_at[machine] != self.stamp
            && self.allows_zone(it.zone)
            && !self.barred_domains.iter().any(|it| instance.domains_of(machine).contains(it))
    }

    fn count_in(&mut self, zone: usize) {
        let (stamp, count) = self.zone_counts[zone];
        self.zone_counts[zone] = (self.stamp, if stamp == self.stamp { count + 1 } else { 1 });
    }
}

/// The replicas that are too many for their machine or zone, if those that come first stay. No set of
/// them that mends the rules has a smaller sum of whatever `replicas` are sorted by, falling.
pub(super) fn surplus(
    instance: &Instance,
    replicas: &[usize],
    zone_limit: usize,
    place: impl Fn(usize) -> usize,
) -> Vec<usize> {
    let mut ranked: smallvec::SmallVec<[_; 4]> =
        replicas.iter().map(|&job| place(job)).zip(0..).filter(|it| it.0 != NOWHERE).collect();
    let mut surplus = Vec::new();
    ranked.sort_unstable();
    ranked.dedup_by(|later, first| {
        surplus.extend((later.0 == first.0).then(|| replicas[later.1]));
        later.0 == first.0
    });
    ranked.iter_mut().for_each(|(place, _)| *place = instance.zone_of(*place));
    ranked.sort_unstable();
    for in_zone in ranked.chunk_by(|a, b| a.0 == b.0) {
        surplus.extend(in_zone.iter().skip(zone_limit).map(|&(_, rank)| replicas[rank]));
    }
    surplus
}

pub(super) fn break_a_rule(
    instance: &Instance,
    replicas: &[usize],
    place: impl Fn(usize) -> usize,
) -> bool {
    !surplus(instance, replicas, instance.zone_limit(replicas), place).is_empty()
}

/// Surplus replicas, then the jobs of draining machines, then those without a machine; each kind with
/// the largest first. Of replicas, those leave whose machine must give up load anyway.
pub(super) fn forced_jobs(instance: &Instance, places: &[usize], limits: &[Units]) -> Vec<usize> {
    let jobs = &instance.jobs;
    let loads = instance.size().loads(places);
    let is_drained = |job: usize| instance.is_draining(places[job]) && !jobs[job].is_fixed;
    let place = |job: usize| if is_drained(job) { NOWHERE } else { places[job] };
    let mut forced = Vec::new();
    for group in &instance.replica_sets {
        let zone_limit = instance.zone_limit(group);
        if surplus(instance, group, zone_limit, place).is_empty() {
            continue;
        }
        let mut staying_first = group.clone();
        staying_first.sort_by_key(|&at| {
            let job = &jobs[at];
            let excess = loads.get(places[at]).map_or(0, |load| load - limits[places[at]]);
            (!job.is_fixed, excess.clamp(0, job.size) - job.size, excess)
        });
        forced.extend(surplus(instance, &staying_first, zone_limit, place));
    }
    forced.retain(|&job| !jobs[job].is_fixed);
    forced.extend((0..jobs.len()).filter(|&job| place(job) == NOWHERE));
    forced.sort_by_key(|&at| (places[at] == NOWHERE, is_drained(at), Reverse(jobs[at].size)));
    forced
}
