//! What a cluster answers. These are also the JSON of the HTTP API.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Health, Machine, MachineState, Move, Resources, fill_of, from_micros, wire};

/// A present job, and where it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = ClusterAssignment))]
#[non_exhaustive]
pub struct Assignment {
    /// The job's id.
    pub id: String,
    /// The job's size.
    pub size: f64,
    /// Its machine's id.
    pub machine: String,
    /// That machine's load with this job.
    pub load: f64,
    /// That load over the machine's capacity.
    pub fill: f64,
    /// What it is a replica of.
    #[cfg_attr(feature = "schema", schema(required))]
    pub replica_of: Option<String>,
    /// Whether a rebalance leaves it where it is.
    pub pinned: bool,
    /// When it ends by itself.
    #[serde(with = "wire::time")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, format = DateTime, required))]
    pub expires_at: Option<SystemTime>,
    /// Only in the answer that places it: its zone now has more than its share of the job's replicas.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub shares_zone: bool,
    /// For a job with `keys`: how much of its size its machine was thought to have cached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cached: Option<f64>,
    /// Whether its first answer has come.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub started: bool,
    /// What it uses beside its size.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub resources: Resources,
    /// What moving it costs, if that is not its size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub move_cost: Option<f64>,
    /// Its index, topic or service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
}

/// A machine with its load.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct MachineLoad {
    /// The machine's id.
    pub id: String,
    /// Its capacity.
    pub capacity: f64,
    /// Its zone.
    #[cfg_attr(feature = "schema", schema(required))]
    pub zone: Option<String>,
    /// Whether it takes jobs.
    pub state: MachineState,
    /// Its limit on jobs.
    #[cfg_attr(feature = "schema", schema(required))]
    pub max_jobs: Option<u32>,
    /// The sum of its jobs' sizes, rounded once.
    pub load: f64,
    /// Its load over its capacity.
    pub fill: f64,
    /// How many jobs it has.
    pub jobs: u32,
    /// Whether it has failed too many jobs in a row, and none has ended well since.
    pub ejected: bool,
    /// While it is ejected, it gets no jobs until then, and afterwards one at a time.
    #[serde(with = "wire::time")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>, format = DateTime, required))]
    pub ejected_until: Option<SystemTime>,
    /// How many jobs it has ever failed.
    pub failures: u64,
    /// How often it was ejected, or had its wait doubled.
    pub ejections: u64,
    /// How many keys it was said to hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache_keys: Option<u32>,
    /// Once it has had a job with `keys`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache: Option<CacheUse>,
    /// Its tier.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pool: Option<String>,
    /// Its capacity in each resource.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub resources: Resources,
    /// Its load in each.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub loads: Resources,
    /// Its fill in each.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub fills: Resources,
}

/// What a cluster thinks of a machine's cache.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct CacheUse {
    /// How many keys it holds.
    pub keys: u64,
    /// How many it can hold: its `cache_keys`, or fewer if jobs have shown that.
    pub room: u64,
    /// The keys of all jobs that it has had.
    pub keys_asked: u64,
    /// How many of those it was thought to hold.
    pub keys_found: u64,
    /// The uncached size of its jobs that have not started.
    pub pending: f64,
}

impl MachineLoad {
    pub(crate) fn of(
        machine: &Machine,
        (load, loads): (f64, Resources),
        jobs: u32,
        health: &Health,
    ) -> Self {
        let Machine { id, capacity, zone, state, max_jobs, cache_keys, resources, pool } =
            machine.clone();
        let fill_in = |(name, capacity)| (name, fill_of(loads.get(name).unwrap_or(0.0), capacity));
        let fills = resources.iter().map(fill_in).collect();
        Self {
            id,
            capacity,
            zone,
            state,
            max_jobs,
            load,
            fill: load / capacity,
            jobs,
            ejected: health.ejection.is_some(),
            ejected_until: health.ejection.map(|ejection| from_micros(ejection.until)),
            failures: health.failures,
            ejections: health.ejections,
            cache_keys,
            cache: None,
            pool,
            resources,
            loads,
            fills,
        }
    }

    /// In any resource.
    pub fn largest_fill(&self) -> f64 {
        self.fill.max(self.fills.largest())
    }
}

impl From<MachineLoad> for Machine {
    fn from(machine: MachineLoad) -> Self {
        let MachineLoad {
            id, capacity, zone, state, max_jobs, cache_keys, resources, pool, ..
        } = machine;
        Self { id, capacity, zone, state, max_jobs, cache_keys, resources, pool }
    }
}

/// How full a cluster's machines are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = ClusterLoads))]
#[non_exhaustive]
pub struct Loads {
    /// The largest fill, in any resource.
    pub makespan: f64,
    /// All loads over all capacities.
    pub average_fill: f64,
    /// In the order in which they were added.
    pub machines: Vec<MachineLoad>,
}

impl Loads {
    pub(crate) fn of(machines: Vec<MachineLoad>) -> Self {
        let makespan = machines.iter().map(MachineLoad::largest_fill).fold(0.0, f64::max);
        let load: f64 = machines.iter().map(|machine| machine.load).sum();
        let capacity: f64 = machines.iter().map(|machine| machine.capacity).sum();
        let average_fill = if load > 0.0 { makespan.min(load / capacity) } else { 0.0 };
        Self { makespan, average_fill, machines }
    }
}

/// What became of the jobs of a machine that was removed with [`Orphans::Place`](super::Orphans::Place).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Removal {
    /// Those that are on other machines now.
    pub moves: Vec<Move>,
    /// The ids of those that found no room, and have ended.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub unplaced: Vec<String>,
    /// The ids of the moved replicas whose zone now has more than its share.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub sharing_a_zone: Vec<String>,
}
