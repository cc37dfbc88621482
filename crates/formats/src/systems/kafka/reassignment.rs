//! A plan as the file that `kafka-reassign-partitions` takes, and the one that undoes it.

use std::collections::HashMap;

use makespan_core::model::{Invalid, invalid, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::Plan;
use serde::Serialize;

use super::leaders::{self, Replicas};
use super::topics::Topics;
use crate::jobfile::Inventory;

#[derive(Serialize)]
pub struct Assignment {
    version: u32,
    pub partitions: Vec<Entry>,
}

#[derive(Serialize)]
pub struct Entry {
    topic: String,
    partition: u32,
    replicas: Vec<i32>,
}

pub struct Reassignment {
    /// These two list only the partitions that change.
    pub new: Assignment,
    pub old: Assignment,
    /// The fewest and the most partitions that an active broker is the preferred leader of.
    pub leaders_before: (usize, usize),
    pub leaders: (usize, usize),
}

impl Reassignment {
    /// A replica that moves keeps its place in the order.
    pub fn of(plan: &Plan, inventory: &Inventory, topics: &Topics) -> Result<Self, Invalid> {
        let brokers = &plan.machines;
        let ids = brokers.iter().map(|it| {
            let id = it.id.parse::<i32>().ok().filter(|&id| id >= 0 && id.to_string() == it.id);
            id.ok_or_else(|| invalid!("a broker's id is a number, and {} is none", quoted(&it.id)))
        });
        let ids = ids.collect::<Result<Vec<_>, _>>()?;
        let positions = HashMap::<_, usize>::from_iter(brokers.iter().map(|it| &it.id).zip(0..));
        let targets = HashMap::<_, _>::from_iter(plan.moves.iter().map(|it| (&it.job, &it.to)));
        let moves = HashMap::<_, _>::from_iter(inventory.request.jobs.iter().filter_map(|job| {
            let to = targets.get(job.id.as_ref()?)?;
            Some(((job.replica_of.as_ref()?, positions[job.machine.as_ref()?]), positions[to]))
        }));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for partition in &topics.partitions {
            let (name, old) = (
                partition.name(),
                Vec::from_iter(partition.replicas.iter().map(|it| positions[it])),
            );
            let brokers =
                Vec::from_iter(old.iter().map(|&at| *moves.get(&(&name, at)).unwrap_or(&at)));
            after.push(Replicas {
                changes_anyway: brokers != old,
                may_change: !partition.stays,
                brokers,
            });
            before.push(old);
        }

        let is_active = |at: usize| brokers[at].state == MachineState::Active;
        let mut pools = HashMap::<_, (f64, f64)>::new();
        after.iter().for_each(|it| pools.entry(&brokers[it.brokers[0]].pool).or_default().0 += 1.0);
        let active = || (0..brokers.len()).filter(|&at| is_active(at));
        active().for_each(|at| pools.entry(&brokers[at].pool).or_default().1 += 1.0);
        let bounds = Vec::from_iter(brokers.iter().map(|it| match it.state {
            MachineState::Active => leaders::near(pools[&it.pool].0 / pools[&it.pool].1),
            _ => 0..=0,
        }));
        let leaders = leaders::even_out(&after, &bounds);

        let extremes = |leaders: &mut dyn Iterator<Item = usize>| {
            let mut counts = vec![0; brokers.len()];
            leaders.for_each(|at| counts[at] += 1);
            let counts = active().map(|at| counts[at]);
            (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0))
        };
        let [new, old] = [(); 2].map(|()| Assignment { version: 1, partitions: Vec::new() });
        let leaders_before = extremes(&mut before.iter().map(|brokers| brokers[0]));
        let mut it =
            Self { new, old, leaders_before, leaders: extremes(&mut leaders.iter().copied()) };
        for (at, partition) in topics.partitions.iter().enumerate() {
            after[at].brokers.sort_by_key(|&broker| broker != leaders[at]);
            let entry = |brokers: &[usize]| Entry {
                topic: partition.topic.clone(),
                partition: partition.number,
                replicas: brokers.iter().map(|&broker| ids[broker]).collect(),
            };
            if after[at].brokers != before[at] {
                it.new.partitions.push(entry(&after[at].brokers));
                it.old.partitions.push(entry(&before[at]));
            }
        }
        Ok(it)
    }
}
