//! What it means to add, change, list and remove machines.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::fleet::MachineSlot;
use super::health::{Health, Outcome};
use super::jobs::JobSlot;
use super::rule::Needs;
use super::{
    Cluster, Error, ErrorKind, MAX_MACHINES, MAX_RESOURCES, Machine, MachineState, Move, Orphans,
    Removal, check, missing,
};
use crate::model::{counted, quoted};

impl Cluster {
    pub(super) fn admit_machine(&mut self, machine: Machine) -> Result<MachineSlot, Error> {
        self.admit_listed(machine, false)
    }

    /// `is_unlisted` says that only a list of all machines has cordoned it.
    pub(super) fn admit_listed(
        &mut self,
        machine: Machine,
        is_unlisted: bool,
    ) -> Result<MachineSlot, Error> {
        let known = self.fleet.find(&machine.id);
        if self.fleet.len() >= MAX_MACHINES && known.is_none() {
            let detail = format!("the cluster has its limit of {MAX_MACHINES} machines");
            return Err(ErrorKind::TooMany.because(detail));
        }
        self.check_capacities(&machine)?;
        let was_active = known.is_some_and(|slot| self.fleet.gauge(slot).is_active);
        let slot = self.put_machine(machine);
        if self.fleet.names.resources().count() > MAX_RESOURCES {
            return Err(check::too_many_resources().into());
        }
        let gauge = self.fleet.gauge(slot);
        let mut health = Health { is_unlisted, ..gauge.health };
        // Before the first job, all are as cold as each other.
        if gauge.is_active && !was_active && self.placed > 0 {
            health = health.warming_up(&self.options, self.now);
        }
        self.put_health(slot, health);
        Ok(slot)
    }

    /// It must say how much it has of each resource that a job uses.
    fn check_capacities(&self, machine: &Machine) -> Result<(), Error> {
        let mut used = self.fleet.names.resources().filter(|it| it.jobs > 0);
        let Some(lacked) = used.find(|it| machine.resources.get(&it.name).is_none()) else {
            return Ok(());
        };
        let mut jobs = self.jobs.shelf.iter().flatten();
        let user = jobs.find(|job| job.extras().resources.get(&lacked.name).is_some());
        Err(check::lacks(machine, &lacked.name, &user.expect("it was counted").id).into())
    }

    pub(super) fn list_checked(&mut self, machines: &[Machine]) -> Result<(), Error> {
        for (at, listed) in machines.iter().enumerate() {
            let known = self
                .fleet
                .find(&listed.id)
                .filter(|&slot| !self.fleet.gauge(slot).health.is_unlisted);
            let state = match known {
                Some(slot) if listed.state == MachineState::Active => {
                    self.fleet.machine(slot).state
                }
                _ => listed.state,
            };
            self.admit_machine(Machine { state, ..listed.clone() })
                .map_err(|error| error.at("machines", at))?;
        }
        let listed = HashSet::<_>::from_iter(machines.iter().map(|machine| &machine.id));
        for slot in self.fleet.in_order_added() {
            let machine = &**self.fleet.machine(slot);
            if machine.state == MachineState::Active && !listed.contains(&machine.id) {
                self.admit_listed(
                    Machine { state: MachineState::Cordoned, ..machine.clone() },
                    true,
                )?;
            }
        }
        Ok(())
    }

    /// With a `state`, an operator has spoken, and making it active also ends an ejection.
    pub(super) fn patch_checked(
        &mut self,
        machine: Machine,
        state: Option<MachineState>,
    ) -> Result<(), Error> {
        let slot = self.fleet.find(&machine.id).ok_or_else(|| missing("machine", &machine.id))?;
        let is_unlisted = state.is_none() && self.fleet.gauge(slot).health.is_unlisted;
        self.admit_listed(
            Machine { state: state.unwrap_or(machine.state), ..machine },
            is_unlisted,
        )?;
        if state == Some(MachineState::Active) {
            self.put_health(
                slot,
                self.fleet.gauge(slot).health.readmitted(&self.options, self.now),
            );
        }
        Ok(())
    }

    pub(super) fn remove_checked(
        &mut self,
        id: &str,
        orphans: Option<Orphans>,
    ) -> Result<Removal, Error> {
        let machine = self.fleet.find(id).ok_or_else(|| missing("machine", id))?;
        let count = self.fleet.gauge(machine).jobs as usize;
        if count > 0 && orphans.is_none() {
            return Err(ErrorKind::MachineNotEmpty.because(format!(
                "machine {} has {}: move them first, or ask for jobs=drop or jobs=place",
                quoted(id),
                counted(count, "job")
            )));
        }
        let shelf = &self.jobs.shelf;
        let is_on_it =
            |&slot: &JobSlot| shelf[slot].as_ref().is_some_and(|it| it.machine == machine);
        let slots = Vec::from_iter(shelf.indexes().filter(is_on_it).take(count));
        let mut removal = Removal::default();
        if orphans == Some(Orphans::Place) {
            removal = self.place_again(slots, machine);
        } else {
            slots.into_iter().for_each(|slot| self.end_job(slot, Outcome::Cancelled));
        }
        self.take_machine(machine);
        Ok(removal)
    }

    fn place_again(&mut self, mut slots: Vec<JobSlot>, from: MachineSlot) -> Removal {
        slots.sort_by_key(|&slot| {
            let job = self.jobs.get(slot);
            (Reverse(job.size.get().to_bits()), job.serial)
        });
        // It is no longer a place for replicas, and its zone may not be either.
        self.put_machine(Machine {
            state: MachineState::Cordoned,
            ..Machine::clone(self.fleet.machine(from))
        });
        let mut removal = Removal::default();
        for slot in slots {
            let job = self.lift_job(slot);
            let Some(to) = self.choose(Needs::of(&job, &self.fleet)) else {
                removal.unplaced.push(job.id.to_string());
                self.end_lifted_job();
                continue;
            };
            if self.shares_zone(job.replica_of.as_deref(), to) {
                removal.sharing_a_zone.push(job.id.to_string());
            }
            removal.moves.push(Move {
                job: job.id.to_string(),
                size: job.size.get(),
                from: Some(self.fleet.machine(from).id.clone()),
                to: self.fleet.machine(to).id.clone(),
            });
            self.put_moved_job(job, to);
        }
        removal
    }
}
