//! A problem as the search sees it: numbers in place of names, and sizes in whole units.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::Problem;
use crate::model::Invalid;
use crate::offline::Grid;
use crate::placement::MachineState;

pub(super) type Units = i64;
/// Jobs that are replicas of one another.
pub(super) type Group = SmallVec<[usize; 3]>;

/// The machine of a job that has none.
pub(super) const NOWHERE: usize = usize::MAX;
const NO_GROUP: usize = usize::MAX;
/// A load that is at its target in decimals may be a little above it in floats.
pub(super) const ROUNDING: f64 = 1.0 + 1e-12;

pub(super) struct Machine {
    pub capacity: f64,
    pub zone: usize,
    pub state: MachineState,
    pub max_jobs: usize,
    /// By `max_fill`: no arrival takes it above this.
    pub max_load: Units,
}

impl Machine {
    pub fn is_active(&self) -> bool {
        self.state == MachineState::Active
    }
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub size: Units,
    /// Where it is before the moves.
    pub home: usize,
    /// It is pinned, or on a cordoned machine.
    pub is_fixed: bool,
    group: usize,
}

pub(super) struct Instance<'a> {
    pub machines: Vec<Machine>,
    pub jobs: Vec<Job>,
    pub groups: Vec<Group>,
    pub zones: usize,
    /// How many of them have an active machine; at least 1.
    pub active_zones: usize,
    pub total: Units,
    problem: &'a Problem<'a>,
    grid: Grid,
    max_fill: Option<f64>,
}

impl<'a> Instance<'a> {
    pub fn new(problem: &'a Problem<'a>, max_fill: Option<f64>) -> Result<Self, Invalid> {
        let sizes = Vec::from_iter(problem.jobs.iter().map(|job| job.size));
        let grid = Grid::fitting(&sizes, &[]);
        let mut zones = HashMap::new();
        let machines = Vec::from_iter(problem.machines.iter().map(|machine| {
            let next = zones.len();
            Machine {
                capacity: machine.capacity,
                zone: *zones.entry(&machine.zone).or_insert(next),
                state: machine.state,
                max_jobs: machine.max_jobs.map_or(usize::MAX, |most| most as usize),
                max_load: Units::MAX,
            }
        }));
        let mut is_active = vec![false; zones.len()];
        machines.iter().for_each(|machine| is_active[machine.zone] |= machine.is_active());
        let mut jobs = Vec::from_iter(sizes.iter().map(|&size| Job {
            size: grid.floor(size).cast_signed(),
            home: NOWHERE,
            is_fixed: false,
            group: NO_GROUP,
        }));
        let groups = problem.groups()?;
        for (number, group) in groups.iter().enumerate() {
            group.iter().for_each(|&job| jobs[job].group = number);
        }
        let mut instance = Self {
            zones: zones.len(),
            active_zones: is_active.iter().filter(|&&is_active| is_active).count().max(1),
            total: jobs.iter().map(|job| job.size).sum(),
            machines,
            jobs,
            groups,
            problem,
            grid,
            max_fill,
        };
        instance.start_from(problem.jobs.iter().map(|job| job.machine.unwrap_or(NOWHERE)));
        max_fill.into_iter().for_each(|fill| instance.limit_fills(fill));
        Ok(instance)
    }

    /// Makes these machines the jobs' homes.
    pub fn start_from(&mut self, homes: impl IntoIterator<Item = usize>) {
        for ((job, named), home) in self.jobs.iter_mut().zip(&self.problem.jobs).zip(homes) {
            job.home = home;
            job.is_fixed = home != NOWHERE
                && (named.pinned || self.machines[home].state == MachineState::Cordoned);
        }
    }

    /// Whether an exact search is worth trying.
    pub fn is_small(&self) -> bool {
        self.jobs.len() <= 40 && self.machines.len() <= 40
    }

    pub fn homes(&self) -> Vec<usize> {
        self.jobs.iter().map(|job| job.home).collect()
    }

    /// A cluster compares floats, and must accept every move. Sums of decimals need a margin for that.
    fn limit_fills(&mut self, max_fill: f64) {
        let is_binary = |job: &super::NamedJob| (job.size.get() * 1024.0).fract() == 0.0;
        let has_exact_sums = self.grid.is_exact() && self.problem.jobs.iter().all(is_binary);
        let margin = if has_exact_sums { 1.0 } else { 1.0 + 4.0 * f64::EPSILON };
        for at in 0..self.machines.len() {
            let capacity = self.machines[at].capacity;
            let (mut fits, mut is_over) = (0, self.total + 1);
            while is_over - fits > 1 {
                let load = fits + (is_over - fits) / 2;
                match self.size_of(load + self.rounding_error()) * margin / capacity <= max_fill {
                    true => fits = load,
                    false => is_over = load,
                }
            }
            self.machines[at].max_load = fits;
        }
    }

    /// Whether this load may be within `max_fill`, were it not for that margin.
    pub fn rounds_to_max_fill(&self, machine: usize, load: Units) -> bool {
        self.max_fill
            .is_none_or(|fill| load <= self.units_in(fill * self.machines[machine].capacity))
    }

    pub fn size_of(&self, units: Units) -> f64 {
        self.grid.value(units.cast_unsigned())
    }

    /// The most units that are within `size`, and at most all that there are.
    pub fn units_in(&self, size: f64) -> Units {
        ((size / self.size_of(1) * ROUNDING) as Units).min(self.total)
    }

    /// No sum of sizes has lost more by their rounding to units.
    pub fn rounding_error(&self) -> Units {
        if self.grid.is_exact() { 0 } else { self.jobs.len() as Units }
    }

    /// The most load with which each machine is within its fill.
    pub fn limits(&self, fills: &[f64]) -> Vec<Units> {
        let limit = |(machine, fill): (&Machine, &f64)| self.units_in(fill * machine.capacity);
        self.machines.iter().zip(fills).map(limit).collect()
    }

    /// The job's replicas, and the job itself if it has any.
    pub fn replicas_of(&self, job: usize) -> &[usize] {
        self.groups.get(self.jobs[job].group).map_or(&[], |group| group)
    }

    /// How many of these replicas a zone may hold.
    pub fn zone_limit(&self, replicas: &[usize]) -> usize {
        crate::placement::zone_share(replicas.len(), self.active_zones)
    }

    pub fn zone_of(&self, machine: usize) -> usize {
        self.machines.get(machine).map_or(NOWHERE, |machine| machine.zone)
    }

    pub fn is_draining(&self, machine: usize) -> bool {
        self.machines.get(machine).is_some_and(|it| it.state == MachineState::Draining)
    }

    pub fn may_follow_replicas(&self) -> bool {
        self.problem.may_follow_replicas
    }

    pub fn excluded(&self, job: usize) -> &[usize] {
        self.problem.exclusions.get(&job).map_or(&[], |machines| machines)
    }

    /// Each machine's load and number of jobs, if the jobs are at these `places`.
    pub fn loads(&self, places: &[usize]) -> (Vec<Units>, Vec<usize>) {
        let mut loads = vec![0; self.machines.len()];
        let mut counts = vec![0; self.machines.len()];
        for (job, &machine) in self.jobs.iter().zip(places).filter(|(_, at)| **at != NOWHERE) {
            loads[machine] += job.size;
            counts[machine] += 1;
        }
        (loads, counts)
    }

    /// What it costs to bring the jobs to these `places`.
    pub fn cost_of(&self, places: &[usize]) -> Cost {
        let has_left = |&(job, &at): &(&Job, &usize)| job.home != NOWHERE && job.home != at;
        let moved = self.jobs.iter().zip(places).filter(has_left);
        Cost { moved: moved.clone().map(|(job, _)| job.size).sum(), moves: moved.count() }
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
