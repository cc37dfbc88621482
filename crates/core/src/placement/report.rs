//! How well a cluster is balanced, and which replicas break a rule.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::jobs::Present;
use super::{MachineLoad, MachineState, Snapshot, zone_share};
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
    /// The largest fill.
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
        let bounds =
            [by_volume(&loads.machines), self.by_largest_jobs(&loads.machines), self.by_pins()];
        let lower_bound = bounds.into_iter().fold(0.0, f64::max).min(makespan);
        let (violation_count, violations) = self.violations(&loads.machines);
        let ratio = ratio(makespan, lower_bound);
        Report { jobs: self.jobs, makespan, lower_bound, ratio, violation_count, violations }
    }

    /// The k largest jobs are on at most k machines, and some machine has q + 1 of the qm + 1 largest.
    fn by_largest_jobs(&self, machines: &[MachineLoad]) -> f64 {
        let sizes = falling(self.present().map(|job| job.size.get()));
        let usable = machines.iter().filter(|it| it.state == MachineState::Active || it.jobs > 0);
        let capacities = falling(usable.map(|machine| machine.capacity));
        let mut bound: f64 = 0.0;
        let (mut load, mut capacity) = (0.0, 0.0);
        for (size, more) in sizes.iter().zip(&capacities) {
            load += size;
            capacity += more;
            bound = bound.max(load / capacity);
        }
        for (count, size) in (1..).zip(sizes.iter().step_by(capacities.len().max(1))) {
            bound = bound.max(f64::from(count) * size / capacities[0]);
        }
        bound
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

/// The level of all load if it were a liquid, of which a machine that is not active takes no more.
fn by_volume(machines: &[MachineLoad]) -> f64 {
    let (active, mut others): (Vec<_>, Vec<_>) =
        machines.iter().partition(|machine| machine.state == MachineState::Active);
    others.sort_by(|a, b| b.fill.total_cmp(&a.fill));
    let mut load: f64 = active.iter().map(|machine| machine.load).sum();
    let mut capacity: f64 = active.iter().map(|machine| machine.capacity).sum();
    for machine in others {
        if machine.fill * capacity < load {
            break;
        }
        load += machine.load;
        capacity += machine.capacity;
    }
    if load > 0.0 { load / capacity } else { 0.0 }
}

fn falling(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(|a, b| b.total_cmp(a));
    values
}
