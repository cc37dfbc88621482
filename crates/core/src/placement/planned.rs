//! Moves that were planned on a snapshot, while the cluster went on.

use std::collections::HashSet;

use super::fleet::MachineSlot;
use super::{Cluster, MachineState, Move};

impl Cluster {
    /// Makes those of the moves that keep every rule now, in their order. Says for each other one why not.
    pub(crate) fn make_valid_moves(
        &mut self,
        moves: &[Move],
        max_fill: Option<f64>,
    ) -> Vec<Option<String>> {
        self.settle();
        let machines = self.fleet.slots().map(|slot| self.fleet.machine(slot));
        let active = machines.filter(|machine| machine.state == MachineState::Active);
        let zones = HashSet::<_>::from_iter(active.map(|machine| &machine.zone)).len().max(1);
        let mut make = |step: &Move| match self.check_planned(step, zones, max_fill) {
            Ok(()) => self.record_move(step).err().map(|error| error.to_string()),
            Err(why) => Some(why.into()),
        };
        moves.iter().map(&mut make).collect()
    }

    fn check_planned(
        &self,
        step: &Move,
        zones: usize,
        max_fill: Option<f64>,
    ) -> Result<(), &'static str> {
        let job = self.jobs.get(self.jobs.find(&step.job).ok_or("the job has ended")?);
        let to = self.fleet.find(&step.to).ok_or("the machine to reach is gone")?;
        let (from, gauge) = (self.fleet.machine(job.machine), self.fleet.gauge(to));
        let replicas = self.jobs.machines_of_replicas(job.replica_of.as_deref());
        let is_in_zone =
            |&slot: &MachineSlot| self.fleet.machine(slot).zone == self.fleet.machine(to).zone;
        let in_zone = replicas.iter().filter(|slot| is_in_zone(slot)).count();
        let crowds_zone =
            in_zone >= replicas.len().div_ceil(zones).max(1) && !is_in_zone(&job.machine);
        let fill = gauge.exact_fill_with(job.size.get());
        let faults = [
            (step.from.as_ref() != Some(&from.id), "the job is on another machine"),
            (job.pinned, "the job is pinned"),
            (from.state == MachineState::Cordoned, "the machine to leave is cordoned"),
            (!gauge.is_open(), "the machine to reach is not active, or is at its max_jobs"),
            (replicas.contains(&to), "the machine to reach has a replica of the job"),
            (crowds_zone, "the zone to reach has its share of the job's replicas"),
            (max_fill.is_some_and(|most| fill > most), "the machine to reach would pass max_fill"),
        ];
        faults.into_iter().find(|&(is_so, _)| is_so).map_or(Ok(()), |(_, why)| Err(why))
    }
}
