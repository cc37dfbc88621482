//! What a cluster is told, and what it answers. These are also the JSON of the HTTP API.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Health, from_micros, wire};
use crate::model::{Order, Size, named_enum};

named_enum! {
    /// Whether a machine takes jobs.
    #[derive(Default)]
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum MachineState {
        /// It does.
        #[default]
        Active = "active",
        /// It keeps its jobs, and gets no more.
        Cordoned = "cordoned",
        /// It gets no more jobs, and a rebalance empties it.
        Draining = "draining",
    }
}

/// A server, a disk or a GPU.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Machine {
    /// Up to 256 bytes without NUL.
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 256))]
    pub id: String,
    /// A speed, or the size of a disk; 1 by default. The machine's fill is its load over this.
    #[serde(default = "wire::one", deserialize_with = "wire::or_one")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 1e-15, maximum = 1e18))]
    pub capacity: f64,
    /// Replicas are spread over the zones. All machines without one are one zone.
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 256))]
    pub zone: Option<String>,
    /// `active` by default.
    #[serde(default, deserialize_with = "wire::or_default")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<MachineState>))]
    pub state: MachineState,
    /// It gets no job while it has this many.
    #[serde(default, deserialize_with = "wire::count")]
    #[cfg_attr(feature = "schema", schema(maximum = 4_294_967_295u32))]
    pub max_jobs: Option<u32>,
    /// How many of its jobs' `keys` it holds at most; 65,536 by default. The cluster learns if they are fewer.
    #[serde(default, deserialize_with = "wire::count", skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(maximum = 4_294_967_295u32))]
    pub cache_keys: Option<u32>,
}

impl Machine {
    /// Active, in no zone, and with no limit on its jobs.
    pub fn new(id: impl Into<String>, capacity: f64) -> Self {
        let (id, state) = (id.into(), MachineState::Active);
        Self { id, capacity, zone: None, state, max_jobs: None, cache_keys: None }
    }
}

/// A job to place, or one that is on a machine already.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "schema", schema(as = ClusterJob, examples(json!({"id": "demo", "size": 1800}))))]
#[non_exhaustive]
pub struct Job {
    /// Up to 1,024 bytes without NUL, and unique among the present jobs. One is made up by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 1024))]
    pub id: Option<String>,
    /// In the unit of the capacities, or in any unit if those are speeds.
    #[cfg_attr(feature = "schema", schema(value_type = f64, minimum = 0, maximum = 1e15))]
    pub size: Size,
    /// Jobs with the same text never share a machine, and are spread over the zones.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 1024))]
    pub replica_of: Option<String>,
    /// A rebalance leaves it where it is.
    #[serde(default, deserialize_with = "wire::or_default")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<bool>))]
    pub pinned: bool,
    /// It then ends by itself. The cluster's by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(exclusive_minimum = 0, maximum = 1e9))]
    pub ttl_seconds: Option<f64>,
    /// Machines that must not get it, this once. One that is gone is no error.
    #[serde(default, deserialize_with = "wire::texts", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<String>>, max_items = 100_000))]
    pub exclude: Vec<String>,
    /// It is on this machine already: nothing is chosen, and no rule is applied.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 256))]
    pub machine: Option<String>,
    /// What a machine may have cached of it, in order: hashes of its blocks, or one text for a user or
    /// a document. Each has up to 256 bytes and stands for an equal part of its size. A key counts as
    /// cached only if all before it do.
    #[serde(default, deserialize_with = "wire::keys", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<String>>, max_items = 4096))]
    pub keys: Vec<String>,
}

impl Job {
    /// With no other field set.
    pub fn new(id: impl Into<String>, size: Size) -> Self {
        Self {
            id: Some(id.into()),
            size,
            replica_of: None,
            pinned: false,
            ttl_seconds: None,
            exclude: Vec::new(),
            machine: None,
            keys: Vec::new(),
        }
    }
}

/// The fields of a present job to change. The others stay.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "schema", schema(examples(json!({"size": 2400, "ttl_seconds": 600}))))]
#[non_exhaustive]
pub struct JobUpdate {
    /// It stays on its machine, even if that then passes `max_fill`.
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub size: Option<Size>,
    /// Whether a rebalance leaves it where it is.
    pub pinned: Option<bool>,
    /// It ends this long from now.
    #[cfg_attr(feature = "schema", schema(exclusive_minimum = 0, maximum = 1e9))]
    pub ttl_seconds: Option<f64>,
    /// True, once its first answer has come.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub started: Option<bool>,
    /// With `started`: how much of its size was really cached.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub cached: Option<Size>,
}

/// A job whose first answer has come, so that its uncached part is done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Started {
    /// The job's id.
    pub id: String,
    /// How much of its size was really cached, if its machine says so.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub cached: Option<Size>,
}

impl Started {
    /// With nothing said of the cache.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), cached: None }
    }
}

/// The new size of a present job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Resize {
    /// The job's id.
    pub id: String,
    /// Its size from now on.
    #[cfg_attr(feature = "schema", schema(value_type = f64, minimum = 0, maximum = 1e15))]
    pub size: Size,
}

impl Resize {
    /// Gives the job `id` this size.
    pub fn new(id: impl Into<String>, size: Size) -> Self {
        Self { id: id.into(), size }
    }
}

/// A job's way from one machine to another.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Move {
    /// The job's id.
    pub job: String,
    /// In every answer. A request may have it, so that a move can be sent back as it came, and it
    /// changes nothing there.
    #[serde(default, deserialize_with = "wire::or_default")]
    pub size: f64,
    /// Null where a rebalance places a job that had no machine.
    #[cfg_attr(feature = "schema", schema(required))]
    pub from: Option<String>,
    /// A machine's id.
    pub to: String,
}

impl Move {
    /// To record in [`Changes::moves`].
    pub fn new(job: impl Into<String>, from: impl Into<String>, to: impl Into<String>) -> Self {
        Self { job: job.into(), size: 0.0, from: Some(from.into()), to: to.into() }
    }
}

/// Changes that are made all or none, in the order of these fields. Each list has up to 100,000 items.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "schema", schema(examples(json!({"finish": ["req-1"], "jobs": [{"id": "req-2", "size": 950}]}))))]
#[non_exhaustive]
pub struct Changes {
    /// Machines to add, or whose fields to replace.
    #[serde(deserialize_with = "wire::objects", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<Machine>>, max_items = 100_000))]
    pub machines: Vec<Machine>,
    /// Jobs whose first answer has come. Here and in the next three, one that is gone is no error.
    #[serde(deserialize_with = "wire::starts", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<wire::StartedOrId>>, max_items = 100_000))]
    pub started: Vec<Started>,
    /// The ids of jobs that their machines have failed.
    #[serde(deserialize_with = "wire::texts", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<String>>, max_items = 100_000))]
    pub failed: Vec<String>,
    /// The ids of jobs that have ended well. One that `jobs` places again, with its machine excluded, has failed.
    #[serde(deserialize_with = "wire::texts", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<String>>, max_items = 100_000))]
    pub finish: Vec<String>,
    /// The ids of jobs that have ended in a way that says nothing of their machines.
    #[serde(deserialize_with = "wire::texts", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<String>>, max_items = 100_000))]
    pub cancelled: Vec<String>,
    /// New sizes.
    #[serde(deserialize_with = "wire::objects", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<Resize>>, max_items = 100_000))]
    pub resize: Vec<Resize>,
    /// Moves to record. One whose job is on `to` already changes nothing.
    #[serde(deserialize_with = "wire::objects", skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<Move>>, max_items = 100_000))]
    pub moves: Vec<Move>,
    /// Jobs to place.
    #[serde(deserialize_with = "wire::jobs_up_to::<_, { crate::model::MAX_BATCH_JOBS }>")]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Vec<wire::ClusterJobOrSize>>, max_items = 100_000))]
    pub jobs: Vec<Job>,
    /// The order in which `jobs` are placed; `given` by default. Those with a `machine` come first.
    #[serde(deserialize_with = "wire::or_default")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Order>))]
    pub order: Order,
    /// For `shuffled`; 0 by default.
    #[serde(deserialize_with = "wire::seed")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<u64>, maximum = 9_007_199_254_740_992u64))]
    pub seed: u64,
}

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
    pub(crate) fn of(machine: &Machine, load: f64, jobs: u32, health: &Health) -> Self {
        let Machine { id, capacity, zone, state, max_jobs, cache_keys } = machine.clone();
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
        }
    }
}

impl From<MachineLoad> for Machine {
    fn from(machine: MachineLoad) -> Self {
        let MachineLoad { id, capacity, zone, state, max_jobs, cache_keys, .. } = machine;
        Self { id, capacity, zone, state, max_jobs, cache_keys }
    }
}

/// How full a cluster's machines are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = ClusterLoads))]
#[non_exhaustive]
pub struct Loads {
    /// The largest fill.
    pub makespan: f64,
    /// All loads over all capacities.
    pub average_fill: f64,
    /// In the order in which they were added.
    pub machines: Vec<MachineLoad>,
}

impl Loads {
    pub(crate) fn of(machines: Vec<MachineLoad>) -> Self {
        let makespan = machines.iter().map(|machine| machine.fill).fold(0.0, f64::max);
        let load: f64 = machines.iter().map(|machine| machine.load).sum();
        let capacity: f64 = machines.iter().map(|machine| machine.capacity).sum();
        let average_fill = if load > 0.0 { makespan.min(load / capacity) } else { 0.0 };
        Self { makespan, average_fill, machines }
    }
}

/// What holds for a whole cluster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// No placement or move takes a machine above this fill.
    pub max_fill: Option<f64>,
    /// For the jobs that have none of their own.
    pub ttl_seconds: Option<f64>,
    /// After so many failures in a row a machine is ejected; 5 by default, and never with 0.
    pub eject_after_failures: Option<u32>,
    /// For how long it then gets no jobs; 10 by default. Each failed trial doubles that.
    pub ejection_seconds: Option<f64>,
    /// The longest such wait; 300 by default.
    pub max_ejection_seconds: Option<f64>,
    /// A machine that is new or back counts with a capacity that grows to its own over this time.
    pub warm_up_seconds: Option<f64>,
}

/// What became of the jobs of a machine that was removed with [`Orphans::Place`].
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

named_enum! {
    /// What becomes of the jobs of a machine that is removed.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Orphans {
        /// They end.
        Drop = "drop",
        /// They are placed on other machines, the largest first. Those that find no room end.
        Place = "place",
    }
}
