//! The best balance there is, where the targets or the budget do not allow all.
//!
//! It lowers the machine that is furthest above its target, and lets others rise to just below it as far as their
//! ceilings allow. A machine that cannot be lowered by a trifle is left, and the next one has its turn.

use super::search::{Patience, Search};
use crate::rebalance::instance::NOWHERE;
use crate::rebalance::measure::Units;
use crate::rebalance::targets::TRIFLE;

/// A machine that stays above its target is not lowered by moving more than so many times as much.
const MOST_MOVED_PER_GAIN: f64 = 20.0;
/// By the end of its steps, the descent's trifle has doubled this often, which ends it.
const DOUBLINGS: f64 = 12.0;
const EJECTIONS: usize = 60;
const EXACT_STEPS: u64 = 100_000;

impl Search<'_, '_> {
    /// Takes about so many `steps`, and then a few rounds more.
    pub fn descend(&mut self, targets: &[f64], ceilings: &[Units], steps: u64) {
        let instance = self.instance;
        let forced_loads = instance.size().loads(self.layout.places());
        let under_ceilings = |fills: &[f64]| {
            let limits = instance.size().limits(fills).into_iter().zip(ceilings).zip(&forced_loads);
            Vec::from_iter(limits.map(|((limit, &ceiling), &load)| limit.min(ceiling.max(load))))
        };
        let limits = under_ceilings(targets);
        let start = self.effort.after(0);
        let mut open = self.active_machines().to_vec();
        let mut is_left = vec![false; targets.len()];
        let mut stride = f64::MAX;
        loop {
            let overshoot = |machine: usize| self.overshoot(machine, targets);
            let is_open = |&machine: &usize| {
                let contents = self.layout.machine(machine);
                !is_left[machine] && contents.load > limits[machine] && !contents.jobs.is_empty()
            };
            open.clear();
            open.extend(self.active_machines().iter().copied().filter(is_open));
            open.sort_by(|&a, &b| overshoot(b).total_cmp(&overshoot(a)));
            let Some(worst) = open.first().map(|&machine| overshoot(machine)) else { break };
            let trifle = self.trifle_after(self.effort.after(0) - start, steps);
            stride = stride.max(trifle).min(worst);
            let factor = libm::exp(worst - stride);
            let eased = Vec::from_iter(targets.iter().map(|target| target * factor));
            let is_last_try = stride <= trifle;
            let patience =
                Patience { ejections: EJECTIONS, end: start + steps, ceiling: f64::INFINITY };
            let stuck =
                self.lower_all(&open, &under_ceilings(&eased), &limits, is_last_try, patience);
            match stuck.first() {
                Some(_) if !is_last_try => stride /= 4.0,
                Some(_) => stuck.into_iter().for_each(|machine| is_left[machine] = true),
                None => stride *= 2.0,
            }
        }
        self.accept_loads(&limits);
    }

    /// The first half of the steps is at the finest.
    fn trifle_after(&self, spent: u64, steps: u64) -> f64 {
        let doublings = DOUBLINGS * (2.0 * spent as f64 / steps as f64 - 1.0).max(0.0);
        if self.effort.is_interrupted() { f64::MAX } else { TRIFLE * libm::exp2(doublings) }
    }

    /// Raises each limit to the machine's load, where that is more.
    pub fn accept_loads(&mut self, limits: &[Units]) {
        for (machine, &limit) in limits.iter().enumerate() {
            self.layout.set_limit(machine, limit.max(self.layout.machine(machine).load));
        }
        self.effort.spend(40 * limits.len());
    }

    /// The logarithm of its fill over its target.
    fn overshoot(&self, machine: usize, targets: &[f64]) -> f64 {
        let load = self.instance.size().measure.amount_of(self.layout.machine(machine).load);
        let fill = load / self.instance.machines[machine].capacity;
        libm::log(fill / targets[machine]).clamp(1e-12, 700.0)
    }

    /// Brings the `machines` within `limits`, and returns those that are stuck. Unless it
    /// `keeps_a_part`, the first of those ends and undoes the round.
    fn lower_all(
        &mut self,
        machines: &[usize],
        limits: &[Units],
        aims: &[Units],
        keeps_a_part: bool,
        patience: Patience,
    ) -> Vec<usize> {
        self.layout.commit();
        self.accept_loads(limits);
        let mut stuck = Vec::new();
        for &machine in machines {
            let contents = self.layout.machine(machine);
            let load = contents.load;
            if load <= limits[machine] {
                continue;
            }
            let movable: Units = contents.jobs.iter().map(|&it| self.instance.jobs[it].size).sum();
            self.layout.set_limit(machine, limits[machine].max(load - movable));
            if movable == 0 || !self.lower(machine, aims, patience) {
                self.layout.set_limit(machine, load);
                stuck.push(machine);
                if !keeps_a_part {
                    self.layout.undo_to(0);
                    break;
                }
            }
        }
        stuck
    }

    /// Unless that moves much for little. What it takes others above their `aims` is no gain.
    fn lower(&mut self, machine: usize, aims: &[Units], patience: Patience) -> bool {
        let mark = self.layout.mark();
        let (load, moved) = (self.layout.machine(machine).load, self.layout.cost().moved);
        if !self.lower_at_any_cost(machine, patience) {
            return false;
        }
        let over_aim = |at: usize| self.layout.machine(at).load as f64 / aims[at].max(1) as f64;
        let receivers =
            self.layout.changes_since(mark).iter().map(|&(job, _)| self.layout.places()[job]);
        let worst =
            receivers.filter(|&at| at != NOWHERE).map(over_aim).fold(over_aim(machine), f64::max);
        let gain = load as f64 - worst * aims[machine].max(1) as f64;
        let is_worth_it =
            worst <= 1.0 || (self.layout.cost().moved - moved) as f64 <= MOST_MOVED_PER_GAIN * gain;
        if !is_worth_it {
            self.give_up(mark);
        }
        is_worth_it
    }

    fn lower_at_any_cost(&mut self, machine: usize, patience: Patience) -> bool {
        let mark = self.layout.mark();
        for chooses_anew in [true, false] {
            if chooses_anew {
                self.recall(machine);
                self.lift_arrivals(machine);
            }
            let is_relieved = self.relieve(machine, 0.0);
            if is_relieved
                && self.layout.cost().is_within(self.budget)
                && self.repair(mark, patience)
            {
                return true;
            }
            self.give_up(mark);
            let contents = self.layout.machine(machine);
            if contents.departed.moves + contents.arrived.moves == 0 {
                break;
            }
        }
        self.effort.is_before(patience.end) && self.meet_exactly(EXACT_STEPS)
    }
}
