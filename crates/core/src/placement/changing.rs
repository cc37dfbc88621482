//! What a list of changes means, and each change to a job that is there.

use std::collections::{HashMap, HashSet};

use super::cache::Witness;
use super::health::Outcome;
use super::jobs::JobSlot;
use super::{Assignment, Changes, Cluster, Error, ErrorKind, JobUpdate};
use crate::model::quoted;

impl Cluster {
    pub(super) fn apply_checked(&mut self, changes: &Changes) -> Result<Vec<Assignment>, Error> {
        for (at, machine) in changes.machines.iter().enumerate() {
            self.admit_machine(machine.clone()).map_err(|error| error.at("machines", at))?;
        }
        self.start_all(changes);
        self.end_all(changes);
        for (at, resize) in changes.resize.iter().enumerate() {
            let update = JobUpdate { size: Some(resize.size), ..JobUpdate::default() };
            self.update_checked(&resize.id, &update).map_err(|error| error.at("resize", at))?;
        }
        self.record_moves(&changes.moves)?;
        self.place_all(changes)
    }

    fn start_all(&mut self, changes: &Changes) {
        if changes.started.is_empty() {
            return;
        }
        let ends = changes.finish.iter().chain(&changes.failed).chain(&changes.cancelled);
        let ends = HashSet::<_>::from_iter(ends);
        for started in &changes.started {
            let Some(slot) = self.jobs.find(&started.id) else { continue };
            // Reported with its end, its time may be that of the whole answer.
            let timing = if ends.contains(&started.id) { Witness::None } else { Witness::Timing };
            self.start_job(slot, started.cached.map_or(timing, Witness::Cached));
        }
    }

    fn end_all(&mut self, changes: &Changes) {
        for id in &changes.failed {
            self.end_if_present(id, Outcome::Failed);
        }
        let excluding = changes.jobs.iter().filter(|job| !job.exclude.is_empty());
        let retries = HashMap::<_, _>::from_iter(
            excluding.filter_map(|job| Some((job.id.as_ref()?, &job.exclude))),
        );
        for id in &changes.finish {
            let Some(slot) = self.jobs.find(id) else { continue };
            let machine = || &self.fleet.machine(self.jobs.get(slot).machine).id;
            let is_retried_elsewhere =
                retries.get(id).is_some_and(|excluded| excluded.contains(machine()));
            self.end_job(
                slot,
                if is_retried_elsewhere { Outcome::Failed } else { Outcome::Finished },
            );
        }
        for id in &changes.cancelled {
            self.end_if_present(id, Outcome::Cancelled);
        }
    }

    /// Returns whether it was there.
    pub(super) fn end_if_present(&mut self, id: &str, outcome: Outcome) -> bool {
        self.jobs.find(id).map(|slot| self.end_job(slot, outcome)).is_some()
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

    pub(super) fn update_checked(
        &mut self,
        id: &str,
        update: &JobUpdate,
    ) -> Result<JobSlot, Error> {
        let slot = self.jobs.find(id).ok_or_else(|| missing("job", id))?;
        if update.started == Some(true) {
            self.start_job(slot, update.cached.map_or(Witness::Timing, Witness::Cached));
        }
        let mut job = self.jobs.get(slot).clone();
        job.size = update.size.unwrap_or(job.size);
        job.pinned = update.pinned.unwrap_or(job.pinned);
        self.check_resources(id, &update.resources)?;
        let mut extras = job.extras().clone();
        extras.resources = extras.resources.with(&update.resources);
        extras.move_cost = update.move_cost.or(extras.move_cost);
        job.extras = extras.unless_empty();
        if update.ttl_seconds.is_some() {
            job.expires_at = self.expiry(update.ttl_seconds);
        }
        if job != *self.jobs.get(slot) {
            self.lift_job(slot);
            self.put_job(job);
        }
        Ok(slot)
    }
}

#[doc(hidden)]
pub fn missing(what: &str, id: &str) -> Error {
    ErrorKind::NotFound.because(format!("there is no {what} {}", quoted(id)))
}
