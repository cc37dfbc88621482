//! What machines are thought to have cached, and how far each job has come.
//!
//! All of it is a hint. It decides among allowed machines only, and may be forgotten.

mod runs;
mod sizing;
mod storing;

use std::collections::BTreeSet;

pub(super) use runs::hashes;
pub use runs::{Hits, Run};
pub use sizing::{Evidence, Kind};

use super::fleet::MachineSlot;
use super::jobs::{JobSlot, Present, Progress};
use super::{CacheUse, Cluster, Step};
use crate::model::Size;
use runs::Caches;
use sizing::{Pace, Sizing};

#[derive(Default)]
pub(super) struct Hints {
    pub caches: Caches,
    pub sizing: Sizing,
    pace: Pace,
    /// The serials of each machine's jobs that have keys and have not started.
    waiting: BTreeSet<(MachineSlot, u64)>,
}

/// What a job's start says of its machine's cache.
#[derive(Clone, Copy)]
pub(super) enum Witness {
    /// Its caller knows that so much of it was cached.
    Cached(Size),
    /// The time that it has taken.
    Timing,
    None,
}

impl Hints {
    pub fn note_arrival(&mut self, job: &Present) {
        if job.progress.is_waiting() {
            self.waiting.insert((job.machine, job.serial));
        }
    }

    pub fn note_departure(&mut self, job: &Present, placed: u64) {
        if job.progress.is_waiting() {
            self.waiting.remove(&(job.machine, job.serial));
            self.caches.entry(job.machine).turn_began = placed;
        }
    }

    pub fn fixed_bytes(&self) -> u64 {
        self.caches.fixed_bytes() + self.sizing.bytes() + 32 * self.waiting.len() as u64
    }
}

impl Cluster {
    /// Notes that the cluster's next job brings `keys` to `machine`.
    pub(super) fn touch(&mut self, machine: MachineSlot, keys: Box<[u64]>) -> Progress {
        if keys.is_empty() {
            return Progress::default();
        }
        let cache = self.hints.caches.entry(machine);
        let found = cache.found(&keys) as u16;
        let bin = sizing::bin_of(cache.depth(&keys));
        let progress = Progress { keys: keys.len() as u16, found, bin, has_started: false };
        let before = self.hints.caches.touch(machine, self.placed, keys.clone(), found);
        let run = Run { stamp: self.placed, is_root: true, keys };
        self.journal.push(Step::Touch { machine, run, found, before });
        progress
    }

    pub(super) fn start_job(&mut self, slot: JobSlot, witness: Witness) {
        let Present { machine, progress, .. } = *self.jobs.get(slot);
        if progress.has_started {
            return;
        }
        let is_limited = self.hints.sizing.learned_room(self.kind_of(machine)).is_some();
        // Under a limit even a job that says nothing lets the old evidence fade.
        if let Some(weight) = self.weigh(slot, witness).filter(|&it| it != 0.0 || is_limited) {
            self.journal.push(Step::Observe { machine, bin: progress.bin, weight: weight as f32 });
        }
        let mut job = self.lift_job(slot);
        job.progress.has_started = true;
        self.put_job(job);
    }

    fn weigh(&mut self, slot: JobSlot, witness: Witness) -> Option<f64> {
        let Present { machine, progress, size, serial, .. } = *self.jobs.get(slot);
        let thought = progress.cached(size);
        let first_in_line = self.hints.waiting.range((machine, 0)..).next();
        match witness {
            _ if progress.keys == 0 => None,
            Witness::Cached(cached) => {
                Some(sizing::weigh_report(size.get(), thought, cached.get()))
            }
            // Any other has waited for work that is not its own.
            Witness::Timing if first_in_line == Some(&(machine, serial)) => {
                let began = self.hints.caches.entry(machine).turn_began.max(serial + 1);
                let ticks = self.placed.saturating_sub(began) as f64;
                let capacity = self.fleet.gauge(machine).size.capacity;
                let [hit, miss] = [size.get() - thought, size.get()].map(|work| work / capacity);
                Some(self.hints.pace.weigh(ticks, hit, miss))
            }
            _ => None,
        }
    }

    /// What follows from a step once it can no longer be undone.
    pub(super) fn learn_from(&mut self, step: &Step) {
        match *step {
            Step::Touch { machine, .. } => self.trim(machine),
            Step::Observe { machine, bin, weight } => self.observe(machine, bin, weight),
            _ => {}
        }
    }

    fn trim(&mut self, machine: MachineSlot) {
        self.hints.caches.trim(machine, self.hints.sizing.room(self.kind_of(machine)));
    }

    #[doc(hidden)]
    pub fn observe(&mut self, machine: MachineSlot, bin: u8, weight: f32) {
        // Capacities may keep changing, and each value is a kind.
        if self.hints.sizing.all().len() > 2 * self.fleet.len() {
            let kinds = self.fleet.slots().map(|slot| Kind::of(self.fleet.machine(slot)));
            self.hints.sizing.keep_only(kinds);
        }
        self.hints.sizing.observe(self.kind_of(machine), bin, weight);
    }

    pub(super) fn cache_use(&self, machine: MachineSlot) -> Option<CacheUse> {
        let cache = self.hints.caches.of(machine).filter(|cache| cache.hits.asked > 0)?;
        let room = self.hints.sizing.room(self.kind_of(machine));
        Some(CacheUse {
            keys: cache.keys.min(room),
            room,
            keys_asked: cache.hits.asked,
            keys_found: cache.hits.found,
            pending: self.fleet.gauge(machine).pending(),
        })
    }

    fn kind_of(&self, machine: MachineSlot) -> Kind {
        Kind::of(self.fleet.machine(machine))
    }
}
