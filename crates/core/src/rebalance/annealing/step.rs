//! One step of the annealing: a job moves, and may eject others, which go to the best of a few machines.
//!
//! What the step may lose is drawn first. Most steps lose more than that before any machine is looked at.

use smallvec::SmallVec;

use super::board::Board;
use super::guard::Guard;
use crate::model::Random;
use crate::rebalance::instance::{Cost, Instance, NONE, NOWHERE};
use crate::rebalance::replicas::Destinations;

/// How often a job that moves is tried at home.
const HOMEWARD: f64 = 0.6;
const SWAPS_ONE_IN: usize = 3;
const MOST_EJECTIONS: usize = 4;
/// For a job to go to, and for a machine to eject.
const MACHINES_DRAWN: usize = 8;
const JOBS_DRAWN: usize = 6;

/// Active machines to draw from.
struct Urns {
    /// All of them, then each pool's, and then those of each pool and zone.
    urns: Vec<Vec<usize>>,
    /// For each machine, the urn of its pool and zone.
    nearby: Vec<usize>,
}

impl Urns {
    fn new(instance: &Instance) -> Self {
        let mut urns = vec![Vec::new(); 1 + instance.pool_capacities.len()];
        let mut numbers = foldhash::HashMap::default();
        let nearby = instance.machines.iter().enumerate().map(|(at, machine)| {
            let urn = *numbers.entry((machine.pool, machine.zone)).or_insert(urns.len());
            urns.resize_with(urns.len().max(urn + 1), Vec::new);
            if machine.is_active() {
                [0, 1 + machine.pool as usize, urn].into_iter().for_each(|urn| urns[urn].push(at));
            }
            urn
        });
        Self { nearby: nearby.collect(), urns }
    }

    fn of_pool(&self, pool: u32) -> &[usize] {
        &self.urns[if pool == NONE { 0 } else { 1 + pool as usize }]
    }
}

pub(super) struct Stepper<'a> {
    pub board: Board<'a>,
    pub guard: Option<Guard>,
    pub random: Random,
    /// What a unit of cost and a move are charged.
    pub cost_price: f64,
    pub move_price: f64,
    /// No step ends above it.
    pub budget: Cost,
    /// Machines that take no job but their own.
    pub is_closed: Vec<bool>,
    /// About what the steps have taken.
    pub work: usize,
    destinations: Destinations,
    urns: Urns,
    /// By group.
    members: Vec<Vec<u32>>,
}

impl<'a> Stepper<'a> {
    pub fn new(board: Board<'a>, seed: u64) -> Self {
        let instance = board.instance;
        let mut members = vec![Vec::new(); instance.group_sizes.len()];
        for (at, job) in
            (0..).zip(&instance.jobs).filter(|(_, it)| it.group != NONE && !it.is_fixed)
        {
            members[job.group as usize].push(at);
        }
        Self {
            board,
            members,
            guard: None,
            random: Random::new(seed, 0),
            cost_price: 1.0,
            move_price: 0.0,
            budget: Cost::UNLIMITED,
            is_closed: vec![false; instance.machines.len()],
            work: 0,
            destinations: Destinations::new(instance),
            urns: Urns::new(instance),
        }
    }

    /// The active ones of the job's pool.
    pub fn machines_for(&self, job: usize) -> &[usize] {
        self.urns.of_pool(self.board.instance.jobs[job].pool)
    }

    /// Makes this the job that [`Self::allows`] is asked about.
    pub fn focus(&mut self, job: usize) {
        self.work += self.board.instance.replicas_of(job).len();
        self.destinations.focus(self.board.instance, &self.board.places, job);
    }

    /// By all rules but that for groups.
    #[inline]
    pub fn allows(&self, job: usize, machine: usize) -> bool {
        self.destinations.allows(self.board.instance, machine)
            && (!self.is_closed[machine] || machine == self.board.instance.jobs[job].home)
    }

    /// Commits the tentative steps if the budget and the guard let it, and otherwise undoes them.
    pub fn conclude(&mut self) -> bool {
        let is_sound = self.board.cost.is_within(self.budget)
            && self.guard.as_mut().is_none_or(|guard| guard.admits(&self.board));
        if is_sound {
            self.board.commit()
        } else {
            self.board.undo()
        }
        is_sound
    }

    /// Takes a step with this job, if that loses no more than `slack`.
    pub fn step(&mut self, job: usize, slack: f64) {
        let (home, from) = (self.board.instance.jobs[job].home, self.board.places[job]);
        let is_away = home != NOWHERE && from != home;
        let goes_home = is_away && self.random.fraction() < HOMEWARD;
        self.work += 10;
        let loss = self.loss_by_lifting(job);
        if loss > slack {
            return;
        }
        let is_taken = match self.partner_in_group(job) {
            Some(other) => self.try_swap(job, other, slack),
            None => self.try_chain(job, goes_home, slack),
        };
        if is_taken {
            self.conclude();
        } else {
            self.board.undo();
        }
    }

    fn price_of(&self, job: usize) -> f64 {
        self.cost_price * self.board.instance.jobs[job].cost as f64 + self.move_price
    }

    #[inline]
    fn loss_by_lifting(&self, job: usize) -> f64 {
        let place = self.board.places[job];
        let is_home = place == self.board.instance.jobs[job].home;
        let mut loss = self.board.charge_with(job, place, -1);
        if self.board.instance.spreads_groups {
            let surplus = &self.board.cells_of(place)[self.board.dimensions - 1];
            if surplus.load > 0 && self.board.groups.is_above_share(self.board.instance, job, place)
            {
                loss -= surplus.price;
            }
        }
        if is_home { loss + self.price_of(job) } else { loss }
    }

    fn lift(&mut self, job: usize) -> f64 {
        let is_home = self.board.places[job] == self.board.instance.jobs[job].home;
        self.board.lift(job) + if is_home { self.price_of(job) } else { 0.0 }
    }

    fn put(&mut self, job: usize, machine: usize) -> f64 {
        let is_home = machine == self.board.instance.jobs[job].home;
        self.board.put(job, machine) - if is_home { self.price_of(job) } else { 0.0 }
    }

    /// Now and then, another job of its group, on a machine that it can reach only in exchange for that.
    fn partner_in_group(&mut self, job: usize) -> Option<usize> {
        let Board { instance, places, groups, .. } = &self.board;
        let members = self.members.get(instance.jobs[job].group as usize)?;
        let draw = self.random.index(SWAPS_ONE_IN * members.len());
        let other = *members.get(draw)? as usize;
        let (from, to) = (places[job], places[other]);
        let is_apart = from != to && from != NOWHERE && to != NOWHERE;
        (is_apart && !groups.has_room(instance, job, to)).then_some(other)
    }

    fn try_swap(&mut self, job: usize, other: usize, mut slack: f64) -> bool {
        let steps = [(job, self.board.places[other]), (other, self.board.places[job])];
        slack -= self.lift(job) + self.lift(other);
        self.work += 40;
        steps.into_iter().all(|(job, to)| {
            self.focus(job);
            self.may_take(job, to) && {
                slack -= self.put(job, to);
                slack >= 0.0
            }
        })
    }

    fn try_chain(&mut self, first: usize, goes_home: bool, mut slack: f64) -> bool {
        let origin = self.board.places[first];
        slack -= self.lift(first);
        let mut lifted = SmallVec::<[usize; 8]>::from_slice(&[first]);
        let mut ejections = MOST_EJECTIONS;
        while let Some(job) = lifted.pop() {
            self.focus(job);
            let home = self.board.instance.jobs[job].home;
            let to = match job == first && goes_home {
                true => Some(home).filter(|&home| self.may_take(job, home)),
                false => self.best_of_a_few(job, origin),
            };
            let Some(to) = to else { return false };
            slack -= self.put(job, to);
            self.work += 20;
            while ejections > 0 && self.board.is_over(to) {
                let must =
                    self.guard.as_ref().is_some_and(|it| it.is_above_ceiling(&self.board, to));
                if slack >= 0.0 && !must {
                    break;
                }
                let Some((other, loss)) = self.cheapest_to_lift(to, JOBS_DRAWN) else { break };
                if loss >= 0.0 && !must {
                    break;
                }
                slack -= self.lift(other);
                lifted.push(other);
                ejections -= 1;
            }
            if slack < 0.0 {
                return false;
            }
        }
        true
    }

    #[inline]
    fn may_take(&self, job: usize, machine: usize) -> bool {
        self.allows(job, machine) && self.board.groups.has_room(self.board.instance, job, machine)
    }

    /// Where the lifted job is charged least. Room is likeliest at the chain's `origin`, and where
    /// other jobs have found it.
    fn best_of_a_few(&mut self, job: usize, origin: usize) -> Option<usize> {
        let instance = self.board.instance;
        let left =
            self.board.trail.iter().find(|&&(other, _)| other == job).map(|&(_, from)| from)?;
        let home = instance.jobs[job].home;
        let stays_in_zone = instance.replicas_of(job).len() >= instance.active_zones;
        let pool = self.urns.of_pool(instance.jobs[job].pool);
        let urn = if stays_in_zone { &self.urns.urns[self.urns.nearby[left]] } else { pool };
        let (mut least, mut best) = (f64::INFINITY, None);
        for draw in 0..2 + MACHINES_DRAWN {
            let machine = match draw {
                0 => home,
                1 => origin,
                2 if !pool.is_empty() => pool[self.random.index(pool.len())],
                _ if draw % 4 == 3 && !self.board.moved.0.is_empty() => {
                    let moved = &self.board.moved.0;
                    self.board.places[moved[self.random.index(moved.len())] as usize]
                }
                _ if urn.is_empty() => continue,
                _ => urn[self.random.index(urn.len())],
            };
            if machine == left || machine == NOWHERE || !self.allows(job, machine) {
                continue;
            }
            self.work += 4;
            let saved = if machine == home { self.price_of(job) } else { 0.0 };
            let charge = self.board.charge_with(job, machine, 1) - saved;
            let groups = &self.board.groups;
            if charge < least
                && groups.has_room(instance, job, machine)
                && !(instance.spreads_groups && groups.is_at_share(instance, job, machine))
            {
                (least, best) = (charge, Some(machine));
                if charge <= 0.0 {
                    break;
                }
            }
        }
        best
    }

    /// Of a few of the machine's jobs, the one whose lifting loses least.
    pub fn cheapest_to_lift(&mut self, machine: usize, draws: usize) -> Option<(usize, f64)> {
        let (stayers, arrivals) = (&self.board.stayers[machine].0, &self.board.arrivals[machine].0);
        let mut best: Option<(usize, f64)> = None;
        for draw in 0..draws {
            let bag = if arrivals.is_empty() || draw % 2 == 0 && !stayers.is_empty() {
                stayers
            } else {
                arrivals
            };
            let job = *bag.get(self.random.index(bag.len()))? as usize;
            if self.board.trail.iter().all(|&(other, _)| other != job) {
                let loss = self.loss_by_lifting(job);
                best = best.filter(|&(_, least)| least <= loss).or(Some((job, loss)));
            }
            self.work += 4;
        }
        best
    }
}
