//! Placing a job, and finding that it is there already.

use std::sync::Arc;

use super::fleet::MachineSlot;
use super::jobs::{JobSlot, Micros, NEVER, Present};
use super::tree::{Demand, Tree};
use super::{Assignment, Cluster, Error, ErrorKind, Job, MAX_JOBS, MAX_REPLICAS, MachineState};
use crate::model::{Size, counted, quoted};

impl Cluster {
    pub(super) fn place_checked(&mut self, job: &Job) -> Result<Assignment, Error> {
        if let Some(slot) = job.id.as_deref().and_then(|id| self.jobs.find(id)) {
            return self.repeated(job, slot);
        }
        self.check_limits(job)?;
        let id = job.id.as_deref().map_or_else(|| self.unused_id(), Arc::from);
        let machine = match &job.machine {
            Some(machine) => self.known_machine("machine", machine)?,
            None => {
                let excluded = job.exclude.iter().filter_map(|id| self.fleet.find(id));
                self.choose(&id, job.size, job.replica_of.as_deref(), excluded.collect())?
            }
        };
        let present = Present {
            id,
            size: job.size,
            machine,
            replica_of: job.replica_of.as_deref().map(Arc::from),
            pinned: job.pinned,
            expires_at: self.expiry(job.ttl_seconds.or(self.options.ttl_seconds)),
            serial: self.placed,
            epoch: self.epoch,
        };
        self.put_job(present);
        Ok(self.last_put())
    }

    pub(super) fn choose(
        &mut self,
        id: &str,
        size: Size,
        replica_of: Option<&str>,
        mut excluded: Vec<MachineSlot>,
    ) -> Result<MachineSlot, Error> {
        excluded.sort_unstable();
        let demand = Demand {
            size: size.get(),
            max_fill: self.options.max_fill.unwrap_or(f64::INFINITY),
            excluded: &excluded,
            replicas: self.jobs.machines_of_replicas(replica_of),
        };
        let tree = self.tree.get_or_insert_with(|| Tree::new(&self.fleet));
        tree.choose(&self.fleet, &demand).ok_or_else(|| self.no_room(id, &demand))
    }

    pub(super) fn expiry(&self, ttl_seconds: Option<f64>) -> Micros {
        ttl_seconds.map_or(NEVER, |seconds| self.now + (seconds * 1e6).ceil() as Micros)
    }

    pub(super) fn known_machine(&self, field: &str, id: &str) -> Result<MachineSlot, Error> {
        let unknown = || format!("{field}: there is no machine {}", quoted(id));
        self.fleet.find(id).ok_or_else(|| ErrorKind::Invalid.because(unknown()))
    }

    fn repeated(&self, job: &Job, slot: JobSlot) -> Result<Assignment, Error> {
        let present = self.jobs.get(slot);
        let machine = &self.fleet.machine(present.machine).id;
        let difference = if present.size != job.size {
            format!("has size {:?}, not {:?}", present.size.get(), job.size.get())
        } else if job.exclude.contains(machine) {
            format!("is on {}, which exclude names", quoted(machine))
        } else if job
            .replica_of
            .as_deref()
            .is_some_and(|it| present.replica_of.as_deref() != Some(it))
        {
            "has another replica_of".into()
        } else {
            return Ok(self.assignment(present));
        };
        Err(ErrorKind::IdConflict.because(format!(
            "id: job {} {difference}; to place it anew, finish and place it in one call of changes",
            quoted(&present.id)
        )))
    }

    fn check_limits(&self, job: &Job) -> Result<(), Error> {
        if self.jobs.len() >= MAX_JOBS {
            let detail = format!("the cluster has its limit of {MAX_JOBS} jobs: end some first");
            return Err(ErrorKind::TooMany.because(detail));
        }
        if self.jobs.machines_of_replicas(job.replica_of.as_deref()).len() >= MAX_REPLICAS {
            let detail = format!("replica_of: it has its limit of {MAX_REPLICAS} replicas");
            return Err(ErrorKind::TooMany.because(detail));
        }
        Ok(())
    }

    fn unused_id(&self) -> Arc<str> {
        let mut ids = (self.placed..).map(|number| format!("job-{number}"));
        ids.find(|id| self.jobs.find(id).is_none()).expect("the jobs are finitely many").into()
    }

    /// Each machine counts for the first reason that rules it out.
    fn no_room(&self, id: &str, demand: &Demand) -> Error {
        const REASONS: [&str; 5] = [
            "not active",
            "excluded",
            "with a replica of it",
            "at max_jobs",
            "over max_fill with it",
        ];
        let mut counts = [0; REASONS.len()];
        for slot in self.fleet.slots() {
            let applies = [
                self.fleet.machine(slot).state != MachineState::Active,
                demand.excluded.binary_search(&slot).is_ok(),
                demand.replicas.binary_search(&slot).is_ok(),
                !self.fleet.gauge(slot).is_open(),
            ];
            counts[applies.into_iter().take_while(|applies| !applies).count()] += 1;
        }
        let reasons = counts.iter().zip(REASONS).filter(|(count, _)| **count > 0);
        let reasons = Vec::from_iter(reasons.map(|(count, reason)| format!("{count} {reason}")));
        let why = match self.fleet.len() {
            0 => "the cluster has no machines".into(),
            all => format!("of {}, {}", counted(all, "machine"), reasons.join(", ")),
        };
        ErrorKind::NoRoom.because(format!("no machine can take job {}: {why}", quoted(id)))
    }
}
