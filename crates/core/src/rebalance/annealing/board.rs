//! Where the jobs are while they are annealed, and what each machine's excess is charged.
//!
//! Jobs are lifted and put *tentatively*, which changes the loads but not the lists. That is then
//! committed or undone.

use smallvec::SmallVec;

use crate::rebalance::groups::Groups;
use crate::rebalance::instance::{Cost, Instance, NOWHERE};
use crate::rebalance::measure::Units;

/// A machine in one *dimension*: a resource, or else its number of jobs, or its surplus of groups.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub load: Units,
    pub limit: Units,
    /// For each unit of excess.
    pub price: f64,
    /// Units that any excess counts for beside its own, so that a small one is not left for good.
    pub threshold: f64,
    /// By how much the price grows with each unit, so that the fullest come first.
    pub curve: f64,
}

impl Cell {
    #[inline]
    fn charge(&self, load: Units) -> f64 {
        let excess = (load - self.limit) as f64;
        if load > self.limit {
            self.price * (self.threshold + excess * (1.0 + self.curve * excess))
        } else {
            0.0
        }
    }
}

/// Jobs, of which one can be drawn or taken out at once. All bags of one kind share `positions`.
#[derive(Clone, Default)]
pub(super) struct Bag(pub Vec<u32>);

impl Bag {
    fn insert(&mut self, job: usize, positions: &mut [u32]) {
        positions[job] = self.0.len() as u32;
        self.0.push(job as u32);
    }

    fn remove(&mut self, job: usize, positions: &mut [u32]) {
        let at = positions[job] as usize;
        self.0.swap_remove(at);
        self.0.get(at).into_iter().for_each(|&swapped| positions[swapped as usize] = at as u32);
    }
}

pub(super) struct Board<'a> {
    pub instance: &'a Instance,
    pub dimensions: usize,
    /// By job and then by dimension.
    amounts: Vec<Units>,
    /// By machine and then by dimension.
    pub cells: Vec<Cell>,
    /// A lifted job is `NOWHERE`, and counts as moved.
    pub places: Vec<usize>,
    pub cost: Cost,
    pub groups: Groups,
    /// Of each machine, the jobs that can move: those at home, and those from elsewhere.
    pub stayers: Vec<Bag>,
    pub arrivals: Vec<Bag>,
    pub moved: Bag,
    positions: Vec<u32>,
    moved_positions: Vec<u32>,
    /// The jobs that were lifted since the last commit, each with the place that it had.
    pub trail: SmallVec<[(usize, usize); 8]>,
}

impl<'a> Board<'a> {
    /// With every job at home, and no limits.
    pub fn new(instance: &'a Instance) -> Self {
        let (jobs, machines) = (instance.jobs.len(), instance.machines.len());
        let counts_jobs = instance.machines.iter().any(|machine| machine.max_jobs != usize::MAX);
        let others = [counts_jobs.then_some(1), instance.spreads_groups.then_some(0)];
        let dimensions = instance.resources.len() + others.iter().flatten().count();
        let amounts_of = |job: usize| {
            let amounts = instance.resources.iter().map(move |resource| resource.amounts[job]);
            amounts.chain(others.into_iter().flatten())
        };
        let places = instance.homes();
        let mut board = Self {
            instance,
            dimensions,
            amounts: (0..jobs).flat_map(amounts_of).collect(),
            cells: vec![Cell { limit: Units::MAX, ..Cell::default() }; machines * dimensions],
            cost: Cost::default(),
            groups: Groups::new(instance, &places),
            places,
            stayers: vec![Bag::default(); machines],
            arrivals: vec![Bag::default(); machines],
            moved: Bag::default(),
            positions: vec![0; jobs],
            moved_positions: vec![0; jobs],
            trail: SmallVec::new(),
        };
        for (at, job) in instance.jobs.iter().enumerate().filter(|(_, job)| job.home != NOWHERE) {
            board.add_amounts(at, job.home, 1);
            if !job.is_fixed {
                board.stayers[job.home].insert(at, &mut board.positions);
            }
        }
        for surplus in board.groups.surpluses(instance) {
            let last = (surplus.machine + 1) * dimensions - 1;
            board.cells[last].load += Units::from(surplus.jobs - surplus.share);
        }
        board
    }

    #[inline]
    pub fn amounts_of(&self, job: usize) -> &[Units] {
        &self.amounts[job * self.dimensions..][..self.dimensions]
    }

    #[inline]
    pub fn cells_of(&self, machine: usize) -> &[Cell] {
        &self.cells[machine * self.dimensions..][..self.dimensions]
    }

    #[inline]
    pub fn is_over(&self, machine: usize) -> bool {
        self.cells_of(machine).iter().any(|cell| cell.load > cell.limit)
    }

    /// By how much the machine's charge changes if the job comes, or with a `sign` of -1 leaves. It
    /// leaves the groups out.
    #[inline]
    pub fn charge_with(&self, job: usize, machine: usize, sign: Units) -> f64 {
        let mut change = 0.0;
        for (cell, amount) in self.cells_of(machine).iter().zip(self.amounts_of(job)) {
            let load = cell.load + sign * amount;
            if load.max(cell.load) > cell.limit {
                change += cell.charge(load) - cell.charge(cell.load);
            }
        }
        change
    }

    /// This and `put` return the change in the charges.
    #[inline]
    pub fn lift(&mut self, job: usize) -> f64 {
        self.trail.push((job, self.places[job]));
        self.shift(job, self.places[job], -1)
    }

    #[inline]
    pub fn put(&mut self, job: usize, machine: usize) -> f64 {
        self.shift(job, machine, 1)
    }

    pub fn undo(&mut self) {
        while let Some((job, place)) = self.trail.pop() {
            self.shift(job, self.places[job], -1);
            self.shift(job, place, 1);
        }
    }

    pub fn commit(&mut self) {
        while let Some((job, from)) = self.trail.pop() {
            let (home, to) = (self.instance.jobs[job].home, self.places[job]);
            if from != NOWHERE {
                let bags = if from == home { &mut self.stayers } else { &mut self.arrivals };
                bags[from].remove(job, &mut self.positions);
            }
            let bags = if to == home { &mut self.stayers } else { &mut self.arrivals };
            bags[to].insert(job, &mut self.positions);
            match (from == home, to == home) {
                (true, false) => self.moved.insert(job, &mut self.moved_positions),
                (false, true) => self.moved.remove(job, &mut self.moved_positions),
                _ => {}
            }
        }
    }

    #[inline]
    fn shift(&mut self, job: usize, machine: usize, sign: Units) -> f64 {
        if machine == NOWHERE {
            return 0.0;
        }
        let mut change = self.charge_with(job, machine, sign);
        self.add_amounts(job, machine, sign);
        self.places[job] = if sign > 0 { machine } else { NOWHERE };
        let instance = self.instance;
        if machine == instance.jobs[job].home {
            self.cost.moved -= sign * instance.jobs[job].cost;
            self.cost.moves = self.cost.moves.wrapping_add_signed(-sign as isize);
        }
        if sign < 0 {
            self.groups.add(instance, job, machine, -1);
        }
        if instance.spreads_groups && self.groups.is_at_share(instance, job, machine) {
            let cell = &mut self.cells[(machine + 1) * self.dimensions - 1];
            change += cell.charge(cell.load + sign) - cell.charge(cell.load);
            cell.load += sign;
        }
        if sign > 0 {
            self.groups.add(instance, job, machine, 1);
        }
        change
    }

    #[inline]
    fn add_amounts(&mut self, job: usize, machine: usize, sign: Units) {
        let amounts = &self.amounts[job * self.dimensions..][..self.dimensions];
        let cells = &mut self.cells[machine * self.dimensions..][..self.dimensions];
        cells.iter_mut().zip(amounts).for_each(|(cell, amount)| cell.load += sign * amount);
    }
}
