//! How well a cluster is balanced, and which replicas break a rule.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::jobs::Present;
use super::{MachineLoad, MachineState, Resources, Snapshot, fill_of, zone_share};
use crate::model::ratio;

const MAX_LISTED: usize = 1000;

/// How well a cluster is balanced.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = ClusterResult))]
#[non_exhaustive]
pub struct Report {
    /// How many jobs are present.
    pub jobs: u32,
    /// The largest fill, in any resource.
    pub makespan: f64,
    /// Proved: no moves of unpinned jobs onto active machines give a smaller makespan.
    pub lower_bound: f64,
    /// `makespan / lower_bound`; at least 1.
    pub ratio: f64,
    /// How often replicas break a rule.
    pub violation_count: u32,
    /// The first 1,000 of those, by `replica_of`.
    pub violations: Vec<Violation>,
}

/// Replicas that share a machine, or that are too many for one zone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Violation {
    /// What they are replicas of.
    pub replica_of: String,
    /// `same-machine`, or `zone`: of k replicas a zone may hold ⌈k/z⌉, where z zones have an active machine.
    pub rule: String,
    /// The machine that they share, if that is the rule.
    #[cfg_attr(feature = "schema", schema(required))]
    pub machine: Option<String>,
    /// The zone that they are in.
    #[cfg_attr(feature = "schema", schema(required))]
    pub zone: Option<String>,
    /// Their ids.
    pub jobs: Vec<String>,
}

impl Snapshot {
    /// Takes O(n log n + m log m).
    pub fn report(&self) -> Report {
        let loads = self.loads();
        let makespan = loads.makespan;
        // A resource that any job uses is one of every machine's.
        let names = loads.machines.iter().take(1).flat_map(|it| it.resources.iter());
        let names = names.map(|(name, _)| Some(name)).chain([None]);
        let bounds = names.map(|resource| self.bound_in(resource, &loads.machines));
        let lower_bound = bounds.fold(self.by_pins(), f64::max).min(makespan);
        let (violation_count, violations) = self.violations(&loads.machines);
        let ratio = ratio(makespan, lower_bound);
        Report { jobs: self.jobs, makespan, lower_bound, ratio, violation_count, violations }
    }

    /// `None` stands for the size.
    fn bound_in(&self, resource: Option<&str>, machines: &[MachineLoad]) -> f64 {
        let of =
            |all: &Resources, size: f64| resource.map_or(size, |it| all.get(it).unwrap_or(0.0));
        let usable = machines.iter().filter(|it| it.state == MachineState::Active || it.jobs > 0);
        let mut tanks = Vec::from_iter(usable.map(|it| Tank {
            pool: it.pool.as_deref(),
            is_active: it.state == MachineState::Active,
            load: of(&it.loads, it.load),
            capacity: of(&it.resources, it.capacity).max(1e-15),
        }));
        let amounts = self.present().map(|job| of(&job.extras().resources, job.size.get()));
        let by_jobs = by_largest_jobs(amounts, tanks.iter().map(|tank| tank.capacity));
        tanks.sort_by_key(|tank| tank.pool);
        tanks.chunk_by(|a, b| a.pool == b.pool).map(by_volume).fold(by_jobs, f64::max)
    }

    fn by_pins(&self) -> f64 {
        let mut fills = vec![0.0; self.machine_slots() as usize];
        for job in self.present().filter(|job| job.pinned) {
            fills[job.machine.0 as usize] += job.size.get() / self.machine(job.machine).capacity;
        }
        fills.into_iter().fold(0.0, f64::max)
    }

    fn violations(&self, machines: &[MachineLoad]) -> (u32, Vec<Violation>) {
        let active = machines.iter().filter(|machine| machine.state == MachineState::Active);
        let zones = HashSet::<_>::from_iter(active.map(|machine| &machine.zone)).len();
        let zone = |job: &Present| &self.machine(job.machine).zone;
        let machine = |job: &Present| &self.machine(job.machine).id;
        let mut replicas = Vec::from_iter(self.present().filter(|job| job.replica_of.is_some()));
        replicas.sort_unstable_by_key(|job| (&job.replica_of, zone(job), machine(job), job.serial));
        let mut count = 0;
        let mut listed = Vec::new();
        let mut note = |rule: &str, machine: Option<&String>, jobs: &[&Present]| {
            count += 1;
            if listed.len() < MAX_LISTED {
                listed.push(Violation {
                    replica_of: jobs[0].replica_of.as_deref().unwrap_or_default().into(),
                    rule: rule.into(),
                    machine: machine.cloned(),
                    zone: zone(jobs[0]).clone(),
                    jobs: jobs.iter().map(|job| job.id.to_string()).collect(),
                });
            }
        };
        for group in replicas.chunk_by(|a, b| a.replica_of == b.replica_of) {
            for jobs in group.chunk_by(|a, b| a.machine == b.machine).filter(|it| it.len() > 1) {
                note("same-machine", Some(machine(jobs[0])), jobs);
            }
            let most = zone_share(group.len(), zones);
            for jobs in group.chunk_by(|a, b| zone(a) == zone(b)).filter(|it| it.len() > most) {
                note("zone", None, jobs);
            }
        }
        (count, listed)
    }
}

/// A machine in one resource.
struct Tank<'a> {
    pool: Option<&'a str>,
    is_active: bool,
    load: f64,
    capacity: f64,
}

/// The level of all load if it were a liquid, of which a machine that is not active takes no more.
fn by_volume(tanks: &[Tank]) -> f64 {
    let (active, mut others): (Vec<&Tank>, Vec<_>) = tanks.iter().partition(|tank| tank.is_active);
    let fill = |tank: &Tank| tank.load / tank.capacity;
    others.sort_by(|a, b| fill(b).total_cmp(&fill(a)));
    let mut load: f64 = active.iter().map(|tank| tank.load).sum();
    let mut capacity: f64 = active.iter().map(|tank| tank.capacity).sum();
    for tank in others {
        if fill(tank) * capacity < load {
            break;
        }
        load += tank.load;
        capacity += tank.capacity;
    }
    fill_of(load, capacity)
}

/// A fill that some machine must reach. The k largest jobs are on at most k machines, and some machine
/// has q + 1 of the qm + 1 largest.
pub(crate) fn by_largest_jobs(
    sizes: impl Iterator<Item = f64>,
    capacities: impl Iterator<Item = f64>,
) -> f64 {
    let (sizes, capacities) = (falling(sizes), falling(capacities));
    let Some(&largest) = capacities.first() else { return 0.0 };
    let mut bound: f64 = 0.0;
    let (mut load, mut capacity) = (0.0, 0.0);
    for (size, more) in sizes.iter().zip(&capacities) {
        load += size;
        capacity += more;
        bound = bound.max(load / capacity);
    }
    for (count, size) in (1..).zip(sizes.iter().step_by(capacities.len())) {
        bound = bound.max(f64::from(count) * size / largest);
    }
    bound
}

fn falling(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(|a, b| b.total_cmp(a));
    values
}
