//! Placing a job, and finding that it is there already.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cache::hashes;
use super::fleet::MachineSlot;
use super::jobs::{JobSlot, Present};
use super::rule::{Demand, Needs, Prefixes};
use super::time::{Micros, NEVER, after};
use super::tree::Tree;
use super::{Assignment, Cluster, Error, ErrorKind, Job, MAX_JOBS, MAX_REPLICAS, Resources, check};
use crate::model::{counted, quoted};

impl Cluster {
    pub(super) fn place_checked(&mut self, job: &Job) -> Result<Assignment, Error> {
        if let Some(slot) = job.id.as_deref().and_then(|id| self.jobs.find(id)) {
            return self.repeated(job, slot);
        }
        self.check_limits(job)?;
        let id = job.id.as_deref().map_or_else(|| self.unused_id(), Arc::from);
        let replica_of = job.replica_of.as_deref();
        let keys = hashes(&job.keys);
        let extras = job.extras();
        self.check_resources(&id, &job.resources)?;
        let pool = job.pool.as_deref().map(|pool| self.known_pool(pool)).transpose()?;
        let machine = match &job.machine {
            Some(machine) => {
                let slot = self.known_machine("machine", machine)?;
                check::pool_of(job, self.fleet.machine(slot))?;
                slot
            }
            None => {
                let excluded = job.exclude.iter().filter_map(|id| self.fleet.find(id));
                let mut excluded = Vec::from_iter(excluded);
                excluded.sort_unstable();
                let (size, extras) = (job.size, extras.as_deref());
                let needs =
                    Needs { size, extras, replica_of, pool, excluded: &excluded, keys: &keys };
                self.choose(needs).ok_or_else(|| no_room(&id, &self.demand(needs)))?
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
            extras,
        };
        self.put_job(present);
        Ok(Assignment { shares_zone, ..self.last_put() })
    }

    pub(super) fn choose(&mut self, needs: Needs) -> Option<MachineSlot> {
        let replicas = self.jobs.machines_of_replicas(needs.replica_of).len();
        Tree::prepare(&mut self.tree, &self.fleet, replicas, !needs.keys.is_empty());
        let demand = self.demand(needs);
        if demand.needs_scan() {
            return demand.best_of(self.fleet.slots());
        }
        let plain = self.tree.as_ref()?.choose(&demand);
        if self.fleet.unsteady.is_empty() && needs.keys.is_empty() {
            return plain;
        }
        demand.best_of(self.fleet.unsteady.iter().copied().chain(demand.holders()).chain(plain))
    }

    /// Of a job that is on no machine, and whose resources every machine has.
    pub(super) fn demand<'a>(&'a self, needs: Needs<'a>) -> Demand<'a> {
        let Needs { size, extras, replica_of, pool, excluded, keys } = needs;
        let used = extras.iter().flat_map(|it| it.resources.iter()).filter(|&(_, it)| it > 0.0);
        let numbered = |(name, amount)| Some((self.fleet.names.resource(name)?, amount));
        let replicas = self.jobs.machines_of_replicas(replica_of);
        let mut replica_zones =
            SmallVec::from_iter(replicas.iter().map(|&slot| self.fleet.gauge(slot).zone));
        replica_zones.sort_unstable();
        let mut demand = Demand {
            fleet: &self.fleet,
            size: size.get(),
            resources: used.filter_map(numbered).collect(),
            pool,
            max_fill: self.options.max_fill.unwrap_or(f64::INFINITY),
            now: self.now,
            warm_up_seconds: self.options.warm_up_seconds.unwrap_or_default(),
            excluded,
            replicas,
            replica_zones,
            prefixes: None,
        };
        if !keys.is_empty() {
            demand.prefixes =
                Some(Prefixes::new(&demand, keys.len(), self.hints.caches.holders(keys)));
        }
        demand
    }

    /// Before the job is put there.
    pub(super) fn shares_zone(&self, replica_of: Option<&str>, machine: MachineSlot) -> bool {
        replica_of.is_some()
            && self.demand(Needs { replica_of, ..Needs::default() }).crowds_zone_of(machine)
    }

    pub(super) fn expiry(&self, ttl_seconds: Option<f64>) -> Micros {
        ttl_seconds.map_or(NEVER, |seconds| after(self.now, seconds))
    }

    pub(super) fn known_machine(&self, field: &str, id: &str) -> Result<MachineSlot, Error> {
        let unknown = || format!("{field}: there is no machine {}", quoted(id));
        self.fleet.find(id).ok_or_else(|| ErrorKind::Invalid.because(unknown()))
    }

    fn known_pool(&self, pool: &str) -> Result<u32, Error> {
        Ok(self.fleet.names.pool(pool).ok_or_else(|| check::unknown_pool(pool))?)
    }

    /// Every machine must say how much it has of each.
    pub(super) fn check_resources(&self, job: &str, resources: &Resources) -> Result<(), Error> {
        let names = &self.fleet.names;
        for (name, _) in resources.iter() {
            let machines = names.resource(name).map_or(0, |at| names.resources[at].machines);
            if (machines as usize) < self.fleet.len() {
                let mut machines = self.fleet.slots().map(|slot| self.fleet.machine(slot));
                let lacking = machines.find(|machine| machine.resources.get(name).is_none());
                return Err(check::lacks(lacking.expect("it was counted"), name, job).into());
            }
        }
        Ok(())
    }

    fn repeated(&self, job: &Job, slot: JobSlot) -> Result<Assignment, Error> {
        let present = self.jobs.get(slot);
        let machine = &self.fleet.machine(present.machine).id;
        let difference = if present.size != job.size {
            format!("has size {:?}, not {:?}", present.size.get(), job.size.get())
        } else if !job.resources.is_empty() && job.resources != present.extras().resources {
            "has other resources".into()
        } else if job.pool.is_some() && job.pool != self.fleet.machine(present.machine).pool {
            format!("is on {}, in another pool", quoted(machine))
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
    let mut refusals = Vec::from_iter(demand.fleet.slots().filter_map(|slot| demand.refusal(slot)));
    refusals.sort_unstable();
    let reasons = refusals.chunk_by(|a, b| a == b);
    let reasons = reasons.map(|alike| format!("{} {}", alike.len(), alike[0].reason(demand.fleet)));
    let why = match demand.fleet.len() {
        0 => "the cluster has no machines".into(),
        all => format!("of {}, {}", counted(all, "machine"), Vec::from_iter(reasons).join(", ")),
    };
    ErrorKind::NoRoom.because(format!("no machine can take job {}: {why}", quoted(id)))
}
