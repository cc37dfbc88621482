//! The search for jobs that have only a size: knapsacks, and chains of ejections.
//!
//! It tries to meet all targets at once, and otherwise descends towards them. It then makes the moves
//! cheaper, and spreads the jobs that move.

mod cover;
mod descent;
mod improve;
mod layout;
mod order;
mod rooms;
mod search;
mod spread;

use super::effort::Effort;
use super::exact::EXACT_STEPS;
use super::instance::Cost;
use super::measure::Units;
use super::replicas::forced_jobs;
use super::targets::Task;
use search::{Patience, Search};

/// A move must save this share of a typical move's size to be worth making.
const MOVE_PRICE: f64 = 0.045;

/// Each job's machine.
pub(super) fn run(task: &Task, effort: &mut Effort) -> Vec<usize> {
    let Task { instance, budget, steps, .. } = *task;
    let (homes, targets) = (instance.homes(), &task.targets[0]);
    let limits = task.limits(0);
    let forced = forced_jobs(instance, &homes, &limits);
    let loads = instance.size().loads(&homes);
    if forced.is_empty() && loads.iter().zip(&limits).all(|(load, limit)| load <= limit) {
        return homes;
    }
    let mut search = Search::new(instance, &limits, budget, effort);
    let usual_price = MOVE_PRICE * search.typical_move(&forced);
    search.move_price = usual_price;
    let is_met = budget == Cost::UNLIMITED && search.meet_at_once(&forced, steps)
        || search.meet_exactly(EXACT_STEPS);
    if !is_met {
        if budget.moves != usize::MAX {
            let total = instance.size().measure.total;
            search.move_price = budget.moved.min(total) as f64 / budget.moves.max(1) as f64;
        }
        search.force(&forced, &targets.levels, steps);
        search.descend(&targets.within_reach(), &task.eased_ceilings(0), 2 * steps);
        search.move_price = usual_price;
    }
    search.improve(steps);
    search.spread(&targets.levels);
    search.layout.places().to_vec()
}

impl Search<'_, '_> {
    /// The mean size of the jobs that would move if all found room.
    fn typical_move(&self, forced: &[usize]) -> f64 {
        let size_of = |&job: &usize| self.instance.jobs[job].size;
        let mut size: f64 = forced.iter().map(size_of).sum::<Units>() as f64;
        let mut count = forced.len();
        for &machine in self.active_machines().iter().filter(|&&it| self.layout.excess(it) > 0) {
            let mut excess = self.layout.excess(machine);
            let mut sizes =
                Vec::from_iter(self.layout.machine(machine).residents.iter().map(size_of));
            sizes.sort_unstable();
            while let Some(largest) = sizes.pop().filter(|_| excess > 0) {
                size += largest.min(excess) as f64;
                count += 1;
                excess -= largest;
            }
        }
        size.max(1.0) / count.max(1) as f64
    }

    /// Lifts all that must move and all excess, and places it together.
    fn meet_at_once(&mut self, forced: &[usize], steps: u64) -> bool {
        forced.iter().for_each(|&job| self.lift(job));
        let machines = self.active_machines().to_vec();
        if !machines.into_iter().all(|machine| self.relieve(machine, 0.0)) {
            self.give_up(0);
            return false;
        }
        let ejections = 200 + 50 * self.instance.jobs.len();
        self.repair(
            0,
            Patience { ejections, end: self.effort.after(steps), ceiling: f64::INFINITY },
        )
    }
}
