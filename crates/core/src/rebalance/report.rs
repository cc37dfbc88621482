//! From a solution to the answer. All its figures are worked out anew from the request's own sizes.

use super::instance::{Instance, NOWHERE, ROUNDING, Units};
use super::reasons::Explainer;
use super::replicas::break_a_rule;
use super::solve::Solution;
use super::{MachineChange, Plan, Problem, sequence};
use crate::placement::{ExactSum, MachineState, Move};

pub(super) fn plan(
    problem: &Problem,
    instance: &Instance,
    solution: &Solution,
    lower_bound: Units,
) -> Plan {
    let places = &solution.places;
    let name = |machine: usize| problem.machines[machine].id.clone();
    let order = sequence::order(instance, places).expect("only moves with an order are kept");
    let moves = Vec::from_iter(order.into_iter().map(|job| Move {
        job: problem.id_of(job),
        size: problem.jobs[job].size.get(),
        from: problem.jobs[job].machine.map(name),
        to: name(places[job]),
    }));
    let leaving = moves.iter().filter(|step| step.from.is_some());
    let moved = ExactSum::from_iter(leaving.map(|step| step.size)).value();
    let optimal = lower_bound >= instance.cost_of(places).moved;
    let machines = machine_changes(problem, instance, solution);

    let mut over = Vec::from_iter((0..machines.len()).filter(|&at| is_over(&machines[at])));
    over.sort_by(|&a, &b| machines[b].fill.total_cmp(&machines[a].fill));
    let over_target = Explainer::explain(problem, instance, solution, &machines, &over);
    let homeless = (0..places.len()).filter(|&job| places[job] == NOWHERE);
    let unplaced = Vec::from_iter(homeless.map(|job| problem.id_of(job)));
    let broken = instance.groups.iter().filter(|it| break_a_rule(instance, it, |job| places[job]));
    let unparted =
        Vec::from_iter(broken.filter_map(|it| problem.jobs[it[0]].replica_of.map(String::from)));
    let largest = |fill: fn(&MachineChange) -> f64| machines.iter().map(fill).fold(0.0, f64::max);
    Plan {
        met: over_target.is_empty() && unplaced.is_empty() && unparted.is_empty(),
        moved,
        moved_lower_bound: if optimal { moved } else { moved.min(instance.size_of(lower_bound)) },
        optimal,
        makespan_before: largest(|machine| machine.fill_before),
        makespan: largest(|machine| machine.fill),
        over_target,
        unplaced,
        unparted,
        moves,
        machines,
    }
}

fn is_over(machine: &MachineChange) -> bool {
    machine.fill > machine.target * ROUNDING * ROUNDING
        || machine.state == MachineState::Draining && machine.jobs > 0
}

fn machine_changes(
    problem: &Problem,
    instance: &Instance,
    solution: &Solution,
) -> Vec<MachineChange> {
    let loads_at = |places: &[usize]| {
        let mut sums = vec![ExactSum::default(); problem.machines.len()];
        for (job, &machine) in problem.jobs.iter().zip(places).filter(|(_, at)| **at != NOWHERE) {
            sums[machine].add(job.size.get());
        }
        Vec::from_iter(sums.iter().map(ExactSum::value))
    };
    let (before, after) = (loads_at(&instance.homes()), loads_at(&solution.places));
    let counts = instance.loads(&solution.places).1;
    let changes = problem.machines.iter().enumerate().map(|(at, machine)| MachineChange {
        id: machine.id.clone(),
        capacity: machine.capacity,
        zone: machine.zone.clone(),
        state: machine.state,
        target: solution.targets.fills[at],
        load_before: before[at],
        load: after[at],
        fill_before: before[at] / machine.capacity,
        fill: after[at] / machine.capacity,
        jobs: counts[at] as u32,
    });
    changes.collect()
}
