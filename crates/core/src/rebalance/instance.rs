//! A problem as the searches see it: numbers in place of names, and amounts in whole units.

use std::collections::HashMap;
use std::hash::Hash;

use smallvec::SmallVec;

use super::measure::{Measure, Resource, Units};
use super::{Goal, Problem, Rules};
use crate::model::Invalid;
use crate::placement::MachineState;

/// Jobs that are replicas of one another.
pub(super) type Replicas = SmallVec<[usize; 3]>;

/// The machine of a job that has none.
pub(super) const NOWHERE: usize = usize::MAX;
/// Of a job without replicas, a group or a pool.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Machine {
    /// These two are of the size.
    pub capacity: f64,
    pub max_load: Units,
    pub zone: usize,
    pub pool: u32,
    pub state: MachineState,
    pub max_jobs: usize,
}

impl Machine {
    pub fn is_active(&self) -> bool {
        self.state == MachineState::Active
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub size: Units,
    pub cost: Units,
    /// Where it is before the moves.
    pub home: usize,
    /// It is pinned, or on a cordoned machine.
    pub is_fixed: bool,
    is_pinned: bool,
    /// Its first machine's, or the one that it names.
    pub pool: u32,
    pub group: u32,
    replicas: u32,
}

pub(super) struct Instance {
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
    /// The size, and then the problem's others.
    pub resources: Vec<Resource>,
    pub costs: Measure,
    pub replica_sets: Vec<Replicas>,
    /// How many jobs each has.
    pub group_sizes: Vec<usize>,
    /// Of each pool's active machines.
    pub pool_capacities: Vec<f64>,
    pub zones: usize,
    /// How many of them have an active machine; at least 1.
    pub active_zones: usize,
    /// Whether a job has only a size, and that is what moving it costs.
    pub is_plain: bool,
    pub rules: Rules,
    /// By group, or empty.
    pub group_limits: Vec<u32>,
    pub spreads_groups: bool,
    max_fill: Option<f64>,
    exclusions: HashMap<usize, Vec<usize>>,
}

/// Counts from 0, in the order of first use.
struct Numbers<T>(HashMap<T, u32>);

impl<T: Hash + Eq> Numbers<T> {
    fn new() -> Self {
        Self(HashMap::new())
    }

    fn of(&mut self, name: T) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(name).or_insert(next)
    }
}

impl Instance {
    pub fn new(problem: &Problem, goal: &Goal) -> Result<Self, Invalid> {
        let resource = |at: usize| {
            let amounts =
                Vec::from_iter((0..problem.jobs.len()).map(|job| problem.amount(job, at)));
            let capacities = (0..problem.machines.len()).map(|it| problem.capacity(it, at));
            Resource::new(&amounts, capacities.collect(), goal.max_fill)
        };
        let mut resources = Vec::from_iter((0..=problem.resources.len()).map(resource));
        resources[0].lower_max_loads(&problem.rules.max_loads);
        let (mut zones, mut pools, mut groups) = (Numbers::new(), Numbers::new(), Numbers::new());
        let machines = problem.machines.iter().zip(&resources[0].max_loads);
        let machines = Vec::from_iter(machines.map(|(machine, &max_load)| Machine {
            capacity: machine.capacity,
            max_load,
            zone: zones.of(&machine.zone) as usize,
            pool: pools.of(machine.pool.as_deref()),
            state: machine.state,
            max_jobs: machine.max_jobs.map_or(usize::MAX, |most| most as usize),
        }));
        let has_costs = problem.jobs.iter().any(|job| job.move_cost != job.size);
        let own_costs = has_costs
            .then(|| Measure::of(&Vec::from_iter(problem.jobs.iter().map(|job| job.move_cost))));
        let (costs, cost_units) = match &own_costs {
            Some((measure, units)) => (*measure, units),
            None => (resources[0].measure, &resources[0].amounts),
        };
        let jobs = Vec::from_iter(problem.jobs.iter().enumerate().map(|(at, job)| Job {
            size: resources[0].amounts[at],
            cost: cost_units[at],
            home: NOWHERE,
            is_fixed: false,
            is_pinned: job.pinned,
            pool: match job.machine {
                Some(home) => machines[home].pool,
                None => job.pool.map_or(NONE, |pool| pools.of(Some(pool))),
            },
            group: job.group.map_or(NONE, |group| groups.of(group)),
            replicas: NONE,
        }));
        let mut group_sizes = vec![0; groups.0.len()];
        jobs.iter()
            .filter(|it| it.group != NONE)
            .for_each(|it| group_sizes[it.group as usize] += 1);
        let mut pool_capacities = vec![0.0; pools.0.len()];
        for machine in machines.iter().filter(|machine| machine.is_active()) {
            pool_capacities[machine.pool as usize] += machine.capacity;
        }
        let limits = &problem.rules.group_limits;
        let mut group_limits = vec![u32::MAX; if limits.is_empty() { 0 } else { groups.0.len() }];
        for (group, &limit) in limits {
            groups.0.get(group.as_str()).inspect(|&&at| group_limits[at as usize] = limit);
        }
        let mut instance = Self {
            group_limits,
            is_plain: resources.len() == 1
                && !has_costs
                && pools.0.len() == 1
                && groups.0.is_empty(),
            costs,
            group_sizes,
            pool_capacities,
            rules: problem.rules.clone(),
            spreads_groups: goal.spread,
            max_fill: goal.max_fill,
            exclusions: problem.exclusions.clone(),
            ..Self::of(machines, jobs, resources, problem.replica_sets()?)
        };
        instance.start_from(problem.jobs.iter().map(|job| job.machine.unwrap_or(NOWHERE)));
        Ok(instance)
    }

    /// A plain one.
    fn of(
        machines: Vec<Machine>,
        mut jobs: Vec<Job>,
        resources: Vec<Resource>,
        replica_sets: Vec<Replicas>,
    ) -> Self {
        for (number, set) in (0..).zip(&replica_sets) {
            set.iter().for_each(|&job| jobs[job].replicas = number);
        }
        let mut is_active = vec![false; machines.iter().map(|it| it.zone + 1).max().unwrap_or(0)];
        machines.iter().for_each(|machine| is_active[machine.zone] |= machine.is_active());
        Self {
            zones: is_active.len(),
            active_zones: is_active.iter().filter(|&&is_active| is_active).count().max(1),
            costs: resources[0].measure,
            machines,
            jobs,
            resources,
            replica_sets,
            group_sizes: Vec::new(),
            pool_capacities: Vec::new(),
            is_plain: true,
            rules: Rules::default(),
            group_limits: Vec::new(),
            spreads_groups: false,
            max_fill: None,
            exclusions: HashMap::new(),
        }
    }

    /// Only these `machines`, in rising order, and these of their `jobs`, with `resource` as the size.
    pub fn part(&self, resource: usize, machines: &[usize], jobs: &[usize]) -> Self {
        let whole = &self.resources[resource];
        let (mut zones, mut sets) = (Numbers::new(), Numbers::new());
        let own_machines = Vec::from_iter(machines.iter().map(|&at| {
            let (machine, capacity) = (self.machines[at], whole.capacities[at]);
            let state = if capacity > 0.0 { machine.state } else { MachineState::Cordoned };
            Machine { capacity, state, zone: zones.of(machine.zone) as usize, ..machine }
        }));
        let mut replica_sets = Vec::new();
        let own_jobs = Vec::from_iter(jobs.iter().enumerate().map(|(at, &job)| {
            let Job { home, replicas, .. } = self.jobs[job];
            if replicas != NONE {
                let set = sets.of(replicas) as usize;
                replica_sets.resize_with(sets.0.len(), Replicas::new);
                replica_sets[set].push(at);
            }
            let home = machines.binary_search(&home).unwrap_or(NOWHERE);
            Job { size: whole.amounts[job], home, replicas: NONE, ..self.jobs[job] }
        }));
        replica_sets.retain(|set| set.len() > 1);
        let amounts = Vec::from_iter(own_jobs.iter().map(|job| job.size));
        let mut measure = whole.measure;
        measure.total = amounts.iter().sum();
        let capacities = own_machines.iter().map(|machine| machine.capacity).collect();
        let size = Resource { measure, amounts, capacities, max_loads: Vec::new() };
        Self::of(own_machines, own_jobs, vec![size], replica_sets)
    }

    /// Makes these machines the jobs' homes.
    pub fn start_from(&mut self, homes: impl IntoIterator<Item = usize>) {
        for (job, home) in self.jobs.iter_mut().zip(homes) {
            job.home = home;
            job.is_fixed = home != NOWHERE
                && (job.is_pinned || self.machines[home].state == MachineState::Cordoned);
        }
    }

    /// Whether an exact search is worth trying.
    pub fn is_small(&self) -> bool {
        self.jobs.len() <= 40 && self.machines.len() <= 40
    }

    pub fn homes(&self) -> Vec<usize> {
        self.jobs.iter().map(|job| job.home).collect()
    }

    pub fn size(&self) -> &Resource {
        &self.resources[0]
    }

    /// Whether this load may be within `max_fill`, were it not for the margin of `max_loads`.
    pub fn rounds_to_max_fill(&self, resource: &Resource, machine: usize, load: Units) -> bool {
        let limit = |fill: f64| resource.measure.units_in(fill * resource.capacities[machine]);
        load <= resource.max_loads[machine]
            || self.max_fill.is_some_and(|fill| load <= limit(fill) + resource.measure.error)
    }

    /// The job's replicas, and the job itself if it has any.
    pub fn replicas_of(&self, job: usize) -> &[usize] {
        self.replica_sets.get(self.jobs[job].replicas as usize).map_or(&[], |set| set)
    }

    /// Which of the `replica_sets` that is.
    pub fn set_of(&self, job: usize) -> Option<usize> {
        Some(self.jobs[job].replicas).filter(|&set| set != NONE).map(|set| set as usize)
    }

    /// How many of these replicas a zone may hold.
    pub fn zone_limit(&self, replicas: &[usize]) -> usize {
        crate::placement::zone_share(replicas.len(), self.active_zones.max(self.rules.zones))
    }

    pub fn domains_of(&self, machine: usize) -> &[u32] {
        self.rules.domains.get(machine).map_or(&[], Vec::as_slice)
    }

    /// The domains that the job may not enter while its replicas are at these `places`.
    pub fn barred_domains<'a>(
        &'a self,
        job: usize,
        places: &'a [usize],
    ) -> impl Iterator<Item = u32> + 'a {
        let replicas = if self.rules.domains.is_empty() { &[] } else { self.replicas_of(job) };
        let own = self.domains_of(self.jobs[job].home);
        let others = replicas.iter().filter(move |&&other| other != job);
        let machines = others.flat_map(|&other| [self.jobs[other].home, places[other]]);
        machines.flat_map(|at| self.domains_of(at)).copied().filter(|it| !own.contains(it))
    }

    pub fn enters_a_barred_domain(&self, job: usize, machine: usize, places: &[usize]) -> bool {
        self.barred_domains(job, places).any(|it| self.domains_of(machine).contains(&it))
    }

    pub fn zone_of(&self, machine: usize) -> usize {
        self.machines.get(machine).map_or(NOWHERE, |machine| machine.zone)
    }

    pub fn is_draining(&self, machine: usize) -> bool {
        self.machines.get(machine).is_some_and(|it| it.state == MachineState::Draining)
    }

    pub fn is_in_pool(&self, job: usize, machine: usize) -> bool {
        [NONE, self.machines[machine].pool].contains(&self.jobs[job].pool)
    }

    pub fn excluded(&self, job: usize) -> &[usize] {
        self.exclusions.get(&job).map_or(&[], |machines| machines)
    }

    /// Each machine's number of jobs, if the jobs are at these `places`.
    pub fn counts(&self, places: &[usize]) -> Vec<usize> {
        let mut counts = vec![0; self.machines.len()];
        places.iter().filter(|&&at| at != NOWHERE).for_each(|&at| counts[at] += 1);
        counts
    }

    /// What it costs to bring the jobs to these `places`.
    pub fn cost_of(&self, places: &[usize]) -> Cost {
        let has_left = |&(job, &at): &(&Job, &usize)| job.home != NOWHERE && job.home != at;
        let moved = self.jobs.iter().zip(places).filter(has_left);
        Cost { moved: moved.clone().map(|(job, _)| job.cost).sum(), moves: moved.count() }
    }
}

/// What moves cost, or may cost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    pub moved: Units,
    pub moves: usize,
}

impl Cost {
    pub const UNLIMITED: Self = Self { moved: Units::MAX, moves: usize::MAX };

    pub fn is_within(self, budget: Self) -> bool {
        self.moved <= budget.moved && self.moves <= budget.moves
    }

    /// As one number, where a move is worth `move_price` units.
    pub fn at(self, move_price: f64) -> f64 {
        self.moved as f64 + move_price * self.moves as f64
    }
}
