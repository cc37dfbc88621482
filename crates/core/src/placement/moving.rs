//! Moves: those that a caller has made, and those that were planned on a snapshot while the cluster went on.

use std::collections::HashMap;

use super::fleet::Gauge;
use super::jobs::{JobSlot, Present};
use super::rule::{Demand, Filter, Needs};
use super::{Cluster, Error, ErrorKind, MachineState, Move};
use crate::model::quoted;

impl Cluster {
    /// The rules are checked after the last move, so that jobs can trade places.
    pub(super) fn record_moves(&mut self, moves: &[Move]) -> Result<(), Error> {
        let reached = moves.iter().filter_map(|step| self.fleet.find(&step.to));
        let mut before = HashMap::new();
        reached.for_each(|slot| {
            _ = before.entry(slot).or_insert_with(|| self.fleet.gauge(slot).clone())
        });
        let mut moved = Vec::new();
        for (at, step) in moves.iter().enumerate() {
            let slot = self.record_move(step).map_err(|error| error.at("moves", at))?;
            moved.extend(slot.map(|slot| (at, slot)));
        }
        moved.into_iter().try_for_each(|(at, slot)| {
            let checked = self.check_arrival(slot, &before[&self.jobs.get(slot).machine]);
            checked.map_err(|error| error.at("moves", at))
        })
    }

    /// The job's slot, unless it was there already.
    fn record_move(&mut self, step: &Move) -> Result<Option<JobSlot>, Error> {
        let stale = |why: &str| {
            Err(ErrorKind::StaleMove.because(format!("job {} {why}", quoted(&step.job))))
        };
        let Some(from) = &step.from else {
            return Err(
                ErrorKind::Invalid.because("from: expected the machine that the job leaves")
            );
        };
        let Some(slot) = self.jobs.find(&step.job) else { return stale("is gone") };
        let here = &self.fleet.machine(self.jobs.get(slot).machine).id;
        if *here == step.to {
            return Ok(None);
        }
        if here != from {
            return stale(&format!("is on {}, not on {}", quoted(here), quoted(from)));
        }
        let to = self.known_machine("to", &step.to)?;
        if self.fleet.gauge(to).pool != self.fleet.gauge(self.jobs.get(slot).machine).pool {
            return Err(ErrorKind::NoRoom.because(format!(
                "job {} cannot go to {}, a machine in another pool; finish and place it in one call",
                quoted(&step.job),
                quoted(&step.to)
            )));
        }
        let job = self.lift_job(slot);
        self.put_moved_job(job, to);
        Ok(Some(slot))
    }

    /// The move has been made, so only what must never be is refused.
    fn check_arrival(&mut self, slot: JobSlot, before: &Gauge) -> Result<(), Error> {
        let now = self.fleet.gauge(self.jobs.get(slot).machine);
        let mut filters = vec![Filter::HasReplica];
        filters.extend((now.size.load > before.size.load).then_some(Filter::OverMaxFill));
        let meters = now.resources.iter().zip(&before.resources).enumerate();
        let grown = meters.filter(|(_, (now, before))| now.load > before.load);
        filters.extend(grown.map(|(resource, _)| Filter::OverMaxFillIn(resource)));
        self.without_job(slot, |job, demand| {
            let mut filters = filters.into_iter();
            let Some(filter) = filters.find(|&filter| demand.is_barred_by(filter, job.machine))
            else {
                return Ok(());
            };
            let machine = quoted(&demand.fleet.machine(job.machine).id);
            let detail = format!(
                "job {} cannot go to {machine}, a machine {}",
                quoted(&job.id),
                filter.reason(demand.fleet)
            );
            Err(ErrorKind::NoRoom.because(detail))
        })
    }

    /// Makes those of the moves that keep every rule now, in their order. Says for each other one why not.
    pub(crate) fn make_valid_moves(
        &mut self,
        moves: &[Move],
        max_fill: Option<f64>,
    ) -> Vec<Option<String>> {
        self.settle();
        let mut make = |step: &Move| match self.check_planned(step, max_fill) {
            Ok(()) => self.record_move(step).err().map(|error| error.to_string()),
            Err(why) => Some(why),
        };
        moves.iter().map(&mut make).collect()
    }

    fn check_planned(&mut self, step: &Move, max_fill: Option<f64>) -> Result<(), String> {
        let slot = self.jobs.find(&step.job).ok_or("the job has ended")?;
        let to = self.fleet.find(&step.to).ok_or("the machine to reach is gone")?;
        self.without_job(slot, |job, mut demand| {
            demand.max_fill = max_fill.unwrap_or(f64::INFINITY);
            let from = demand.fleet.machine(job.machine);
            let leaves_zone = from.zone != demand.fleet.machine(to).zone;
            let why = if step.from.as_ref() != Some(&from.id) {
                "the job is on another machine"
            } else if job.pinned {
                "the job is pinned"
            } else if from.state == MachineState::Cordoned {
                "the machine to leave is cordoned"
            } else if let Some(filter) = demand.refusal(to) {
                return Err(format!(
                    "the job cannot go to a machine {}",
                    filter.reason(demand.fleet)
                ));
            } else if leaves_zone && demand.crowds_zone_of(to) {
                "the zone to reach has its share of the job's replicas"
            } else {
                return Ok(());
            };
            Err(why.into())
        })
    }

    /// Asks the rule about a present job as if it were on no machine. It keeps its slot.
    pub(super) fn without_job<T>(
        &mut self,
        slot: JobSlot,
        ask: impl FnOnce(&Present, Demand) -> T,
    ) -> T {
        let job = self.unset_job(slot);
        let answer = ask(&job, self.demand(Needs::of(&job, &self.fleet)));
        self.set_job(job);
        answer
    }
}
