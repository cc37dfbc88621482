//! The rules as they are written, on names and floats, and random cases to try them on.

use std::collections::HashSet;

use crate::model::{Random, Size};
use crate::placement::{Job, Machine, MachineState, Resources};
use crate::rebalance::{Goal, MachineChange, Plan, rebalance};

/// The first stands for the size.
pub const RESOURCES: [&str; 3] = ["", "cpu", "net"];

pub fn of_resource(name: &str, of_size: f64, others: &Resources) -> f64 {
    if name.is_empty() { of_size } else { others.get(name).unwrap_or(0.0) }
}

/// Each job's machine.
pub type Places = Vec<Option<usize>>;

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
    pub goal: Goal,
}

impl Case {
    /// Equal machines, each with jobs of these sizes.
    pub fn of(contents: &[&[f64]]) -> Self {
        let mut case = Self::default();
        for sizes in contents {
            let machine = case.add_machine(1.0, None);
            for &size in *sizes {
                case.add_job(size, Some(machine), None);
            }
        }
        case
    }

    pub fn add_machine(&mut self, capacity: f64, zone: Option<usize>) -> usize {
        let machine = Machine::new(self.machines.len().to_string(), capacity);
        self.machines.push(Machine { zone: zone.map(|zone| zone.to_string()), ..machine });
        self.machines.len() - 1
    }

    pub fn add_job(&mut self, size: f64, machine: Option<usize>, group: Option<usize>) -> usize {
        let job = Job::new(self.jobs.len().to_string(), Size::new(size).unwrap());
        let [machine, replica_of] = [machine, group].map(|it| it.map(|it| it.to_string()));
        self.jobs.push(Job { machine, replica_of, ..job });
        self.jobs.len() - 1
    }

    /// Sizes are whole, so that sums are exact.
    pub fn random(seed: u64, machines: usize, jobs: usize) -> Self {
        let mut random = Random::new(seed, 0);
        let mut below = |bound: usize| random.index(bound);
        let mut case = Self::default();
        let (zones, largest, groups) = (1 + below(3), [3, 12, 1000][below(3)], below(3) * jobs / 3);
        for _ in 0..machines {
            let at = case.add_machine([1.0, 1.0, 2.0, 3.0][below(4)], Some(below(zones)));
            let states = [MachineState::Cordoned, MachineState::Draining];
            case.machines[at].state = states.get(below(12)).copied().unwrap_or_default();
            case.machines[at].max_jobs =
                (below(8) == 0).then(|| below(2 * jobs / machines + 1) as u32);
        }
        let has_equal_replicas = below(2) == 0;
        for _ in 0..jobs {
            let group = (groups > 0 && below(4) > 0).then(|| below(groups));
            let twin = case.jobs.iter().find(|it| it.replica_of == group.map(|it| it.to_string()));
            let twin = twin.filter(|_| has_equal_replicas && group.is_some());
            let size = twin.map_or_else(|| below(largest + 1) as f64, |twin| twin.size.get());
            let machine = below(machines).min(below(2 * machines));
            let at = case.add_job(size, (below(15) > 0).then_some(machine), group);
            case.jobs[at].pinned = below(10) == 0;
        }
        let total: f64 = case.jobs.iter().map(|job| job.size.get()).sum();
        let average = total.max(1.0) / case.machines.iter().map(|it| it.capacity).sum::<f64>();
        match below(3) {
            0 => case.goal.tolerance = Some([0.0, 0.02, 0.3][below(3)]),
            _ => case.goal.target = Some(average * (1.0 + 0.07 * below(12) as f64)),
        }
        case.goal.max_fill = (below(4) == 0).then(|| average * (1.05 + 0.1 * below(8) as f64));
        case.goal.max_moves = (below(6) == 0).then(|| below(jobs / 2) as u32);
        case.goal.max_moved = (below(6) == 0).then(|| (total * 0.05 * below(8) as f64).floor());
        case
    }

    /// The same with some of: two resources, costs, groups and pools.
    pub fn with_more(mut self, seed: u64) -> Self {
        let mut random = Random::new(seed, 5);
        let mut below = |bound: usize| random.index(bound);
        let names = &RESOURCES[1..1 + below(3)];
        let (has_costs, groups, has_pools) =
            (names.is_empty() || below(2) == 0, below(3), below(4) == 0);
        let scale = self.jobs.iter().map(|job| job.size.get()).fold(1.0, f64::max) as usize;
        for machine in &mut self.machines {
            let capacities = [0.0, 1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0];
            machine.resources = names.iter().map(|&it| (it, capacities[below(10)])).collect();
            machine.pool = (has_pools && below(2) == 0).then(|| "cold".into());
        }
        for job in &mut self.jobs {
            job.resources = names.iter().map(|&it| (it, below(scale + 1) as f64)).collect();
            job.move_cost = has_costs.then(|| Size::new(below(scale + 1) as f64).unwrap());
            job.group = (groups > 0 && below(4) > 0).then(|| below(groups).to_string());
        }
        let given = self.goal.target.filter(|_| below(3) > 0);
        self.goal.targets = names.iter().filter_map(|&it| Some((it, 1.5 * given?))).collect();
        self.goal.max_fill = self.goal.max_fill.map(|fill| 1.5 * fill);
        self.goal.spread = below(3) == 0;
        self
    }

    pub fn has_budget(&self) -> bool {
        self.goal.max_moves.is_some() || self.goal.max_moved.is_some()
    }

    pub fn homes(&self) -> Places {
        self.jobs.iter().map(|job| job.machine.as_ref().map(|it| it.parse().unwrap())).collect()
    }

    pub fn starting_from(&self, places: &Places) -> Self {
        let mut case = self.clone();
        for (job, place) in case.jobs.iter_mut().zip(places) {
            job.machine = place.map(|machine| machine.to_string());
        }
        case
    }

    fn on<'a>(&'a self, places: &'a Places, machine: usize) -> impl Iterator<Item = &'a Job> {
        self.jobs.iter().zip(places).filter(move |(_, at)| **at == Some(machine)).map(|it| it.0)
    }

    pub fn fill(&self, places: &Places, machine: usize, resource: &str) -> f64 {
        let amount = |job: &Job| of_resource(resource, job.size.get(), &job.resources);
        let it = &self.machines[machine];
        self.on(places, machine).map(amount).fold(0.0, |sum, amount| sum + amount)
            / of_resource(resource, it.capacity, &it.resources).max(1e-15)
    }

    pub fn makespan(&self, places: &Places) -> f64 {
        let fills = |machine| RESOURCES.map(|resource| self.fill(places, machine, resource));
        (0..self.machines.len()).flat_map(fills).fold(0.0, f64::max)
    }

    /// Whether each fill is within the `limit` that the plan's machine gives, by its target and fills.
    pub fn is_within(&self, places: &Places, plan: &Plan, limit: fn([f64; 3]) -> f64) -> bool {
        let figures = |it: &MachineChange, name| {
            [(it.target, &it.targets), (it.fill_before, &it.fills_before), (it.fill, &it.fills)]
                .map(|(of_size, others)| of_resource(name, of_size, others))
        };
        plan.machines.iter().enumerate().all(|(at, it)| {
            RESOURCES
                .iter()
                .all(|name| self.fill(places, at, name) <= limit(figures(it, name)) * (1.0 + 1e-9))
        })
    }

    /// Whether no machine has more of a group than its fair share, or unless `is_strict` than it had.
    pub fn is_spread(&self, places: &Places, is_strict: bool) -> bool {
        let homes = self.homes();
        let active =
            || self.machines.iter().enumerate().filter(|(_, it)| it.state == MachineState::Active);
        active().all(|(at, machine)| {
            let in_pool = active().filter(|(_, other)| other.pool == machine.pool);
            let part = machine.capacity / in_pool.map(|(_, it)| it.capacity).sum::<f64>();
            self.on(places, at).filter(|job| job.group.is_some()).all(|job| {
                let is_alike = |other: &&Job| other.group == job.group;
                let share = (self.jobs.iter().filter(is_alike).count() as f64 * part - 1e-9).ceil();
                let [now, before] =
                    [places, &homes].map(|it| self.on(it, at).filter(is_alike).count());
                now <= share as usize || !is_strict && now <= before
            })
        })
    }

    /// What the moves cost, and the number of moves.
    pub fn cost(&self, places: &Places) -> (f64, u32) {
        let all = self.jobs.iter().zip(self.homes()).zip(places);
        let moved = all.filter(|((_, home), at)| home.is_some() && home != *at);
        moved.fold((0.0, 0), |(size, moves), ((job, _), _)| {
            (size + job.move_cost.unwrap_or(job.size).get(), moves + 1)
        })
    }

    pub fn keeps_budget(&self, places: &Places) -> bool {
        let (moved, moves) = self.cost(places);
        self.goal.max_moved.is_none_or(|most| moved <= most)
            && self.goal.max_moves.is_none_or(|most| moves <= most)
    }

    /// How many other replicas of the job the machine has, how many its zone, and how many that may.
    fn replicas_near(&self, places: &Places, job: usize, machine: usize) -> [usize; 3] {
        let of = &self.jobs[job].replica_of;
        let is_other = |&at: &usize| at != job && of.is_some() && self.jobs[at].replica_of == *of;
        let others = Vec::from_iter((0..places.len()).filter(is_other).map(|at| places[at]));
        let active = self.machines.iter().filter(|it| it.state == MachineState::Active);
        let zones = HashSet::<_>::from_iter(active.map(|it| &it.zone)).len().max(1);
        let is_in_zone = |at: &&usize| self.machines[**at].zone == self.machines[machine].zone;
        [
            others.iter().filter(|&&at| at == Some(machine)).count(),
            others.iter().flatten().filter(is_in_zone).count(),
            (others.len() + 1).div_ceil(zones),
        ]
    }

    /// Whether all jobs are placed, drained and parted.
    pub fn is_in_order(&self, places: &Places) -> bool {
        places.iter().enumerate().all(|(job, place)| {
            place.is_some_and(|machine| {
                let [here, in_zone, most] = self.replicas_near(places, job, machine);
                self.machines[machine].state != MachineState::Draining
                    && here == 0
                    && in_zone < most
            })
        })
    }

    pub fn may_move(&self, places: &Places, job: usize, to: usize) -> bool {
        let machine = &self.machines[to];
        let from = places[job].map(|from| &self.machines[from]);
        let [here, in_zone, most] = self.replicas_near(places, job, to);
        let mut after = places.clone();
        after[job] = Some(to);
        from.is_none_or(|from| !self.jobs[job].pinned && from.state != MachineState::Cordoned)
            && machine.state == MachineState::Active
            && here == 0
            && (in_zone < most || from.is_some_and(|from| from.zone == machine.zone))
            && machine.max_jobs.is_none_or(|most| self.on(&after, to).count() <= most as usize)
            && from.is_none_or(|from| from.pool == machine.pool)
            && RESOURCES
                .iter()
                .all(|name| self.fill(&after, to, name) <= self.goal.max_fill.unwrap_or(1e14))
    }

    /// Every placement that moves can reach, with each job moved at most once.
    pub fn reachable(&self) -> HashSet<Places> {
        let homes = self.homes();
        let mut seen = HashSet::from([homes.clone()]);
        let mut unvisited = vec![homes.clone()];
        while let Some(places) = unvisited.pop() {
            for job in (0..places.len()).filter(|&job| places[job] == homes[job]) {
                for to in 0..self.machines.len() {
                    let mut next = places.clone();
                    next[job] = Some(to);
                    if !seen.contains(&next) && self.may_move(&places, job, to) {
                        seen.insert(next.clone());
                        unvisited.push(next);
                    }
                }
            }
        }
        seen
    }

    /// Rebalances, makes the moves one by one, and checks each and all figures.
    pub fn checked_plan(&self) -> (Plan, Places) {
        let plan = rebalance(&self.machines, &self.jobs, &self.goal).unwrap();
        let homes = self.homes();
        let mut places = homes.clone();
        for step in &plan.moves {
            let (job, to): (usize, usize) = (step.job.parse().unwrap(), step.to.parse().unwrap());
            assert!(places[job] == homes[job] && step.from == self.jobs[job].machine, "{step:?}");
            assert!(
                homes[job] != Some(to) && self.may_move(&places, job, to),
                "{step:?} in {self:?}"
            );
            places[job] = Some(to);
        }
        assert!(self.keeps_budget(&places), "{self:?}");
        assert_eq!((plan.moved, plan.makespan), (self.cost(&places).0, self.makespan(&places)));
        let is_spread = self.is_spread(&places, self.goal.spread);
        assert_eq!(plan.gathered.is_empty(), is_spread, "{self:?}");
        let is_met =
            self.is_in_order(&places) && self.is_within(&places, &plan, |[target, ..]| target);
        assert_eq!(plan.met, is_met && (is_spread || !self.goal.spread), "{self:?}");
        if self.is_in_order(&homes) {
            let is_no_worse = self
                .is_within(&places, &plan, |[target, before, _]| target.max(before))
                && plan.makespan <= plan.makespan_before
                && self.is_spread(&places, false);
            assert!(is_no_worse, "{plan:?} for {self:?}");
        }
        assert!(plan.moved_lower_bound <= plan.moved);
        (plan, places)
    }
}
