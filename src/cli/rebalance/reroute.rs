//! Moves as a body for `_cluster/reroute`.

use std::collections::HashMap;

use anyhow::Context;
use makespan_core::model::quoted;
use makespan_core::placement::Job;
use makespan_core::rebalance::Plan;
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Body<'a> {
    commands: Vec<Command<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Command<'a> {
    Move { index: &'a str, shard: u32, from_node: &'a str, to_node: &'a str },
}

/// The `jobs` are those of `_cat/shards`.
pub(super) fn body<'a>(plan: &'a Plan, jobs: &'a [Job]) -> anyhow::Result<Body<'a>> {
    let shards = HashMap::<_, _>::from_iter(
        jobs.iter().filter_map(|job| job.id.as_deref().zip(job.replica_of.as_deref())),
    );
    let mut commands = Vec::new();
    for step in &plan.moves {
        let no_shard = || format!("--format reroute: {} is no shard on a node", quoted(&step.job));
        let name = shards.get(step.job.as_str()).with_context(no_shard)?;
        let (index, shard) = name.rsplit_once('/').with_context(no_shard)?;
        let from_node = step.from.as_deref().with_context(no_shard)?;
        let shard = shard.parse().with_context(no_shard)?;
        commands.push(Command::Move { index, shard, from_node, to_node: &step.to });
    }
    Ok(Body { commands })
}
