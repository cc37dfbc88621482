//! What a cluster is told. These are also the JSON of the HTTP API.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Extras, Resources, wire};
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
    #[cfg_attr(feature = "schema", schema(format = Int64, maximum = 4_294_967_295u32))]
    pub max_jobs: Option<u32>,
    /// How many of its jobs' `keys` it holds at most; 65,536 by default. The cluster learns if they are fewer.
    #[serde(default, deserialize_with = "wire::count", skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(format = Int64, maximum = 4_294_967_295u32))]
    pub cache_keys: Option<u32>,
    /// Its capacity in each resource that jobs use. 0 says that it has none.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Resources>))]
    pub resources: Resources,
    /// Its tier. A job moves only within its pool, and each pool is balanced by itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 256))]
    pub pool: Option<String>,
}

impl Machine {
    /// Active, in no zone, and with no limit on its jobs.
    pub fn new(id: impl Into<String>, capacity: f64) -> Self {
        let (id, state) = (id.into(), MachineState::Active);
        Self {
            id,
            capacity,
            zone: None,
            state,
            max_jobs: None,
            cache_keys: None,
            resources: Resources::default(),
            pool: None,
        }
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
    /// What it uses beside its size. Every machine needs a capacity in each.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Resources>))]
    pub resources: Resources,
    /// What moving it costs; its size by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub move_cost: Option<Size>,
    /// Its index, topic or service. A rebalance does not gather a group on a machine.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 1024))]
    pub group: Option<String>,
    /// The pool to place it in; any by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(min_length = 1, max_length = 256))]
    pub pool: Option<String>,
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
            resources: Resources::default(),
            move_cost: None,
            group: None,
            pool: None,
        }
    }

    #[doc(hidden)]
    pub fn extras(&self) -> Option<Arc<Extras>> {
        let group = self.group.as_deref().map(Box::from);
        Extras { resources: self.resources.clone(), move_cost: self.move_cost, group }
            .unless_empty()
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
    /// New amounts of these. Its others stay.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<Resources>))]
    pub resources: Resources,
    /// What moving it costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub move_cost: Option<Size>,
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
