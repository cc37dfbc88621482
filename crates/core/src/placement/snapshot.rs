//! A cluster at one moment, for views that take longer than a decision.

use super::fleet::{MachineSlot, Roster};
use super::jobs::{Present, Shelf};
use super::{
    Assignment, CacheUse, Cluster, Health, Loads, Machine, MachineLoad, Resources, assignment,
};

/// Taking one costs O(m + n / 1,024).
#[doc(hidden)]
pub struct Snapshot {
    roster: Roster,
    shelf: Shelf,
    /// By slot.
    readings: Vec<Reading>,
    pub jobs: u32,
    pub bytes: u64,
    /// Of all ids, zones and `replica_of`.
    pub text_bytes: u64,
    pub max_fill: Option<f64>,
}

struct Reading {
    load: f64,
    jobs: u32,
    serial: u64,
    /// Most machines have none, and many callers may wait for a snapshot at once.
    details: Option<Box<Details>>,
}

#[derive(Clone, Default)]
struct Details {
    health: Health,
    cache: Option<CacheUse>,
    resource_loads: Resources,
}

impl Cluster {
    fn reading(&self, slot: MachineSlot) -> Reading {
        let (gauge, cache) = (self.fleet.gauge(slot), self.cache_use(slot));
        let has_details =
            gauge.health != Health::default() || cache.is_some() || !gauge.resources.is_empty();
        let details = || Details {
            health: gauge.health,
            cache,
            resource_loads: self.fleet.resource_loads(slot),
        };
        let details = has_details.then(|| Box::new(details()));
        Reading { load: gauge.size.load, jobs: gauge.jobs, serial: gauge.serial, details }
    }

    #[doc(hidden)]
    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            roster: self.fleet.roster.clone(),
            shelf: self.jobs.shelf.clone(),
            readings: self.fleet.roster.indexes().map(|slot| self.reading(slot)).collect(),
            jobs: self.jobs.len() as u32,
            bytes: self.bytes() - self.hint_bytes(),
            text_bytes: self.extent().text_bytes,
            max_fill: self.options.max_fill,
        }
    }
}

impl Snapshot {
    /// At least the number of machines.
    pub fn machine_slots(&self) -> u32 {
        self.roster.len()
    }

    pub fn machine(&self, slot: MachineSlot) -> &Machine {
        self.roster[slot].as_ref().expect("a slot in use has a machine")
    }

    /// The names that any machine has, in order.
    pub fn resources(&self) -> Vec<&str> {
        let names = self.roster.iter().flatten().flat_map(|machine| machine.resources.iter());
        std::collections::BTreeSet::from_iter(names.map(|(name, _)| name)).into_iter().collect()
    }

    /// In the order in which they were added.
    pub fn machines(&self) -> Vec<MachineSlot> {
        let mut slots =
            Vec::from_iter(self.roster.indexes().filter(|&it| self.roster[it].is_some()));
        slots.sort_by_key(|slot| self.readings[slot.0 as usize].serial);
        slots
    }

    /// In no particular order.
    pub fn present(&self) -> impl Iterator<Item = &Present> {
        self.shelf.iter().flatten()
    }

    /// The first `limit` of the `wanted` jobs, in the order of their placing.
    pub fn oldest(&self, limit: usize, wanted: impl Fn(&Present) -> bool) -> Vec<&Present> {
        let mut found =
            Vec::from_iter(self.present().filter(|job| wanted(job)).map(|job| (job.serial, job)));
        if limit < found.len() {
            found.select_nth_unstable_by_key(limit, |&(serial, _)| serial);
            found.truncate(limit);
        }
        found.sort_unstable_by_key(|&(serial, _)| serial);
        found.into_iter().map(|(_, job)| job).collect()
    }

    pub fn assignment(&self, job: &Present) -> Assignment {
        assignment(job, self.machine(job.machine), self.readings[job.machine.0 as usize].load)
    }

    pub fn loads(&self) -> Loads {
        let with_load = |slot: MachineSlot| {
            let Reading { load, jobs, ref details, .. } = self.readings[slot.0 as usize];
            let Details { health, cache, resource_loads } =
                details.as_deref().cloned().unwrap_or_default();
            let loads = (load, resource_loads);
            MachineLoad { cache, ..MachineLoad::of(self.machine(slot), loads, jobs, &health) }
        };
        Loads::of(self.machines().into_iter().map(with_load).collect())
    }
}
