//! How many jobs of each group a machine has, and may have.

use foldhash::HashMap;

use super::instance::{Instance, NONE, NOWHERE};

#[derive(Clone, Copy, Default)]
struct Tally {
    before: u32,
    now: u32,
    arrivals: u32,
}

/// By group and machine.
pub(super) struct Groups(HashMap<(u32, u32), Tally>);

/// More of a group than a machine may have.
pub(super) struct Surplus {
    pub group: u32,
    pub machine: usize,
    pub jobs: u32,
    pub share: u32,
}

/// The group's jobs times the machine's part of its pool's active capacity, rounded up.
pub(super) fn fair_share(instance: &Instance, group: u32, machine: usize) -> u32 {
    let machine = &instance.machines[machine];
    let part = machine.capacity / instance.pool_capacities[machine.pool as usize];
    let share = instance.group_sizes[group as usize] as f64 * part;
    if machine.is_active() { ((share - 1e-9).ceil() as u32).max(1) } else { u32::MAX }
}

impl Groups {
    /// With the jobs at these `places`.
    pub fn new(instance: &Instance, places: &[usize]) -> Self {
        let mut tallies = HashMap::<_, Tally>::default();
        for (job, &place) in instance.jobs.iter().zip(places).filter(|(job, _)| job.group != NONE) {
            if job.home != NOWHERE {
                tallies.entry((job.group, job.home as u32)).or_default().before += 1;
            }
            if place != NOWHERE {
                let tally = tallies.entry((job.group, place as u32)).or_default();
                tally.now += 1;
                tally.arrivals += u32::from(place != job.home);
            }
        }
        Self(tallies)
    }

    /// Whether the machine would then have no more of the job's group than it had or than its share.
    pub fn has_room(&self, instance: &Instance, job: usize, machine: usize) -> bool {
        let group = instance.jobs[job].group;
        let tally = || self.0.get(&(group, machine as u32));
        group == NONE
            || tally().is_none_or(|it| {
                it.now < it.before || it.now < fair_share(instance, group, machine)
            }) && !self.is_at_limit(instance, job, machine)
    }

    /// Whether the system would refuse the job there.
    pub fn is_at_limit(&self, instance: &Instance, job: usize, machine: usize) -> bool {
        let job = &instance.jobs[job];
        instance.group_limits.get(job.group as usize).is_some_and(|&limit| {
            let tally = self.0.get(&(job.group, machine as u32));
            machine != job.home && tally.is_some_and(|it| it.before + it.arrivals >= limit)
        })
    }

    pub fn pass_a_limit(&self, instance: &Instance) -> bool {
        self.0.iter().any(|(&(group, _), it)| {
            it.arrivals > 0 && it.before + it.arrivals > instance.group_limits[group as usize]
        })
    }

    /// Whether one more of the job's group would be above the machine's share.
    pub fn is_at_share(&self, instance: &Instance, job: usize, machine: usize) -> bool {
        let group = instance.jobs[job].group;
        let tally = self.0.get(&(group, machine as u32));
        tally.is_some_and(|it| it.now >= fair_share(instance, group, machine))
    }

    pub fn is_above_share(&self, instance: &Instance, job: usize, machine: usize) -> bool {
        let group = instance.jobs[job].group;
        let tally = self.0.get(&(group, machine as u32));
        tally.is_some_and(|it| it.now > fair_share(instance, group, machine))
    }

    pub fn add(&mut self, instance: &Instance, job: usize, machine: usize, sign: i32) {
        let group = instance.jobs[job].group;
        if group == NONE {
            return;
        }
        let tally = self.0.entry((group, machine as u32)).or_default();
        tally.now = tally.now.wrapping_add_signed(sign);
        if machine != instance.jobs[job].home {
            tally.arrivals = tally.arrivals.wrapping_add_signed(sign);
        }
        if tally.now == 0 && tally.before == 0 {
            self.0.remove(&(group, machine as u32));
        }
    }

    /// What was gathered, and all that is above its share if the groups are to be spread. In order.
    pub fn surpluses(&self, instance: &Instance) -> Vec<Surplus> {
        let mut all = Vec::from_iter(self.0.iter().filter_map(|(&(group, machine), tally)| {
            let (machine, jobs) = (machine as usize, tally.now);
            let share = fair_share(instance, group, machine);
            let counts = instance.spreads_groups || jobs > tally.before;
            (counts && jobs > share).then_some(Surplus { group, machine, jobs, share })
        }));
        all.sort_unstable_by_key(|surplus| (surplus.machine, surplus.group));
        all
    }
}
