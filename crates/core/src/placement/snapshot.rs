//! A cluster at one moment, for views that take longer than a decision.

use super::fleet::{MachineSlot, Roster};
use super::jobs::{Present, Shelf};
use super::{Assignment, CacheUse, Cluster, Health, Loads, Machine, MachineLoad, assignment};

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
    health: Health,
    cache: Option<CacheUse>,
}

impl Cluster {
    #[doc(hidden)]
    pub fn snapshot(&self) -> Snapshot {
        let gauges = self.fleet.roster.indexes().map(|slot| (slot, self.fleet.gauge(slot)));
        let readings = gauges.map(|(slot, it)| Reading {
            load: it.load,
            jobs: it.jobs,
            serial: it.serial,
            health: it.health,
            cache: self.cache_use(slot),
        });
        Snapshot {
            roster: self.fleet.roster.clone(),
            shelf: self.jobs.shelf.clone(),
            readings: readings.collect(),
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
            let Reading { load, jobs, health, cache, .. } = self.readings[slot.0 as usize];
            MachineLoad { cache, ..MachineLoad::of(self.machine(slot), load, jobs, &health) }
        };
        Loads::of(self.machines().into_iter().map(with_load).collect())
    }
}
