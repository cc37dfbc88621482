//! The course of an annealing: the temperature falls, and each limit's price follows whether it is kept.

use super::guard::max_loads;
use super::step::Stepper;
use crate::rebalance::effort::Effort;
use crate::rebalance::measure::Units;
use crate::rebalance::sequence;

const EPOCHS: usize = 2000;
/// By so much an epoch a limit's price rises while it is passed, and otherwise falls.
const RISE: f64 = 0.01;
const FALL: f64 = 0.001;
/// Of the first price.
const LOWEST_PRICE: f64 = 0.1;
/// From this part of the steps on, all prices rise, by so much in all. Among many limits, one would
/// otherwise always be passed.
const ENDING: f64 = 0.85;
const TIGHTENING: f64 = 15.0;
/// The first and the last temperature, in typical costs.
const HOT: f64 = 0.1;
const COLD: f64 = 0.003;
/// The parts of the steps that begin with a job that moves, and with one of a machine that is too full.
const DRAWS_OF_MOVED: f64 = 0.65;
const DRAWS_OF_OVER: f64 = 0.25;
const JOBS_DRAWN: usize = 8;

/// What an annealing has found.
#[derive(Default)]
pub(super) struct Met {
    /// The cheapest that keep every limit, and have an order.
    pub places: Option<Vec<usize>>,
    pub saw_deadlock: bool,
}

pub(super) struct Schedule {
    pub steps: usize,
    /// What a job that moves costs, on average.
    pub typical_cost: f64,
}

impl Stepper<'_> {
    /// If it has found nothing when its steps are spent, it goes on for `overtime` as many again.
    pub fn meet(&mut self, schedule: &Schedule, overtime: f64, effort: &mut Effort) -> Met {
        let epochs = self.epochs(schedule);
        let speed = EPOCHS as f64 / epochs as f64;
        let (rise, fall) = (libm::exp(RISE * speed), libm::exp(-FALL * speed));
        let tightening = libm::pow(TIGHTENING, 1.0 / ((1.0 - ENDING) * epochs as f64));
        let floors = Vec::from_iter(self.board.cells.iter().map(|cell| cell.price * LOWEST_PRICE));
        let (mut best, mut least, mut saw_deadlock) = (None, f64::INFINITY, false);
        let instance = self.board.instance;
        let may_deadlock = self.guard.is_none()
            && max_loads(&self.board).iter().any(|&most| 0 < most && most < Units::MAX);
        for epoch in 0..(epochs as f64 * (1.0 + overtime)) as usize {
            let over = self.over();
            let cost = self.board.cost.at(self.move_price);
            if over.is_empty() && cost < least {
                if may_deadlock && sequence::order(instance, &self.board.places).is_none() {
                    saw_deadlock = true;
                    effort.spend(instance.jobs.len());
                } else {
                    (best, least) = (Some(self.moves()), cost);
                }
            }
            let progress = epoch as f64 / epochs as f64;
            if progress >= 1.0 && best.is_some() || least == 0.0 || effort.is_interrupted() {
                break;
            }
            let is_ending = progress.fract() > ENDING;
            let lap_begins = epoch > 0 && epoch % epochs == 0;
            let all = if is_ending {
                tightening
            } else if lap_begins {
                1.0 / TIGHTENING
            } else {
                1.0
            };
            for (cell, &floor) in self.board.cells.iter_mut().zip(&floors) {
                let own = match (cell.load > cell.limit, is_ending) {
                    (true, true) => rise * rise * rise,
                    (true, false) => rise,
                    (false, true) => 1.0,
                    (false, false) => fall,
                };
                cell.price = (cell.price * own * all).clamp(floor, floor * 1e12);
            }
            self.run_epoch(schedule, epochs, progress.fract(), &over, effort);
        }
        let places = best.map(|moves| {
            let mut places = instance.homes();
            moves.into_iter().for_each(|(job, machine)| places[job] = machine);
            places
        });
        Met { places: places.filter(|it| sequence::order(instance, it).is_some()), saw_deadlock }
    }

    /// With prices that stay. The budget's rises while it is all but spent.
    pub fn approach(&mut self, schedule: &Schedule, effort: &mut Effort) {
        let epochs = self.epochs(schedule);
        let (pace, least_move_price) = (libm::exp(30.0 / epochs as f64), self.move_price.max(1e-9));
        for epoch in 0..epochs {
            let progress = epoch as f64 / epochs as f64;
            let follow = |price: f64, least: f64, spent: f64, most: f64| match progress < 0.7
                && spent > 0.9 * most
            {
                true => price * pace,
                false => (price / pace).max(least),
            };
            let (cost, budget) = (self.board.cost, self.budget);
            self.cost_price = follow(self.cost_price, 1.0, cost.moved as f64, budget.moved as f64);
            self.move_price =
                follow(self.move_price, least_move_price, cost.moves as f64, budget.moves as f64);
            let over = self.over();
            self.run_epoch(schedule, epochs, progress, &over, effort);
            if effort.is_interrupted() {
                break;
            }
        }
    }

    /// Each looks at every limit and may look for an order, which must not take longer than its steps.
    fn epochs(&self, schedule: &Schedule) -> usize {
        (schedule.steps / (self.board.cells.len() / 4 + self.board.places.len() / 32 + 50))
            .clamp(50, EPOCHS)
    }

    fn over(&self) -> Vec<usize> {
        (0..self.board.stayers.len()).filter(|&machine| self.board.is_over(machine)).collect()
    }

    fn moves(&self) -> Vec<(usize, usize)> {
        let moved = self.board.moved.0.iter().map(|&job| job as usize);
        moved.map(|job| (job, self.board.places[job])).collect()
    }

    fn run_epoch(
        &mut self,
        schedule: &Schedule,
        epochs: usize,
        progress: f64,
        over: &[usize],
        effort: &mut Effort,
    ) {
        let temperature = schedule.typical_cost * HOT * libm::pow(COLD / HOT, progress);
        for _ in 0..schedule.steps / epochs {
            if let Some(job) = self.draw_job(over, progress > ENDING) {
                let slack = temperature * self.random.exponential();
                self.step(job, slack);
            }
            effort.spend(std::mem::take(&mut self.work));
            if effort.is_interrupted() {
                break;
            }
        }
    }

    /// One that moves already, one of a machine that is too full, or any.
    fn draw_job(&mut self, over: &[usize], is_ending: bool) -> Option<usize> {
        let (board, mut kind) = (&self.board, self.random.fraction());
        if is_ending && !over.is_empty() && self.random.index(2) == 0 {
            kind = DRAWS_OF_MOVED;
        }
        if kind < DRAWS_OF_MOVED && !board.moved.0.is_empty() {
            return Some(board.moved.0[self.random.index(board.moved.0.len())] as usize);
        }
        let is_over = kind < DRAWS_OF_MOVED + DRAWS_OF_OVER && !over.is_empty();
        let machine = match is_over {
            true => over[self.random.index(over.len())],
            false => self.random.index(board.stayers.len()),
        };
        // Large jobs first, or the many small ones that are drawn meanwhile would do it in more moves.
        let draws = if is_over && board.is_over(machine) { JOBS_DRAWN } else { 1 };
        self.cheapest_to_lift(machine, draws).map(|(job, _)| job)
    }
}
