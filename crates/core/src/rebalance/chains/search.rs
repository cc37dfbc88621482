//! Finds machines for jobs that were lifted, by chains of ejections.
//!
//! The largest job in the *pool* takes the tightest room that fits. If none does, it goes where
//! making room is cheapest, and the jobs that it ejects join the pool. Each time a job has to eject
//! others its *penalty* rises, so the search turns to jobs that are easier to place. This is Nagata
//! and Bräysy's guided ejection search (2009), with a knapsack to choose what is ejected.

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::cover::Cover;
use super::layout::Layout;
use super::order;
use crate::model::Random;
use crate::rebalance::effort::Effort;
use crate::rebalance::exact::{self, Aim};
use crate::rebalance::instance::{Cost, Instance, NOWHERE};
use crate::rebalance::measure::Units;
use crate::rebalance::replicas::Destinations;
use crate::rebalance::sequence;

/// What lifting a job and placing it count for.
const STEPS_PER_PLACEMENT: usize = 60;
/// For the knapsack of a machine that is above its limit, and of one that is to make room.
pub(super) const RELIEF_STEPS: usize = 2000;
const EJECTION_STEPS: usize = 150;

// What ejecting a job costs, in shares of what moving it does.
/// One that moves anyway costs only the trouble of another place.
const SHARE_OF_AN_ARRIVAL: f64 = 0.05;
/// More for one that fits no room as it is.
const SHARE_IF_TOO_LARGE: f64 = 0.5;
/// More, and compounded, for each time that it had to eject others.
const PENALTY: f64 = 0.2;
const EJECTION_NOISE: f64 = 0.1;

/// So many machines are drawn for an ejection. Of those, and of the roomiest, a few are tried.
const DRAWN: usize = 12;
const TRIED: usize = 2;

pub(super) struct Search<'a, 'e> {
    pub instance: &'a Instance,
    pub layout: Layout<'a>,
    pub effort: &'a mut Effort<'e>,
    pub random: Random,
    pub budget: Cost,
    /// How many units of size a move is worth.
    pub move_price: f64,
    pub destinations: Destinations,
    pub cover: Cover,
    pool: BinaryHeap<(Units, usize)>,
    /// As a share of each job's cost.
    penalties: Vec<f64>,
    penalised: Vec<usize>,
    /// The active machines of each zone, and then all of them.
    active: Vec<Vec<usize>>,
}

/// When a repair gives up.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub ejections: usize,
    /// An end by [`Effort::after`].
    pub end: u64,
    /// On the cost of all moves.
    pub ceiling: f64,
}

impl<'a, 'e> Search<'a, 'e> {
    pub fn new(
        instance: &'a Instance,
        limits: &[Units],
        budget: Cost,
        effort: &'a mut Effort<'e>,
    ) -> Self {
        let mut active = vec![Vec::new(); instance.zones + 1];
        for (at, machine) in instance.machines.iter().enumerate().filter(|(_, it)| it.is_active()) {
            active[machine.zone].push(at);
            active[instance.zones].push(at);
        }
        Self {
            instance,
            layout: Layout::new(instance, limits),
            effort,
            random: Random::new(0, 0),
            budget,
            move_price: 0.0,
            destinations: Destinations::new(instance),
            cover: Cover::default(),
            pool: BinaryHeap::new(),
            penalties: vec![0.0; instance.jobs.len()],
            penalised: Vec::new(),
            active,
        }
    }

    pub fn active_machines(&self) -> &[usize] {
        &self.active[self.instance.zones]
    }

    pub fn total_cost(&self) -> f64 {
        self.layout.cost().at(self.move_price)
    }

    pub fn lift(&mut self, job: usize) {
        self.layout.put(job, NOWHERE);
        self.pool.push((self.instance.jobs[job].size, job));
    }

    /// Makes `destinations` this job's.
    pub fn focus(&mut self, job: usize) {
        self.effort.spend(self.instance.replicas_of(job).len());
        self.destinations.focus(self.instance, self.layout.places(), job);
    }

    /// Brings back the jobs that have left a machine, where the rules let them, whatever its load.
    pub fn recall(&mut self, machine: usize) {
        let contents = self.layout.machine(machine);
        let is_away = |job: &usize| ![machine, NOWHERE].contains(&self.layout.places()[*job]);
        let away: SmallVec<[_; 16]> = contents.residents.iter().copied().filter(is_away).collect();
        self.effort.spend(contents.residents.len() + STEPS_PER_PLACEMENT * away.len());
        for job in away {
            self.focus(job);
            if self.destinations.allows(self.instance, machine) {
                self.layout.put(job, machine);
            }
        }
    }

    /// Lifts the jobs that have come to a machine.
    pub fn lift_arrivals(&mut self, machine: usize) {
        let has_come = |&job: &usize| self.instance.jobs[job].home != machine;
        let jobs = self.layout.machine(machine).jobs.iter().copied();
        let arrivals: SmallVec<[_; 16]> = jobs.filter(has_come).collect();
        arrivals.into_iter().for_each(|job| self.lift(job));
    }

    /// Lifts the cheapest jobs that bring a machine within its limit, and returns whether any do.
    /// With `noise`, each job's price is raised by a random share of up to that much.
    pub fn relieve(&mut self, machine: usize, noise: f64) -> bool {
        let excess = self.layout.excess(machine);
        if excess <= 0 {
            return true;
        }
        self.offer(machine, Units::MAX, noise);
        let is_covered = self.cover.solve(excess, f64::INFINITY, RELIEF_STEPS).is_some();
        self.effort.spend(self.cover.steps);
        if is_covered {
            std::mem::take(&mut self.cover.chosen).into_iter().for_each(|job| self.lift(job));
        }
        is_covered
    }

    /// Places all jobs of the pool, and returns whether that worked, within the budget and with moves
    /// that have an order. If not, it goes back to the `mark`.
    pub fn repair(&mut self, mark: usize, patience: Patience) -> bool {
        let is_done = self.empty_pool(patience) && self.is_sound(mark);
        if !is_done {
            self.give_up(mark);
        }
        self.penalised.drain(..).for_each(|job| self.penalties[job] = 0.0);
        is_done
    }

    pub fn give_up(&mut self, mark: usize) {
        self.pool.clear();
        self.layout.undo_to(mark);
    }

    /// Whether what has changed since the `mark` keeps the budget and the hard limits.
    pub fn is_sound(&mut self, mark: usize) -> bool {
        self.effort.spend(sequence::steps_to_check(self.instance));
        self.layout.cost().is_within(self.budget) && order::has_order(&self.layout, mark)
    }

    /// Takes the cheapest placement within the limits and the budget that an exact search finds.
    pub fn meet_exactly(&mut self, steps: u64) -> bool {
        if !self.instance.is_small() {
            return false;
        }
        let aim = Aim { limits: &[self.layout.limits().to_vec()], budget: self.budget, steps };
        let found = exact::cheapest(self.instance, &aim, self.effort).places;
        found.map(|places| self.layout.put_all(&places)).is_some()
    }

    fn empty_pool(&mut self, patience: Patience) -> bool {
        let mut ejections = 0;
        while let Some((_, job)) = self.pool.pop() {
            if self.effort.is_too_late_for(self.instance.replicas_of(job)) {
                return false;
            }
            self.effort.spend(STEPS_PER_PLACEMENT);
            self.focus(job);
            self.layout.update_rooms();
            if let Some(machine) = self.tightest_room(job) {
                self.layout.put(job, machine);
                continue;
            }
            ejections += 1;
            if ejections > patience.ejections || !self.effort.is_before(patience.end) {
                return false;
            }
            if self.penalties[job] == 0.0 {
                self.penalised.push(job);
            }
            self.penalties[job] += PENALTY * (1.0 + self.penalties[job]);
            if !self.eject_for(job) || self.total_cost() > patience.ceiling {
                return false;
            }
        }
        true
    }

    fn tightest_room(&mut self, job: usize) -> Option<usize> {
        let (size, home) = (self.instance.jobs[job].size, self.instance.jobs[job].home);
        let allows = |machine| self.destinations.allows(self.instance, machine);
        if home != NOWHERE && allows(home) && self.layout.need(home, job) <= 0 {
            return Some(home);
        }
        let mut passed = 0;
        let shelves = self.layout.rooms().shelves(|zone| self.destinations.allows_zone(zone));
        let fitting = shelves.filter_map(|shelf| {
            shelf.range((size, 0)..).inspect(|_| passed += 1).find(|&&(_, at)| allows(at))
        });
        let tightest = fitting.min().map(|&(_, machine)| machine);
        self.effort.spend(passed);
        tightest
    }

    /// Puts the job where making room is cheapest, and returns whether any machine can.
    fn eject_for(&mut self, job: usize) -> bool {
        let home = self.instance.jobs[job].home;
        let saved_at_home = self.instance.jobs[job].size as f64 + self.move_price;
        let largest_room = self.layout.rooms().largest();
        let mut best = (f64::INFINITY, NOWHERE, SmallVec::<[usize; 8]>::new());
        for machine in self.candidates(job) {
            let saved = if machine == home { saved_at_home } else { 0.0 };
            let need = self.layout.need(machine, job);
            let contents = self.layout.machine(machine);
            if (need - contents.arrived.moved) as f64 >= best.0 + saved {
                continue;
            }
            self.offer(machine, largest_room, EJECTION_NOISE);
            if let Some(price) = self.cover.solve(need, best.0 + saved, EJECTION_STEPS) {
                best = (price - saved, machine, self.cover.chosen[..].into());
            }
            self.effort.spend(self.cover.steps);
        }
        let (_, machine, ejected) = best;
        ejected.into_iter().for_each(|other| self.lift(other));
        self.layout.put(job, machine);
        machine != NOWHERE
    }

    /// The job's home, the machines with the most room, and some at random.
    fn candidates(&mut self, job: usize) -> SmallVec<[usize; 16]> {
        let (size, home) = (self.instance.jobs[job].size, self.instance.jobs[job].home);
        let layout = &self.layout;
        let can_hold = |&machine: &usize| {
            self.destinations.allows(self.instance, machine)
                && (machine == home || size <= layout.room(machine) + layout.machine(machine).load)
        };
        let mut found = SmallVec::from_iter(Some(home).filter(|it| *it != NOWHERE && can_hold(it)));
        for shelf in layout.rooms().shelves(|zone| self.destinations.allows_zone(zone)).take(3) {
            let roomiest = shelf.iter().rev().take(DRAWN).map(|&(_, machine)| machine);
            found.extend(roomiest.filter(can_hold).take(TRIED));
        }
        let all = &self.active[self.instance.zones];
        let draws = (0..all.len().min(8 * DRAWN)).map(|_| all[self.random.index(all.len())]);
        let mut drawn = SmallVec::<[usize; DRAWN]>::from_iter(draws.filter(can_hold).take(DRAWN));
        if drawn.len() <= TRIED {
            let (early, late) = all.split_at(self.random.index(all.len()));
            drawn = late.iter().chain(early).copied().filter(can_hold).take(DRAWN).collect();
            self.effort.spend(2 * all.len());
        }
        self.effort.spend(8 * DRAWN);
        found.extend(drawn.iter().copied().take(TRIED));
        // Jobs that have arrived leave again at no cost.
        drawn.sort_by_key(|&machine| -layout.room(machine) - layout.machine(machine).arrived.moved);
        found.extend(drawn.into_iter().take(TRIED));
        found.sort_unstable_by_key(|&machine| (machine != home, -layout.room(machine), machine));
        found.dedup();
        found
    }

    /// Offers a machine's jobs to the cover, each at what ejecting it costs.
    fn offer(&mut self, machine: usize, largest_room: Units, noise: f64) {
        let priced = self.layout.machine(machine).jobs.iter().map(|&at| {
            let job = &self.instance.jobs[at];
            let mut share = if job.home == machine { 1.0 } else { SHARE_OF_AN_ARRIVAL };
            share += self.penalties[at];
            if job.size > largest_room {
                share += SHARE_IF_TOO_LARGE;
            }
            if noise > 0.0 {
                share += noise * self.random.fraction();
            }
            (at, job.size, share * (job.size as f64 + self.move_price))
        });
        self.cover.offer(priced);
    }
}
