//! Whether a plan can be run. Someone may switch a machine off because the command has succeeded.

use anyhow::bail;
use makespan_core::model::{counted, quoted};
use makespan_core::placement::MachineState;
use makespan_core::rebalance::{Goal, Plan};

use crate::cli::output;

fn left_undone(plan: &Plan) -> Option<String> {
    let draining = plan.machines.iter().filter(|it| it.state == MachineState::Draining);
    let left = Vec::from_iter(draining.filter(|machine| machine.jobs > 0).map(|machine| {
        let jobs = counted(machine.jobs as usize, "job");
        format!("{jobs} on the draining machine {}", quoted(&machine.id))
    }));
    let left = [
        (!left.is_empty()).then(|| left.join(", ")),
        (!plan.unplaced.is_empty()).then(|| "jobs without a machine".into()),
        (!plan.unparted.is_empty()).then(|| "replicas together".into()),
    ];
    left.into_iter().flatten().next()
}

/// A budget may leave duties to later rounds, if it lets this one do something and all can be done.
/// Returns whether it has.
pub(super) fn check(
    plan: &Plan,
    goal: &Goal,
    solve: impl Fn(&Goal) -> anyhow::Result<Plan>,
) -> anyhow::Result<bool> {
    let Some(left) = left_undone(plan) else { return Ok(false) };
    let mut unlimited = goal.clone();
    (unlimited.max_moves, unlimited.max_moved) = (None, None);
    if unlimited == *goal {
        bail!("the moves leave {left}");
    }
    if let Some(left) = left_undone(&solve(&unlimited)?) {
        bail!("even without a budget, the moves leave {left}");
    }
    if plan.moves.is_empty() {
        bail!("the budget is too small for any move, which leaves {left}");
    }
    output::warn(&format!("this round leaves {left}; make its moves, and plan again"));
    Ok(true)
}
