//! What the service needs to keep a cluster in a log: to restore it, to write it anew a little at a
//! time, and to know what that costs.

use std::sync::Arc;

use super::fleet::MachineSlot;
use super::health::Health;
use super::jobs::{JobSlot, Present};
use super::time::Micros;
use super::{Cluster, Machine};

const BYTES_PER_MACHINE: u64 = 750;
const BYTES_PER_SLOT: u64 = 112;
const BYTES_PER_JOB: u64 = 32;
const BYTES_PER_EXPIRY: u64 = 32;
const BYTES_PER_REPLICATED: u64 = 192;
/// Counting the jobs that are due stops here, where the work is no longer quick.
const MANY: usize = 10_000;

/// How much a cluster holds.
#[doc(hidden)]
pub struct Extent {
    pub machines: u64,
    pub jobs: u64,
    /// Of all ids, zones and `replica_of`. A machine's id counts again for each of its jobs.
    pub text_bytes: u64,
}

impl Cluster {
    #[doc(hidden)]
    pub fn restore_machine(&mut self, machine: Machine) {
        self.set_machine(Arc::new(machine));
    }

    /// `None` unless it is there, and empty.
    #[doc(hidden)]
    pub fn restore_removal(&mut self, id: &str) -> Option<()> {
        let slot = self.fleet.find(id).filter(|&slot| self.fleet.gauge(slot).jobs == 0)?;
        self.unset_machine(slot);
        Some(())
    }

    /// A new ejection has no trials yet.
    #[doc(hidden)]
    pub fn restore_health(&mut self, slot: MachineSlot, health: Health) {
        let gauge = self.fleet.gauge(slot);
        let first_trial = |health: &Health| health.ejection.map(|ejection| ejection.first_trial);
        let is_same = first_trial(&health) == first_trial(&gauge.health);
        self.set_health(slot, health, if is_same { gauge.trials } else { 0 });
    }

    #[doc(hidden)]
    pub fn restore_last_placed(&mut self, slot: MachineSlot, placed: u64) {
        self.fleet.set_last_placed(slot, placed);
        self.update_tree(slot);
    }

    /// `None` if its machine lacks one of its resources.
    #[doc(hidden)]
    pub fn restore_job(&mut self, job: Present) -> Option<()> {
        let of_machine = &self.fleet.machine(job.machine).resources;
        job.extras().resources.iter().try_for_each(|(name, _)| of_machine.get(name).map(drop))?;
        self.restore_end(&job.id);
        if job.serial >= self.placed {
            self.placed = job.serial.saturating_add(1);
            self.fleet.set_last_placed(job.machine, self.placed);
        }
        self.set_job(Present { epoch: self.epoch, ..job });
        Some(())
    }

    #[doc(hidden)]
    pub fn restore_end(&mut self, id: &str) {
        if let Some(slot) = self.jobs.find(id) {
            self.unset_job(slot);
        }
    }

    #[doc(hidden)]
    pub fn slot_of(&self, machine: &str) -> Option<MachineSlot> {
        self.fleet.find(machine)
    }

    #[doc(hidden)]
    pub fn machine_id(&self, slot: MachineSlot) -> &str {
        &self.fleet.machine(slot).id
    }

    /// In the order in which they were added, each with its health and when it last got a job.
    #[doc(hidden)]
    pub fn machines(&self) -> impl Iterator<Item = (&Machine, &Health, u64)> {
        self.fleet.in_order_added().into_iter().map(|slot| {
            let gauge = self.fleet.gauge(slot);
            (&**self.fleet.machine(slot), &gauge.health, gauge.last_placed)
        })
    }

    /// How many jobs it has ever had.
    #[doc(hidden)]
    pub fn placed(&self) -> u64 {
        self.placed
    }

    /// Makes every job stale until it changes or is refreshed. None may be stale already.
    #[doc(hidden)]
    pub fn begin_epoch(&mut self, placed: u64) {
        self.epoch = self.epoch.wrapping_add(1);
        self.unvisited = JobSlot(0);
        self.placed = self.placed.max(placed);
        self.hints.caches.saw_checkpoint(self.placed);
    }

    /// Looks at the next slot, and shows `write` a job that was stale. Returns whether there was a slot.
    #[doc(hidden)]
    pub fn refresh_next(&mut self, write: impl FnOnce(&Present, &str)) -> bool {
        let slot = self.unvisited;
        let Some(content) = self.jobs.shelf.get(slot) else { return false };
        self.unvisited.0 += 1;
        if content.as_ref().is_some_and(|job| job.epoch != self.epoch) {
            let job = self.jobs.shelf[slot].as_mut().expect("it was just seen");
            job.epoch = self.epoch;
            write(job, &self.fleet.machine(job.machine).id);
        }
        true
    }

    #[doc(hidden)]
    pub fn next_expiry(&self) -> Option<Micros> {
        self.jobs.expiries().next().map(|(at, _)| at)
    }

    /// The same as [`Self::makespan`], and quick if it is asked again.
    #[doc(hidden)]
    pub fn settle_makespan(&mut self) -> f64 {
        self.fleet.settle_makespan()
    }

    #[doc(hidden)]
    pub fn extent(&self) -> Extent {
        Extent {
            machines: self.fleet.len() as u64,
            jobs: self.jobs.len() as u64,
            text_bytes: self.fleet.text_bytes + self.job_text_bytes,
        }
    }

    /// An estimate of its memory.
    #[doc(hidden)]
    pub fn bytes(&self) -> u64 {
        BYTES_PER_MACHINE * u64::from(self.fleet.roster.len())
            + BYTES_PER_SLOT * u64::from(self.jobs.shelf.len())
            + BYTES_PER_JOB * self.jobs.len() as u64
            + BYTES_PER_EXPIRY * self.jobs.expiries().len() as u64
            + BYTES_PER_REPLICATED * self.jobs.replicated() as u64
            + 2 * self.fleet.text_bytes
            + self.job_text_bytes
            + self.hints.fixed_bytes()
            + self.hint_bytes()
    }

    /// About how many items' worth of work it is to make this many changes at the time `now`.
    #[doc(hidden)]
    pub fn work_to_change(&self, items: usize, now: Micros) -> usize {
        let due = self.jobs.expiries().take_while(|&(at, _)| at <= now).take(MANY).count();
        // A refusal looks at every machine, and any change to one builds the tree anew.
        let of_machines = self.fleet.len() / 4;
        let may_scan = self.hint_bytes() > 0 || !self.fleet.names.is_empty();
        (items + due) * (2 + (self.jobs.most_replicas + self.fleet.unsteady.len()) / 16)
            + self.jobs.upkeep(items + due)
            + of_machines
            + if may_scan { items * self.fleet.len() / 64 } else { 0 }
    }
}
