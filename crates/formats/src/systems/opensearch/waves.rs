//! Which of a plan's moves can start together, as the cluster is now.

use std::collections::{HashMap, HashSet};

use super::moves::ShardMove;
use crate::jobfile::Inventory;
use crate::systems::disks;

/// The size of each copy, by its shard and node.
fn copies(now: &Inventory) -> HashMap<(&str, &str), f64> {
    let jobs = now.request.jobs.iter();
    let copies = jobs.filter_map(|it| {
        Some(((it.replica_of.as_deref()?, it.machine.as_deref()?), it.size.get()))
    });
    copies.collect()
}

pub fn is_under_way(now: &Inventory, step: &ShardMove) -> bool {
    let shard = step.replica_of();
    now.listing.transfers.iter().any(|it| it.replica_of == shard && it.to == step.to_node)
}

/// Takes out the moves whose shard has left its node, and returns those of them that are not where
/// they were to go.
pub fn strike_out(now: &Inventory, moves: &mut Vec<ShardMove>) -> Vec<ShardMove> {
    let copies = copies(now);
    let is_on = |step: &ShardMove, node: &str| copies.contains_key(&(&step.replica_of(), node));
    let gone = moves.extract_if(.., |step| !is_on(step, &step.from_node));
    gone.filter(|step| !is_on(step, &step.to_node)).collect()
}

/// A node has at most `per_node` moves under way, and what leaves it frees no room yet. Moves keep
/// their order for each shard and each target, so the first can always start once the cluster is idle.
///
/// The cluster's own readings of its disks may not yet show the moves that are `unseen`.
pub fn next_wave(
    now: &Inventory,
    max_fill: Option<f64>,
    pending: &[ShardMove],
    unseen: &[ShardMove],
    per_node: usize,
) -> Vec<ShardMove> {
    struct Node {
        room: f64,
        places: usize,
        moves: usize,
        is_closed: bool,
    }

    let machines = now.request.machines.iter().zip(disks::of(now, max_fill));
    let mut nodes = HashMap::<&str, _>::from_iter(machines.map(|(machine, disk)| {
        let places = machine.max_jobs.map_or(usize::MAX, |most| most as usize);
        let room = disk.room.unwrap_or(f64::INFINITY);
        (machine.id.as_str(), Node { room, places, moves: 0, is_closed: false })
    }));
    let copies = copies(now);
    for (_, node) in copies.keys() {
        nodes.entry(node).and_modify(|node| node.places = node.places.saturating_sub(1));
    }
    for step in unseen {
        nodes.entry(&step.from_node).and_modify(|node| node.room -= step.bytes);
    }
    let mut busy_shards = HashSet::new();
    for transfer in &now.listing.transfers {
        busy_shards.insert(transfer.replica_of.clone());
        for node in transfer.from.iter().chain([&transfer.to]) {
            nodes.entry(node).and_modify(|node| node.moves += 1);
        }
    }
    let mut wave = Vec::new();
    for step in pending {
        let shard = step.replica_of();
        let bytes = copies.get(&(&shard, step.from_node.as_str())).copied().unwrap_or(step.bytes);
        let is_idle = busy_shards.insert(shard);
        let [Some(from), Some(to)] = nodes.get_disjoint_mut([&*step.from_node, &*step.to_node])
        else {
            continue;
        };
        to.is_closed |=
            !is_idle || from.moves.max(to.moves) >= per_node || to.room < bytes || to.places == 0;
        if !to.is_closed {
            (to.room, to.places) = (to.room - bytes, to.places - 1);
            (from.moves, to.moves) = (from.moves + 1, to.moves + 1);
            wave.push(step.clone());
        }
    }
    wave
}
