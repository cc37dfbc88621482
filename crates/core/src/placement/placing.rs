//! Placing a job, and finding that it is there already.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cache::hashes;
use super::fleet::MachineSlot;
use super::jobs::{JobSlot, Present};
use super::rule::{Demand, Filter, Prefixes};
use super::time::{Micros, NEVER, after};
use super::tree::Tree;
use super::{Assignment, Cluster, Error, ErrorKind, Job, MAX_JOBS, MAX_REPLICAS};
use crate::model::{Size, counted, quoted};

impl Cluster {
    pub(super) fn place_checked(&mut self, job: &Job) -> Result<Assignment, Error> {
        if let Some(slot) = job.id.as_deref().and_then(|id| self.jobs.find(id)) {
            return self.repeated(job, slot);
        }
        self.check_limits(job)?;
        let id = job.id.as_deref().map_or_else(|| self.unused_id(), Arc::from);
        let replica_of = job.replica_of.as_deref();
        let keys = hashes(&job.keys);
        let machine = match &job.machine {
            Some(machine) => self.known_machine("machine", machine)?,
            None => {
                let excluded = job.exclude.iter().filter_map(|id| self.fleet.find(id));
                let mut excluded = Vec::from_iter(excluded);
                excluded.sort_unstable();
                let chosen = self.choose(job.size, replica_of, &excluded, &keys);
                chosen.ok_or_else(|| no_room(&id, &self.demand(job.size, replica_of, &excluded)))?
            }
        };
        let shares_zone = self.shares_zone(replica_of, machine);
        let present = Present {
            id,
            size: job.size,
            machine,
            replica_of: replica_of.map(Arc::from),
            pinned: job.pinned,
            expires_at: self.expiry(job.ttl_seconds.or(self.options.ttl_seconds)),
            serial: self.placed,
            epoch: self.epoch,
            progress: self.touch(machine, keys),
        };
        self.put_job(present);
        Ok(Assignment { shares_zone, ..self.last_put() })
    }

    /// `excluded` is in rising order.
    pub(super) fn choose(
        &mut self,
        size: Size,
        replica_of: Option<&str>,
        excluded: &[MachineSlot],
        keys: &[u64],
    ) -> Option<MachineSlot> {
        let replicas = self.jobs.machines_of_replicas(replica_of).len();
        Tree::prepare(&mut self.tree, &self.fleet, replicas, !keys.is_empty());
        let mut demand = self.demand(size, replica_of, excluded);
        if !keys.is_empty() {
            let holders = self.hints.caches.holders(keys);
            demand.prefixes = Some(Prefixes::new(&demand, keys.len(), holders));
        }
        let plain = self.tree.as_ref()?.choose(&demand);
        if self.fleet.unsteady.is_empty() && keys.is_empty() {
            return plain;
        }
        demand.best_of(self.fleet.unsteady.iter().copied().chain(demand.holders()).chain(plain))
    }

    /// Of a job that is on no machine.
    pub(super) fn demand<'a>(
        &'a self,
        size: Size,
        replica_of: Option<&str>,
        excluded: &'a [MachineSlot],
    ) -> Demand<'a> {
        let replicas = self.jobs.machines_of_replicas(replica_of);
        let mut replica_zones =
            SmallVec::from_iter(replicas.iter().map(|&slot| self.fleet.gauge(slot).zone));
        replica_zones.sort_unstable();
        Demand {
            fleet: &self.fleet,
            size: size.get(),
            max_fill: self.options.max_fill.unwrap_or(f64::INFINITY),
            now: self.now,
            warm_up_seconds: self.options.warm_up_seconds.unwrap_or_default(),
            excluded,
            replicas,
            replica_zones,
            prefixes: None,
        }
    }

    /// Before the job is put there.
    pub(super) fn shares_zone(&self, replica_of: Option<&str>, machine: MachineSlot) -> bool {
        replica_of.is_some()
            && self.demand(Size::default(), replica_of, &[]).crowds_zone_of(machine)
    }

    pub(super) fn expiry(&self, ttl_seconds: Option<f64>) -> Micros {
        ttl_seconds.map_or(NEVER, |seconds| after(self.now, seconds))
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
}

/// Each machine counts for the first reason that rules it out.
fn no_room(id: &str, demand: &Demand) -> Error {
    let refusals = Vec::from_iter(demand.fleet.slots().filter_map(|slot| demand.refusal(slot)));
    let reasons = Filter::ALL.into_iter().filter_map(|filter| {
        let count = refusals.iter().filter(|&&refusal| refusal == filter).count();
        (count > 0).then(|| format!("{count} {}", filter.reason()))
    });
    let why = match demand.fleet.len() {
        0 => "the cluster has no machines".into(),
        all => format!("of {}, {}", counted(all, "machine"), Vec::from_iter(reasons).join(", ")),
    };
    ErrorKind::NoRoom.because(format!("no machine can take job {}: {why}", quoted(id)))
}
