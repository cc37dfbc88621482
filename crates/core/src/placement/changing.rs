//! What the other changes mean: to machines, and to jobs that are there.

use std::cmp::Reverse;

use super::fleet::MachineSlot;
use super::jobs::JobSlot;
use super::{
    Assignment, Changes, Cluster, Error, ErrorKind, JobUpdate, MAX_MACHINES, Machine, Move, Orphans,
};
use crate::model::{counted, quoted};

impl Cluster {
    pub(super) fn apply_checked(&mut self, changes: &Changes) -> Result<Vec<Assignment>, Error> {
        for (at, machine) in changes.machines.iter().enumerate() {
            self.admit_machine(machine.clone()).map_err(|error| error.at("machines", at))?;
        }
        for id in &changes.finish {
            self.jobs.find(id).into_iter().for_each(|slot| self.end_job(slot));
        }
        for (at, resize) in changes.resize.iter().enumerate() {
            let update = JobUpdate { size: Some(resize.size), ..JobUpdate::default() };
            self.update_checked(&resize.id, &update).map_err(|error| error.at("resize", at))?;
        }
        self.record_moves(&changes.moves)?;
        self.place_all(changes)
    }

    fn place_all(&mut self, changes: &Changes) -> Result<Vec<Assignment>, Error> {
        let jobs = &changes.jobs;
        if let [job] = &jobs[..] {
            return Ok(vec![self.place_checked(job).map_err(|error| error.at("jobs", 0))?]);
        }
        let mut order = changes.order.arrange_by(jobs.len(), |at| jobs[at].size, changes.seed);
        // What is there already must be known before anything is chosen.
        order.sort_by_key(|&at| jobs[at as usize].machine.is_none());
        let mut assignments = vec![None; jobs.len()];
        for at in order.into_iter().map(|at| at as usize) {
            let placed = self.place_checked(&jobs[at]).map_err(|error| error.at("jobs", at));
            assignments[at] = Some(placed?);
        }
        Ok(assignments.into_iter().flatten().collect())
    }

    pub(super) fn admit_machine(&mut self, machine: Machine) -> Result<(), Error> {
        if self.fleet.len() >= MAX_MACHINES && self.fleet.find(&machine.id).is_none() {
            let detail = format!("the cluster has its limit of {MAX_MACHINES} machines");
            return Err(ErrorKind::TooMany.because(detail));
        }
        self.put_machine(machine);
        Ok(())
    }

    pub(super) fn remove_checked(
        &mut self,
        id: &str,
        orphans: Option<Orphans>,
    ) -> Result<Vec<Move>, Error> {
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
        let moves = if orphans == Some(Orphans::Place) {
            self.place_again(slots, machine)?
        } else {
            slots.into_iter().for_each(|slot| self.end_job(slot));
            Vec::new()
        };
        self.take_machine(machine);
        Ok(moves)
    }

    fn place_again(
        &mut self,
        mut slots: Vec<JobSlot>,
        from: MachineSlot,
    ) -> Result<Vec<Move>, Error> {
        slots.sort_by_key(|&slot| {
            let job = self.jobs.get(slot);
            (Reverse(job.size.get().to_bits()), job.serial)
        });
        let mut moves = Vec::with_capacity(slots.len());
        for slot in slots {
            let mut job = self.lift_job(slot);
            job.machine = self.choose(&job.id, job.size, job.replica_of.as_deref(), vec![from])?;
            moves.push(Move {
                job: job.id.to_string(),
                size: job.size.get(),
                from: Some(self.fleet.machine(from).id.clone()),
                to: self.fleet.machine(job.machine).id.clone(),
            });
            self.put_job(job);
        }
        Ok(moves)
    }

    pub(super) fn update_checked(
        &mut self,
        id: &str,
        update: &JobUpdate,
    ) -> Result<JobSlot, Error> {
        let slot = self.jobs.find(id).ok_or_else(|| missing("job", id))?;
        let mut job = self.jobs.get(slot).clone();
        job.size = update.size.unwrap_or(job.size);
        job.pinned = update.pinned.unwrap_or(job.pinned);
        if update.ttl_seconds.is_some() {
            job.expires_at = self.expiry(update.ttl_seconds);
        }
        if job != *self.jobs.get(slot) {
            self.lift_job(slot);
            self.put_job(job);
        }
        Ok(slot)
    }

    /// The rules are checked after the last move, so that jobs can trade places.
    fn record_moves(&mut self, moves: &[Move]) -> Result<(), Error> {
        let load_of = |id: &str| self.fleet.find(id).map(|slot| self.fleet.gauge(slot).load);
        let loads_before = Vec::from_iter(moves.iter().map(|step| load_of(&step.to)));
        let mut moved = Vec::new();
        for (at, step) in moves.iter().enumerate() {
            let slot = self.record_move(step).map_err(|error| error.at("moves", at))?;
            moved.extend(slot.map(|slot| (at, slot)));
        }
        moved.into_iter().try_for_each(|(at, slot)| {
            let checked = self.check_arrival(slot, loads_before[at].unwrap_or_default());
            checked.map_err(|error| error.at("moves", at))
        })
    }

    /// The job's slot, unless it was there already.
    pub(super) fn record_move(&mut self, step: &Move) -> Result<Option<JobSlot>, Error> {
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
        let mut job = self.lift_job(slot);
        job.machine = to;
        self.put_job(job);
        Ok(Some(slot))
    }

    fn check_arrival(&self, slot: JobSlot, load_before: f64) -> Result<(), Error> {
        let job = self.jobs.get(slot);
        let gauge = self.fleet.gauge(job.machine);
        let replicas = self.jobs.machines_of_replicas(job.replica_of.as_deref());
        let first_here = replicas.partition_point(|&machine| machine < job.machine);
        let why = if replicas.get(first_here + 1) == Some(&job.machine) {
            "it has a replica of it".into()
        } else if gauge.load > load_before
            && let Some(max_fill) = self.options.max_fill.filter(|&most| gauge.fill() > most)
        {
            format!("its fill would be {:?}, over max_fill {max_fill:?}", gauge.fill())
        } else {
            return Ok(());
        };
        let machine = quoted(&self.fleet.machine(job.machine).id);
        let detail = format!("machine {machine} cannot take job {}: {why}", quoted(&job.id));
        Err(ErrorKind::NoRoom.because(detail))
    }
}

#[doc(hidden)]
pub fn missing(what: &str, id: &str) -> Error {
    ErrorKind::NotFound.because(format!("there is no {what} {}", quoted(id)))
}
