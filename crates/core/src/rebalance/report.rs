//! From a solution to the answer. All its figures are worked out anew from the request's own amounts.

use super::groups::Groups;
use super::instance::{Instance, NOWHERE};
use super::measure::{ROUNDING, Units};
use super::reasons::Explainer;
use super::replicas::break_a_rule;
use super::solve::Solution;
use super::targets::Ceilings;
use super::{Gathered, MachineChange, OverTarget, Plan, Problem, sequence};
use crate::placement::{ExactSum, Move, Resources, fill_of};

const MOST_DETAILS: usize = 100;

/// A machine in one resource.
#[derive(Clone, Copy)]
struct Change {
    load_before: f64,
    load: f64,
    fill_before: f64,
    fill: f64,
    target: f64,
}

impl Change {
    fn is_over(&self) -> bool {
        self.fill > self.target * ROUNDING * ROUNDING
    }
}

pub(super) fn plan(
    problem: &Problem,
    instance: &Instance,
    solution: &Solution,
    ceilings: &Ceilings,
    lower_bound: Units,
) -> Plan {
    let places = &solution.places;
    let name = |machine: usize| problem.machines[machine].id.clone();
    let order = sequence::order(instance, places).expect("only moves with an order are kept");
    let leaving = order.iter().map(|&job| &problem.jobs[job]).filter(|job| job.machine.is_some());
    let moved = ExactSum::from_iter(leaving.map(|job| job.move_cost.get())).value();
    let moves = Vec::from_iter(order.into_iter().map(|job| Move {
        job: problem.id_of(job),
        size: problem.jobs[job].size.get(),
        from: problem.jobs[job].machine.map(name),
        to: name(places[job]),
    }));
    let (cost, error) = (instance.cost_of(places).moved, instance.costs.error);
    let optimal = cost == 0 || lower_bound >= cost && error <= cost >> 30;
    let proved = instance.costs.amount_of((lower_bound - error).max(0)).min(moved);

    let changes =
        (0..instance.resources.len()).map(|at| changes(problem, instance, solution, ceilings, at));
    let changes = Vec::from_iter(changes);
    let counts = instance.counts(places);
    let mut explainer = None;
    let mut over_target = Vec::new();
    for (resource, changes) in changes.iter().enumerate() {
        for (at, change) in changes.iter().enumerate() {
            let is_over = if instance.is_draining(at) {
                resource == 0 && counts[at] > 0
            } else {
                change.is_over()
            };
            if is_over {
                let explainer =
                    explainer.get_or_insert_with(|| Explainer::new(problem, instance, solution));
                let (reason, detail) = explainer.reason(at, resource);
                let resource = resource.checked_sub(1).map(|at| problem.resources[at].into());
                let Change { fill, target, .. } = *change;
                over_target.push(OverTarget {
                    machine: name(at),
                    resource,
                    fill,
                    target,
                    reason,
                    detail,
                });
            }
        }
    }
    over_target.sort_by(|a, b| b.fill.total_cmp(&a.fill));
    let homeless = (0..places.len()).filter(|&job| places[job] == NOWHERE);
    let unplaced = Vec::from_iter(homeless.clone().map(|job| problem.id_of(job)));
    let unplaced_details = Vec::from_iter(homeless.take(MOST_DETAILS).map(|job| {
        explainer
            .get_or_insert_with(|| Explainer::new(problem, instance, solution))
            .why_unplaced(job)
    }));
    let broken =
        instance.replica_sets.iter().filter(|it| break_a_rule(instance, it, |job| places[job]));
    let unparted =
        Vec::from_iter(broken.filter_map(|it| problem.jobs[it[0]].replica_of.map(String::from)));
    let gathered = gathered(problem, instance, places);
    let largest = |fill: fn(&Change) -> f64| changes.iter().flatten().map(fill).fold(0.0, f64::max);
    Plan {
        met: over_target.is_empty()
            && unplaced.is_empty()
            && unparted.is_empty()
            && (gathered.is_empty() || !instance.spreads_groups),
        moved,
        moved_lower_bound: if optimal { moved } else { proved },
        optimal,
        makespan_before: largest(|change| change.fill_before),
        makespan: largest(|change| change.fill),
        over_target,
        unplaced,
        unplaced_details,
        unparted,
        gathered,
        moves,
        machines: (0..counts.len())
            .map(|at| machine_change(problem, &changes, at, counts[at]))
            .collect(),
    }
}

/// Of each machine.
fn changes(
    problem: &Problem,
    instance: &Instance,
    solution: &Solution,
    ceilings: &Ceilings,
    resource: usize,
) -> Vec<Change> {
    let mut sums = vec![ExactSum::default(); problem.machines.len()];
    for (at, job) in instance.jobs.iter().enumerate().filter(|(_, job)| job.home != NOWHERE) {
        sums[job.home].add(problem.amount(at, resource).get());
    }
    let before = Vec::from_iter(sums.iter().map(ExactSum::value));
    for (at, (job, &place)) in instance.jobs.iter().zip(&solution.places).enumerate() {
        if job.home != place {
            let amount = problem.amount(at, resource).get();
            sums.get_mut(job.home).into_iter().for_each(|sum| sum.add(-amount));
            sums[place].add(amount);
        }
    }
    let targets = &solution.targets[resource];
    let mut changes =
        Vec::from_iter(before.into_iter().zip(sums).enumerate().map(|(at, (load_before, sum))| {
            let (load, capacity) = (sum.value(), problem.capacity(at, resource));
            let [fill_before, fill] = [load_before, load].map(|load| fill_of(load, capacity));
            Change { load_before, load, fill_before, fill, target: targets.fills[at] }
        }));
    // A machine that was let pass its tolerance, to help a fuller one, has its new fill as its target.
    let has_helped = |change: &Change| change.is_over() && change.load > change.load_before;
    if !ceilings.has_forced_jobs() && changes.iter().any(has_helped) {
        let eased = ceilings.eased(instance, resource, targets);
        for (at, change) in changes.iter_mut().enumerate().filter(|(_, it)| has_helped(it)) {
            let ceiling = instance.resources[resource].fill(at, eased[at]);
            change.target = change.target.max(change.fill.min(ceiling));
        }
    }
    changes
}

fn machine_change(
    problem: &Problem,
    changes: &[Vec<Change>],
    at: usize,
    jobs: usize,
) -> MachineChange {
    let machine = problem.machines[at];
    let Change { load_before, load, fill_before, fill, target } = changes[0][at];
    let by_name = |value: &dyn Fn(usize) -> f64| -> Resources {
        problem.resources.iter().zip(1..).map(|(&name, resource)| (name, value(resource))).collect()
    };
    MachineChange {
        id: machine.id.clone(),
        capacity: machine.capacity,
        zone: machine.zone.clone(),
        state: machine.state,
        target,
        load_before,
        load,
        fill_before,
        fill,
        jobs: jobs as u32,
        pool: machine.pool.clone(),
        resources: by_name(&|resource| problem.capacity(at, resource)),
        targets: by_name(&|resource| changes[resource][at].target),
        fills_before: by_name(&|resource| changes[resource][at].fill_before),
        fills: by_name(&|resource| changes[resource][at].fill),
    }
}

fn gathered(problem: &Problem, instance: &Instance, places: &[usize]) -> Vec<Gathered> {
    let mut names = vec![""; instance.group_sizes.len()];
    for (job, named) in instance.jobs.iter().zip(&problem.jobs) {
        named.group.into_iter().for_each(|name| names[job.group as usize] = name);
    }
    let surpluses = Groups::new(instance, places).surpluses(instance).into_iter();
    let named = surpluses.map(|surplus| Gathered {
        group: names[surplus.group as usize].into(),
        machine: problem.machines[surplus.machine].id.clone(),
        jobs: surplus.jobs,
        fair_share: surplus.share,
    });
    named.collect()
}
