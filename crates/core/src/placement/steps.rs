//! The single steps by which a cluster changes. Each keeps the loads and the tree true, and goes
//! into a journal, from which it is stored or undone.

use std::sync::Arc;

use super::fleet::MachineSlot;
use super::jobs::{JobSlot, Present};
use super::{Cluster, Error, Machine};

#[doc(hidden)]
pub enum Step {
    PutMachine {
        machine: Arc<Machine>,
        before: Option<Arc<Machine>>,
    },
    RemoveMachine {
        machine: Arc<Machine>,
        serial: u64,
    },
    /// A job that changes is first taken out.
    TakeJob {
        job: Present,
        ends: bool,
    },
    PutJob {
        job: Present,
        is_new: bool,
        load: f64,
    },
}

impl Cluster {
    /// Runs `change`, and undoes it if it fails. Otherwise the journal has its steps.
    pub(super) fn all_or_none<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.settle();
        change(self).inspect_err(|_| self.undo())
    }

    /// The steps of the last call.
    #[doc(hidden)]
    pub fn journal(&self) -> &[Step] {
        &self.journal
    }

    /// Forgets them, and frees what is no longer needed.
    #[doc(hidden)]
    pub fn settle(&mut self) {
        self.journal.clear();
        self.journal.shrink_to(64);
        if self.jobs.repack() {
            self.unvisited = JobSlot(0);
        }
    }

    /// Takes them back.
    #[doc(hidden)]
    pub fn undo(&mut self) {
        while let Some(step) = self.journal.pop() {
            match step {
                Step::PutMachine { before: Some(before), .. } => drop(self.set_machine(before)),
                Step::PutMachine { machine, before: None } => {
                    self.unset_machine(self.fleet.find(&machine.id).expect("it was added"));
                }
                Step::RemoveMachine { machine, serial } => {
                    self.fleet.add(machine, serial);
                    self.tree = None;
                }
                Step::TakeJob { job, .. } => self.set_job(job),
                Step::PutJob { job, is_new, .. } => {
                    self.unset_job(self.jobs.find(&job.id).expect("it was put"));
                    self.placed -= u64::from(is_new);
                }
            }
        }
    }

    pub(super) fn put_machine(&mut self, machine: Machine) {
        let machine = Arc::new(machine);
        let before = self.set_machine(machine.clone());
        if before.as_ref() != Some(&machine) {
            self.journal.push(Step::PutMachine { machine, before });
        }
    }

    /// It must be empty.
    pub(super) fn take_machine(&mut self, slot: MachineSlot) {
        let serial = self.fleet.gauge(slot).serial;
        let machine = self.unset_machine(slot);
        self.journal.push(Step::RemoveMachine { machine, serial });
    }

    pub(super) fn end_job(&mut self, slot: JobSlot) {
        let job = self.unset_job(slot);
        self.journal.push(Step::TakeJob { job, ends: true });
    }

    /// Takes a job out, to be put back changed.
    pub(super) fn lift_job(&mut self, slot: JobSlot) -> Present {
        let job = self.unset_job(slot);
        self.journal.push(Step::TakeJob { job: job.clone(), ends: false });
        job
    }

    pub(super) fn put_job(&mut self, mut job: Present) {
        let is_new = job.serial == self.placed;
        self.placed += u64::from(is_new);
        job.epoch = self.epoch;
        self.set_job(job.clone());
        let load = self.fleet.gauge(job.machine).load;
        self.journal.push(Step::PutJob { job, is_new, load });
    }

    pub(super) fn set_machine(&mut self, machine: Arc<Machine>) -> Option<Arc<Machine>> {
        let Some(slot) = self.fleet.find(&machine.id) else {
            let serial = self.fleet.next_serial();
            self.fleet.add(machine, serial);
            self.tree = None;
            return None;
        };
        let before = self.fleet.machine(slot);
        if (before.capacity, &before.zone) != (machine.capacity, &machine.zone) {
            self.tree = None;
        }
        let before = self.fleet.replace(slot, machine);
        self.update_tree(slot);
        before
    }

    pub(super) fn unset_machine(&mut self, slot: MachineSlot) -> Arc<Machine> {
        self.tree = None;
        self.fleet.remove(slot)
    }

    pub(super) fn set_job(&mut self, job: Present) {
        self.job_text_bytes += self.text_bytes_of(&job);
        self.fleet.add_job(job.machine, job.size.get());
        self.update_tree(job.machine);
        self.jobs.insert(job);
    }

    pub(super) fn unset_job(&mut self, slot: JobSlot) -> Present {
        let job = self.jobs.remove(slot);
        self.job_text_bytes -= self.text_bytes_of(&job);
        self.fleet.remove_job(job.machine, job.size.get());
        self.update_tree(job.machine);
        job
    }

    fn update_tree(&mut self, slot: MachineSlot) {
        if let Some(tree) = &mut self.tree {
            tree.update(slot, self.fleet.gauge(slot));
        }
    }

    fn text_bytes_of(&self, job: &Present) -> u64 {
        let replica_of = job.replica_of.as_deref().unwrap_or_default();
        (job.id.len() + replica_of.len() + self.fleet.gauge(job.machine).id_bytes as usize) as u64
    }
}
