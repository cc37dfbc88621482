//! What the service needs to keep hints in a log, and within its memory.

use super::{Evidence, Hits, Kind, Run};
use crate::placement::Cluster;
use crate::placement::fleet::MachineSlot;

#[doc(hidden)]
impl Cluster {
    pub fn restore_touch(&mut self, machine: MachineSlot, run: Run, found: u16) {
        self.hints.caches.touch(machine, run.stamp, run.keys, found);
        self.trim(machine);
    }

    pub fn restore_run(&mut self, machine: MachineSlot, run: Run) {
        self.hints.caches.restore_copy(machine, run);
    }

    pub fn restore_hits(&mut self, machine: MachineSlot, hits: Hits) {
        self.hints.caches.entry(machine).hits = hits;
    }

    pub fn restore_evidence(&mut self, kind: Kind, evidence: Box<Evidence>) {
        self.hints.sizing.restore(kind, evidence);
    }

    /// Of each machine that has had a job with keys.
    pub fn hits(&self) -> impl Iterator<Item = (&str, Hits)> {
        let of = |slot| Some((self.machine_id(slot), self.hints.caches.of(slot)?.hits));
        self.fleet.slots().filter_map(of)
    }

    pub fn evidence(&self) -> impl Iterator<Item = (Kind, &Evidence)> {
        self.hints.sizing.all()
    }

    /// One that was not written since [`Self::begin_epoch`], with its machine.
    pub fn next_run_to_copy(&mut self) -> Option<(&str, &Run)> {
        let (machine, run) = self.hints.caches.next_to_copy()?;
        Some((&self.fleet.machine(machine).id, run))
    }

    /// The part of [`Self::bytes`] that can be forgotten.
    pub fn hint_bytes(&self) -> u64 {
        self.hints.caches.bytes()
    }

    /// About what all hints take in a log, where a run has so many bytes beside its machine and keys.
    pub fn logged_hint_bytes(&self, bytes_of_a_run: u64) -> u64 {
        let caches = &self.hints.caches;
        let id_bytes = self.fleet.text_bytes.div_ceil(self.fleet.len().max(1) as u64);
        (bytes_of_a_run + id_bytes) * caches.runs + 8 * caches.keys + self.hints.fixed_bytes()
    }

    /// Forgets the oldest keys until at most `bytes` are left. Returns the stamp below which it did.
    pub fn shed_hints(&mut self, bytes: u64) -> Option<u64> {
        let mut forgotten = None;
        while self.hint_bytes() > bytes {
            let oldest = self.hints.caches.oldest()?;
            let stamp = oldest + 1 + self.placed.saturating_sub(oldest) / 8;
            self.forget_hints_before(*forgotten.insert(stamp));
        }
        forgotten
    }

    pub fn forget_hints_before(&mut self, stamp: u64) {
        self.hints.caches.forget_before(stamp);
    }
}
