//! The single steps by which a cluster changes. Each keeps the loads and the tree true, and goes
//! into a journal, from which it is stored or undone.

use std::sync::Arc;

use super::fleet::{Gauge, MachineSlot};
use super::health::{Health, Outcome};
use super::jobs::{JobSlot, Present};
use super::{Cluster, Error, Machine, Run};

#[doc(hidden)]
pub enum Step {
    PutMachine {
        machine: Arc<Machine>,
        before: Option<Arc<Machine>>,
    },
    RemoveMachine {
        machine: Arc<Machine>,
        serial: u64,
        last_placed: u64,
        health: Health,
    },
    PutHealth {
        machine: Arc<Machine>,
        health: Health,
        before: Health,
        trials_before: u32,
        last_placed: u64,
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
        /// Its machine's, before it.
        last_placed: u64,
    },
    /// A new job's keys, of which `found` were there, in the runs `before`.
    Touch {
        machine: MachineSlot,
        run: Run,
        found: u16,
        before: Vec<Run>,
    },
    /// Evidence on the size of a cache. It counts once the call is settled.
    Observe {
        machine: MachineSlot,
        bin: u8,
        weight: f32,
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
        let mut journal = std::mem::take(&mut self.journal);
        journal.drain(..).for_each(|step| self.learn_from(&step));
        self.journal = journal;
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
                Step::RemoveMachine { machine, serial, last_placed, health } => {
                    self.tree = None;
                    let slot = self.fleet.add(machine, serial);
                    self.fleet.set_last_placed(slot, last_placed);
                    self.set_health(slot, health, 0);
                }
                Step::PutHealth { machine, before, trials_before, .. } => {
                    let slot = self.fleet.find(&machine.id).expect("it was there");
                    self.set_health(slot, before, trials_before);
                }
                Step::TakeJob { job, .. } => self.set_job(job),
                Step::PutJob { job, is_new, last_placed, .. } => {
                    self.fleet.set_last_placed(job.machine, last_placed);
                    self.unset_job(self.jobs.find(&job.id).expect("it was put"));
                    self.placed -= u64::from(is_new);
                }
                Step::Touch { machine, run, found, before } => {
                    self.hints.caches.undo_touch(machine, &run, found, before);
                }
                Step::Observe { .. } => {}
            }
        }
    }

    pub(super) fn put_machine(&mut self, machine: Machine) -> MachineSlot {
        let machine = Arc::new(machine);
        let before = self.set_machine(machine.clone());
        let slot = self.fleet.find(&machine.id).expect("it was just put");
        if before.as_ref() != Some(&machine) {
            self.journal.push(Step::PutMachine { machine, before });
        }
        slot
    }

    /// It must be empty.
    pub(super) fn take_machine(&mut self, slot: MachineSlot) {
        let Gauge { serial, last_placed, health, .. } = *self.fleet.gauge(slot);
        let machine = self.unset_machine(slot);
        self.journal.push(Step::RemoveMachine { machine, serial, last_placed, health });
    }

    pub(super) fn put_health(&mut self, slot: MachineSlot, health: Health) {
        let Gauge { health: before, trials: trials_before, last_placed, .. } =
            *self.fleet.gauge(slot);
        if health != before {
            self.restore_health(slot, health);
            let machine = self.fleet.machine(slot).clone();
            self.journal.push(Step::PutHealth {
                machine,
                health,
                before,
                trials_before,
                last_placed,
            });
        }
    }

    pub(super) fn end_job(&mut self, slot: JobSlot, outcome: Outcome) {
        let job = self.unset_job(slot);
        let Present { machine, serial, .. } = job;
        self.journal.push(Step::TakeJob { job, ends: true });
        let health = self.fleet.gauge(machine).health;
        let health = match outcome {
            Outcome::Finished => health.after_success(serial, &self.options, self.now),
            Outcome::Failed => health.after_failure(serial, self.placed, &self.options, self.now),
            Outcome::Cancelled => health,
        };
        self.put_health(machine, health);
    }

    /// Takes a job out, to be put back changed.
    pub(super) fn lift_job(&mut self, slot: JobSlot) -> Present {
        let job = self.unset_job(slot);
        self.journal.push(Step::TakeJob { job: job.clone(), ends: false });
        job
    }

    /// Puts a lifted job on another machine, which has none of it cached.
    pub(super) fn put_moved_job(&mut self, mut job: Present, to: MachineSlot) {
        job.machine = to;
        job.progress.found = 0;
        self.put_job(job);
    }

    /// In place of putting it back.
    pub(super) fn end_lifted_job(&mut self) {
        let Some(Step::TakeJob { ends, .. }) = self.journal.last_mut() else {
            unreachable!("it is called straight after a job was lifted")
        };
        *ends = true;
    }

    pub(super) fn put_job(&mut self, mut job: Present) {
        let is_new = job.serial == self.placed;
        self.placed += u64::from(is_new);
        job.epoch = self.epoch;
        let last_placed = self.fleet.gauge(job.machine).last_placed;
        if is_new {
            self.fleet.set_last_placed(job.machine, self.placed);
        }
        self.set_job(job.clone());
        let load = self.fleet.gauge(job.machine).size.load;
        self.journal.push(Step::PutJob { job, is_new, load, last_placed });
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
        self.hints.caches.remove(slot);
        self.fleet.remove(slot)
    }

    pub(super) fn set_job(&mut self, job: Present) {
        self.job_text_bytes += self.text_bytes_of(&job);
        self.fleet.add_job(&job);
        self.hints.note_arrival(&job);
        self.update_tree(job.machine);
        self.jobs.insert(job);
    }

    pub(super) fn unset_job(&mut self, slot: JobSlot) -> Present {
        let job = self.jobs.remove(slot);
        self.job_text_bytes -= self.text_bytes_of(&job);
        self.fleet.remove_job(&job);
        self.hints.note_departure(&job, self.placed);
        self.update_tree(job.machine);
        job
    }

    pub(super) fn set_health(&mut self, slot: MachineSlot, health: Health, trials: u32) {
        self.fleet.set_health(slot, health, trials, health.is_steady(self.now));
        self.update_tree(slot);
    }

    pub(super) fn update_tree(&mut self, slot: MachineSlot) {
        if let Some(tree) = &mut self.tree {
            tree.update(&self.fleet, slot);
        }
    }

    fn text_bytes_of(&self, job: &Present) -> u64 {
        let replica_of = job.replica_of.as_deref().unwrap_or_default();
        let extras = job.extras.as_ref().map_or(0, |extras| extras.bytes());
        (job.id.len() + replica_of.len() + extras + self.fleet.gauge(job.machine).id_bytes as usize)
            as u64
    }
}
