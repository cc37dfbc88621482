//! Moves as `_cluster/reroute` takes them, and its verdicts on them.

use std::collections::HashMap;
use std::fmt;

use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::placement::Job;
use makespan_core::rebalance::Plan;
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Serialize)]
pub struct ShardMove {
    pub index: String,
    pub shard: u32,
    pub from_node: String,
    pub to_node: String,
    #[serde(skip)]
    pub bytes: f64,
}

impl ShardMove {
    pub(super) fn replica_of(&self) -> String {
        format!("{}/{}", self.index, self.shard)
    }
}

impl fmt::Display for ShardMove {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [shard, from, to] =
            [&self.replica_of(), &self.from_node, &self.to_node].map(|it| quoted(it));
        write!(out, "{shard} from {from} to {to}")
    }
}

/// The `jobs` are those of `_cat/shards`.
pub fn moves_of(plan: &Plan, jobs: &[Job]) -> Result<Vec<ShardMove>, Invalid> {
    let shards = jobs.iter().filter_map(|job| job.id.as_ref().zip(job.replica_of.as_ref()));
    let shards = HashMap::<_, _>::from_iter(shards);
    let moves = plan.moves.iter().map(|step| {
        let of_shard = || {
            let (index, shard) = shards.get(&step.job)?.rsplit_once('/')?;
            let (from_node, to_node) = (step.from.clone()?, step.to.clone());
            Some(ShardMove {
                index: index.into(),
                shard: shard.parse().ok()?,
                from_node,
                to_node,
                bytes: step.size,
            })
        };
        of_shard().ok_or_else(|| invalid!("{} is no shard on a node", quoted(&step.job)))
    });
    moves.collect()
}

/// The body.
#[derive(Serialize)]
pub struct Reroute {
    commands: Vec<Command>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Command {
    Move(ShardMove),
}

impl FromIterator<ShardMove> for Reroute {
    fn from_iter<I: IntoIterator<Item = ShardMove>>(moves: I) -> Self {
        Self { commands: moves.into_iter().map(Command::Move).collect() }
    }
}

pub struct Refusal {
    pub step: ShardMove,
    /// In the system's own words.
    pub reason: String,
    /// Whether only a disk is too full, by a reading that may be old.
    pub is_for_room: bool,
}

/// From the `answer` to a dry run of these `moves`, with `explain`.
pub fn refusals(moves: &[ShardMove], answer: &[u8]) -> Result<Vec<Refusal>, Invalid> {
    #[derive(Deserialize)]
    struct Answer {
        explanations: Vec<Explanation>,
    }
    #[derive(Deserialize)]
    struct Explanation {
        decisions: Vec<Decision>,
    }
    #[derive(Deserialize)]
    struct Decision {
        decision: String,
        decider: Option<String>,
        explanation: Option<String>,
    }

    let answer = serde_json::from_slice::<Answer>(answer).ok();
    let answer = answer.filter(|answer| answer.explanations.len() == moves.len());
    let answer = answer.ok_or_else(|| invalid!("its dry run has no verdict for each move"))?;
    let refusals = moves.iter().zip(answer.explanations).filter_map(
        |(step, Explanation { mut decisions })| {
            decisions.retain(|it| it.decision == "NO");
            let reasons =
                Vec::from_iter(decisions.iter().filter_map(|it| it.explanation.as_deref()));
            let is_for_room =
                decisions.iter().all(|it| it.decider.as_deref() == Some("disk_threshold"));
            (!decisions.is_empty()).then(|| Refusal {
                step: step.clone(),
                reason: reasons.join("; "),
                is_for_room,
            })
        },
    );
    Ok(refusals.collect())
}
