//! Rebalancing a cluster: planning on a snapshot, and recording the moves later.

use serde::{Deserialize, Serialize};

use super::{NamedJob, Plan, Problem};
use crate::model::{Invalid, invalid};
use crate::placement::{Cluster, Move, Snapshot};

/// A plan for a cluster. Its figures are those of the snapshot, with all moves made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = ClusterRebalance))]
#[non_exhaustive]
pub struct ClusterPlan {
    /// With `applied`, its `moves` are those that were recorded, and `met` is false if any was skipped.
    #[serde(flatten)]
    pub plan: Plan,
    /// Whether the moves are recorded in the cluster.
    pub applied: bool,
    /// The moves that were no longer valid, and were left.
    pub skipped: Vec<SkippedMove>,
}

/// A move that was planned, and not recorded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SkippedMove {
    /// The job's id.
    pub job: String,
    /// Its size in the plan.
    pub size: f64,
    /// The machine that it was to leave.
    #[cfg_attr(feature = "schema", schema(required))]
    pub from: Option<String>,
    /// The machine that it was to reach.
    pub to: String,
    /// What has changed since the snapshot.
    pub detail: String,
}

impl ClusterPlan {
    #[doc(hidden)]
    pub fn preview(plan: Plan) -> Self {
        Self { plan, applied: false, skipped: Vec::new() }
    }

    #[doc(hidden)]
    pub fn apply(mut plan: Plan, cluster: &mut Cluster, max_fill: Option<f64>) -> Self {
        let refusals = cluster.make_valid_moves(&plan.moves, max_fill);
        let skipped = take_refused(&mut plan.moves, refusals);
        plan.met &= skipped.is_empty();
        Self { plan, applied: true, skipped }
    }
}

/// What became of the moves of a preview.
#[derive(Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[doc(hidden)]
pub struct AppliedPreview {
    /// Those that were recorded.
    pub moves: Vec<Move>,
    /// Those that were no longer valid, or no longer helped.
    pub skipped: Vec<SkippedMove>,
    /// The largest fill now.
    pub makespan: f64,
}

impl AppliedPreview {
    pub fn of(mut moves: Vec<Move>, makespan: f64, cluster: &mut Cluster) -> Self {
        let refusals = cluster.make_helpful_moves(&moves, makespan);
        let skipped = take_refused(&mut moves, refusals);
        Self { moves, skipped, makespan: cluster.settle_makespan() }
    }
}

fn take_refused(moves: &mut Vec<Move>, refusals: Vec<Option<String>>) -> Vec<SkippedMove> {
    let mut skipped = Vec::new();
    for (step, refusal) in std::mem::take(moves).into_iter().zip(refusals) {
        match (step, refusal) {
            (step, None) => moves.push(step),
            (Move { job, size, from, to }, Some(detail)) => {
                skipped.push(SkippedMove { job, size, from, to, detail });
            }
        }
    }
    skipped
}

impl<'a> Problem<'a> {
    pub fn of(snapshot: &'a Snapshot) -> Result<Self, Invalid> {
        let slots = snapshot.machines();
        if slots.is_empty() {
            return Err(invalid!("machines: the cluster has none"));
        }
        let mut positions = vec![0; snapshot.machine_slots() as usize];
        (0..).zip(&slots).for_each(|(position, slot)| positions[slot.0 as usize] = position);
        let jobs = snapshot.oldest(usize::MAX, |_| true).into_iter().map(|job| NamedJob {
            id: Some(&job.id),
            size: job.size,
            machine: Some(positions[job.machine.0 as usize]),
            replica_of: job.replica_of.as_deref(),
            pinned: job.pinned,
            resources: &job.extras().resources,
            move_cost: job.extras().move_cost.unwrap_or(job.size),
            group: job.extras().group.as_deref(),
            pool: None,
        });
        let mut problem = Self {
            resources: Vec::new(),
            jobs: jobs.collect(),
            machines: slots.into_iter().map(|slot| snapshot.machine(slot)).collect(),
            exclusions: Default::default(),
            rules: Default::default(),
        };
        problem.find_resources()?;
        Ok(problem)
    }
}
