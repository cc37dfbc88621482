//! States an inventory as a problem for the rebalancer, and its plan in the inventory's terms.

use std::collections::HashMap;

use makespan_core::model::Size;
use makespan_core::placement::{Error, MAX_RESOURCES, Machine, MachineState, Resources};
use makespan_core::rebalance::{Effort, Goal, MachineChange, NamedJob, Plan, Problem, Reason};

use super::{counts, disks};
use crate::jobfile::{Form, Inventory};

const LEAST_FILL: f64 = 1e-18;

pub fn solve(inventory: &Inventory, goal: &Goal, effort: Effort) -> Result<Plan, Error> {
    let (machines, jobs) = (&inventory.request.machines, &inventory.request.jobs);
    if inventory.form == Form::Other && inventory.sites.values().all(|site| site.is_unknown()) {
        return Problem::new(machines, jobs)?.solve(goal, effort);
    }
    goal.check()?;
    let has_resources = jobs.iter().any(|job| !job.resources.is_empty());
    let disks = disks::of(inventory, goal.max_fill);
    let ballast = Ballast::new(machines, &disks, has_resources);
    let mut machines = machines.clone();
    for (machine, _) in machines.iter_mut().zip(&ballast.loads).filter(|(_, load)| **load > 0.0) {
        machine.max_jobs = machine.max_jobs.map(|most| most.saturating_add(1));
    }
    let evens_counts = inventory.form != Form::Other && inventory.resources.len() < MAX_RESOURCES;
    let one = Resources::from([(counts::NAME, 1.0)]);
    let (mut counted, none) = (Vec::new(), Resources::default());
    if evens_counts {
        counts::add_capacities(&mut machines, jobs);
        counted.extend(jobs.iter().map(|job| job.resources.with(&one)));
    }
    let mut problem = Problem::new(&machines, jobs)?;
    problem.jobs.iter_mut().zip(&counted).for_each(|(job, resources)| job.resources = resources);
    problem.find_resources()?;
    problem.jobs.extend(ballast.jobs(&none));
    problem.rules = inventory.rules.clone();
    problem.rules.domains = domains(inventory);
    let max_loads = disks.iter().zip(&ballast.loads);
    let max_loads =
        max_loads.map(|(it, load)| it.room.map_or(f64::MAX, |room| it.load + load + room));
    problem.rules.max_loads = max_loads.collect();

    let mut goal = goal.clone();
    goal.target = goal.target.map(|fill| (fill - ballast.base).max(LEAST_FILL));
    goal.max_fill = goal.max_fill.filter(|_| has_resources);
    let solve = |goal: &Goal| problem.solve(goal, effort.clone());
    let plan = if evens_counts { counts::size_first(&goal, solve)? } else { solve(&goal)? };
    Ok(ballast.restore(plan, &disks))
}

/// What is no job stands in the problem as a pinned one. The fill that every disk has of it is left
/// out, so that a tolerance is a share of what can differ.
struct Ballast {
    base: f64,
    loads: Vec<f64>,
}

impl Ballast {
    fn new(machines: &[Machine], disks: &[disks::Disk], has_resources: bool) -> Self {
        let staying =
            machines.iter().zip(disks).filter(|(it, _)| it.state != MachineState::Draining);
        let shares = staying.map(|(machine, disk)| disk.other / machine.capacity);
        let base = shares.reduce(f64::min).filter(|_| !has_resources).unwrap_or(0.0);
        let load = |(machine, disk): (&Machine, &disks::Disk)| {
            let load = (disk.other - base * machine.capacity).max(0.0);
            // Whole bytes keep the sums exact.
            let load = if machine.capacity > 1e6 { load.round() } else { load };
            if machine.state == MachineState::Draining { 0.0 } else { load.min(1e15) }
        };
        Self { base, loads: machines.iter().zip(disks).map(load).collect() }
    }

    fn jobs<'a>(&self, resources: &'a Resources) -> impl Iterator<Item = NamedJob<'a>> {
        let loads = self.loads.iter().enumerate().filter(|(_, load)| **load > 0.0);
        loads.map(|(at, &load)| {
            let size = Size::new(load).expect("it is within the limits");
            NamedJob {
                id: Some("other data"),
                size,
                machine: Some(at),
                replica_of: None,
                pinned: true,
                resources,
                move_cost: size,
                group: None,
                pool: None,
            }
        })
    }

    fn restore(&self, mut plan: Plan, disks: &[disks::Disk]) -> Plan {
        for ((it, ballast), disk) in plan.machines.iter_mut().zip(&self.loads).zip(disks) {
            it.jobs -= u32::from(*ballast > 0.0);
            it.load_before += (disk.other - ballast).max(0.0);
            it.load += (disk.other - ballast).max(0.0);
            (it.fill_before, it.fill) = (it.load_before / it.capacity, it.load / it.capacity);
            it.target += if it.state == MachineState::Draining { 0.0 } else { self.base };
        }
        let machines = plan.machines.iter().zip(&self.loads);
        let machines = HashMap::<_, _>::from_iter(machines.map(|it| (&it.0.id, it)));
        for over in plan.over_target.iter_mut().filter(|over| over.resource.is_none()) {
            let (machine, &ballast) = machines[&over.machine];
            (over.fill, over.target) = (machine.fill, machine.target);
            if over.reason == Reason::Pinned && ballast > 0.0 {
                over.detail = "its other data and what is pinned there are too much".into();
            }
        }
        let largest =
            |fill: fn(&MachineChange) -> f64| plan.machines.iter().map(fill).fold(0.0, f64::max);
        plan.makespan_before = largest(|it| it.fill_before.max(it.fills_before.largest()));
        plan.makespan = largest(|it| it.fill.max(it.fills.largest()));
        plan
    }
}

/// Those that several machines share, as numbers.
fn domains(inventory: &Inventory) -> Vec<Vec<u32>> {
    let names_of = |machine: &Machine| {
        let site = inventory.sites.get(&machine.id);
        site.into_iter().flat_map(|site| site.host.iter().chain(&site.domains))
    };
    let machines = &inventory.request.machines;
    let mut tallies = HashMap::<&String, (u32, usize)>::new();
    for name in machines.iter().flat_map(names_of) {
        let next = tallies.len() as u32;
        tallies.entry(name).or_insert((next, 0)).1 += 1;
    }
    tallies.retain(|_, (_, count)| *count > 1);
    let numbers = |machine| names_of(machine).filter_map(|it| Some(tallies.get(it)?.0)).collect();
    if tallies.is_empty() { Vec::new() } else { machines.iter().map(numbers).collect() }
}
