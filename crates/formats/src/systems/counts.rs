//! The number of replicas as a second resource, which yields to the size.

use std::collections::HashMap;

use makespan_core::placement::{self, Job, Machine, MachineState, Resources};
use makespan_core::rebalance::{Goal, MachineChange, Plan};

pub(super) const NAME: &str = "number of replicas";
/// A machine may have so much more than its share, as in Cruise Control.
const TOLERANCE: f64 = 0.1;
/// The fill of a machine that has all that it may. It is too small to count as a makespan.
const FULL: f64 = 1.0 / (1u64 << 36) as f64;
/// The limits are stretched by these factors where the size needs it.
const STRETCHED: f64 = 1.2;
const UNLIMITED: f64 = 64.0;
/// A gain of less than this share of a machine's mean load is not worth uneven numbers.
const TRIFLE: f64 = 0.01;

pub(super) fn add_capacities(machines: &mut [Machine], jobs: &[Job]) {
    let mut counts = HashMap::<&str, f64>::new();
    jobs.iter().flat_map(|job| &job.machine).for_each(|id| *counts.entry(id).or_default() += 1.0);
    let mut pools = HashMap::<_, (f64, f64)>::new();
    for machine in machines.iter().filter(|it| it.state != MachineState::Cordoned) {
        let (count, capacity) = pools.entry(machine.pool.clone()).or_default();
        *count += counts.get(machine.id.as_str()).unwrap_or(&0.0);
        *capacity += if machine.state == MachineState::Active { machine.capacity } else { 0.0 };
    }
    for machine in machines {
        let share = match machine.state {
            MachineState::Active => {
                pools[&machine.pool].0 * machine.capacity / pools[&machine.pool].1
            }
            _ => *counts.get(machine.id.as_str()).unwrap_or(&0.0),
        };
        let most = (share * (1.0 + TOLERANCE) + 1e-9).floor().max((share - 1e-9).ceil()).max(1.0);
        machine.resources = machine.resources.with(&Resources::from([(NAME, most / FULL)]));
    }
}

/// The plan with the evenest numbers among those that even out the sizes about as well as any.
pub(super) fn size_first(
    goal: &Goal,
    solve: impl Fn(&Goal) -> Result<Plan, placement::Error>,
) -> Result<Plan, placement::Error> {
    let within = |factor: f64| {
        let mut goal = goal.clone();
        goal.targets = goal.targets.with(&Resources::from([(NAME, factor * FULL)]));
        solve(&goal)
    };
    let mut best = within(1.0)?;
    let loads = best.machines.iter().map(|machine| machine.load);
    let trifle = TRIFLE * loads.sum::<f64>() / best.machines.len() as f64;
    let is_held_back = |it: &MachineChange| {
        it.load < it.target * it.capacity && it.fills.get(NAME) >= Some(FULL * (1.0 - 1e-9))
    };
    if excess(&best) > trifle && best.machines.iter().any(is_held_back) {
        let uneven = within(UNLIMITED)?;
        if excess(&best) > excess(&uneven) + trifle {
            let between = within(STRETCHED)?;
            best = if excess(&between) <= excess(&uneven) + trifle { between } else { uneven };
        }
    }
    Ok(without_counts(best, goal.spread))
}

fn excess(plan: &Plan) -> f64 {
    plan.machines.iter().map(|it| (it.load - it.target * it.capacity).max(0.0)).sum()
}

fn without_counts(mut plan: Plan, spreads_groups: bool) -> Plan {
    for it in &mut plan.machines {
        for list in [&mut it.resources, &mut it.targets, &mut it.fills_before, &mut it.fills] {
            *list = list.iter().filter(|(name, _)| *name != NAME).collect();
        }
    }
    plan.over_target.retain(|over| over.resource.as_deref() != Some(NAME));
    plan.met = plan.over_target.is_empty()
        && plan.unplaced.is_empty()
        && plan.unparted.is_empty()
        && (plan.gathered.is_empty() || !spreads_groups);
    plan
}
