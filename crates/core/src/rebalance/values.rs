//! What a rebalance is asked, and what it answers. These are also the JSON of the HTTP API.

use serde::{Deserialize, Serialize};

use crate::model::{Invalid, invalid, named_enum, quoted};
use crate::placement::{MachineState, Move, Resources, check};

pub(crate) const DEFAULT_TOLERANCE: f64 = 0.02;

/// The balance to reach, and what that may cost. The default is a `tolerance` of 0.02.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Goal {
    /// Each machine may end this share above its fill in a perfect balance.
    pub tolerance: Option<f64>,
    /// In place of `tolerance`: each machine may end with this fill.
    pub target: Option<f64>,
    /// As `target`, for these resources. The others go by `tolerance`.
    #[serde(skip_serializing_if = "Resources::is_empty")]
    pub targets: Resources,
    /// Also bring each group down to its fair share on every machine.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub spread: bool,
    /// At most so many jobs move. Placing one that has no machine does not count.
    pub max_moves: Option<u32>,
    /// The moves cost at most so much.
    pub max_moved: Option<f64>,
    /// No move takes a machine above this fill in any resource, not even for a while.
    pub max_fill: Option<f64>,
}

impl Goal {
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Invalid> {
        let from_zero = |field: &str, value: Option<f64>, most: f64| match value {
            Some(value) if !(0.0..=most).contains(&value) => {
                Err(invalid!("{field}: expected a number from 0 to {most:?}, got {value:?}"))
            }
            _ => Ok(()),
        };
        for (name, fill) in self.targets.iter() {
            check::fill(&format!("targets: {}", quoted(name)), Some(fill))?;
        }
        from_zero("tolerance", self.tolerance, 1.0)?;
        from_zero("max_moved", self.max_moved, 1e21)?;
        check::fill("target", self.target)?;
        check::fill("max_fill", self.max_fill)
    }
}

/// The moves, and what they achieve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = Rebalance))]
#[non_exhaustive]
pub struct Plan {
    /// Whether `over_target`, `unplaced` and `unparted` are all empty, and with `spread` also `gathered`.
    pub met: bool,
    /// What the moves cost: the sum of `move_cost`, which is the size by default.
    pub moved: f64,
    /// Proved: no plan costs less that brings each machine to its targets, or to its new fills where those
    /// are more, and that drains, parts replicas and keeps groups spread as far as this one does.
    pub moved_lower_bound: f64,
    /// Whether `moved` is that bound.
    pub optimal: bool,
    /// The largest fill in any resource, before the moves.
    pub makespan_before: f64,
    /// The largest fill after them.
    pub makespan: f64,
    /// The machines that stay too full, once for each such resource; the fullest first.
    pub over_target: Vec<OverTarget>,
    /// The ids of the jobs that had no machine, and get none.
    pub unplaced: Vec<String>,
    /// The `replica_of` of the replicas that still share a machine, or are too many for a zone.
    pub unparted: Vec<String>,
    /// Where a drain or a rule has gathered a group, and with `spread` wherever one stays above its share.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub gathered: Vec<Gathered>,
    /// For the first 100 of `unplaced`, what stops each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub unplaced_details: Vec<String>,
    /// The most urgent first. They can be made in this order, and stopped after any.
    pub moves: Vec<Move>,
    /// Every machine before and after, in the order of the request.
    pub machines: Vec<MachineChange>,
}

/// A machine before and after the moves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct MachineChange {
    /// The machine's id.
    pub id: String,
    /// Its capacity.
    pub capacity: f64,
    /// Its zone.
    #[cfg_attr(feature = "schema", schema(required))]
    pub zone: Option<String>,
    /// Whether it takes jobs.
    pub state: MachineState,
    /// The fill that it was to end with at most.
    pub target: f64,
    /// Its load before.
    pub load_before: f64,
    /// Its load after.
    pub load: f64,
    /// Its fill before.
    pub fill_before: f64,
    /// Its fill after.
    pub fill: f64,
    /// How many jobs it has after.
    pub jobs: u32,
    /// Its tier.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pool: Option<String>,
    /// Its capacity in each resource that jobs use.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub resources: Resources,
    /// Its target in each.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub targets: Resources,
    /// Its fill in each, before.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub fills_before: Resources,
    /// Its fill in each, after.
    #[serde(default, skip_serializing_if = "Resources::is_empty")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub fills: Resources,
}

/// More of a group on a machine than its fair share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Gathered {
    /// The group.
    pub group: String,
    /// The machine's id.
    pub machine: String,
    /// How many of its jobs the machine ends with.
    pub jobs: u32,
    /// The group's jobs times the machine's part of its pool's active capacity, rounded up.
    pub fair_share: u32,
}

/// A machine that stays above its target, or that is draining and keeps a job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct OverTarget {
    /// The machine's id.
    pub machine: String,
    /// The resource that this is about, unless it is the size.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
    /// Its fill after the moves.
    pub fill: f64,
    /// The fill that it was to end with at most.
    pub target: f64,
    /// Why.
    pub reason: Reason,
    /// The same in words.
    pub detail: String,
}

named_enum! {
    /// Why a machine stays above its target.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Reason {
        /// It is cordoned, and so keeps its jobs.
        Cordoned = "cordoned",
        /// Its pinned jobs are too much.
        Pinned = "pinned",
        /// One of its jobs is above its target by itself.
        LargeJob = "large-job",
        /// The rules for replicas keep too much on it, or in its zone.
        Replicas = "replicas",
        /// Even a perfect balance is above the target.
        TooFull = "too-full",
        /// `max_moves` or `max_moved` is spent.
        Budget = "budget",
        /// The time was up.
        TimeLimit = "time-limit",
        /// The search found no way to fit its jobs into the others' room. That is no proof.
        NoFit = "no-fit",
    }
}
