//! Makes a plan cheaper, by large neighbourhood search.
//!
//! A machine's *regret* is what its departures cost beyond the cheapest that would free it. One with
//! regret takes its jobs back, chooses anew, and the ejection search places what it gives up. A
//! result that is slightly worse is kept at first, as in threshold accepting.

use super::search::{Patience, RELIEF_STEPS, Search};
use crate::rebalance::exact::{self, Aim, EXACT_STEPS};
use crate::rebalance::instance::Cost;

/// The search ends once all regret is this share of the cost.
const NEGLIGIBLE: f64 = 0.0005;
/// How much worse a result may be at first, in typical moves.
const THRESHOLD: f64 = 0.3;
/// So many other machines may choose anew with the one.
const MAX_OTHERS: usize = 3;
const EJECTIONS: usize = 40;
const NOISES: [f64; 4] = [0.0, 0.02, 0.1, 0.5];

impl Search<'_, '_> {
    /// Takes about so many `steps`, and keeps every machine within its limit.
    pub fn improve(&mut self, steps: u64) {
        if self.layout.cost().moves > 0 && !self.improve_exactly() {
            self.lessen_regret(steps);
        }
    }

    /// Returns whether the exact search came to its end.
    fn improve_exactly(&mut self) -> bool {
        let budget = Cost { moved: self.layout.cost().moved, ..self.budget };
        let aim = Aim { limits: &[self.layout.limits().to_vec()], budget, steps: EXACT_STEPS };
        let finding = exact::cheapest(self.instance, &aim, self.effort);
        let is_cheaper =
            |it: &Vec<usize>| self.instance.cost_of(it).at(self.move_price) < self.total_cost();
        if let Some(places) = finding.places.filter(is_cheaper) {
            self.layout.put_all(&places);
        }
        finding.least_moved == Some(self.layout.cost().moved)
    }

    fn lessen_regret(&mut self, steps: u64) {
        let (start, end) = (self.effort.after(0), self.effort.after(steps));
        let ideals = self.ideal_costs();
        let typical = self.total_cost() / self.layout.cost().moves.max(1) as f64;
        let mut best = self.total_cost();
        self.layout.commit();
        while self.effort.is_before(end) {
            let regret = |&machine: &usize| {
                self.layout.machine(machine).departed.at(self.move_price) - ideals[machine]
            };
            let has_regret = |machine: &usize| regret(machine) > 0.25 * self.move_price;
            let mut wasteful = Vec::from_iter((0..ideals.len()).filter(has_regret));
            if wasteful.iter().map(regret).sum::<f64>() <= NEGLIGIBLE * best {
                break;
            }
            self.effort.spend(2 * ideals.len());
            self.random.shuffle(&mut wasteful);
            for machine in wasteful {
                if !self.effort.is_before(end) {
                    break;
                }
                let left = (end - self.effort.after(0)) as f64 / (end - start) as f64;
                let threshold = THRESHOLD * typical * left * left;
                let draw = self.random.fraction();
                self.choose_anew(machine, draw * draw * threshold, typical, end);
                if self.total_cost() <= best {
                    best = self.total_cost();
                    self.layout.commit();
                }
            }
        }
        self.layout.undo_to(0);
    }

    fn choose_anew(&mut self, machine: usize, threshold: f64, typical: f64, end: u64) {
        let mark = self.layout.mark();
        let acceptable = self.total_cost() + threshold;
        let mut machines = vec![machine];
        for _ in 0..self.random.index(MAX_OTHERS + 1) {
            let other = self.neighbour_of(machine);
            machines.extend(Some(other).filter(|other| !machines.contains(other)));
        }
        let noise = NOISES[self.random.index(NOISES.len())];
        machines.iter().for_each(|&machine| self.recall(machine));
        machines.iter().for_each(|&machine| self.lift_arrivals(machine));
        let ceiling = acceptable + typical;
        let patience = Patience { ejections: EJECTIONS, end, ceiling };
        let is_better = machines.iter().all(|&machine| self.relieve(machine, noise))
            && self.total_cost() <= ceiling
            && self.repair(mark, patience)
            && self.total_cost() <= acceptable;
        if !is_better {
            self.give_up(mark);
        }
    }

    /// An active machine in its zone, if a few tries find one.
    fn neighbour_of(&mut self, machine: usize) -> usize {
        let mut other = machine;
        for _ in 0..3 {
            let at = self.random.index(self.active_machines().len());
            other = self.active_machines()[at];
            if self.instance.zone_of(other) == self.instance.zone_of(machine) {
                break;
            }
        }
        other
    }

    /// What each machine's departures would cost if they all found room.
    fn ideal_costs(&mut self) -> Vec<f64> {
        let ideal = |machine: usize| {
            let contents = self.layout.machine(machine);
            let now = contents.departed.at(self.move_price);
            let excess =
                self.layout.excess(machine) + contents.departed.moved - contents.arrived.moved;
            if now == 0.0 || !self.instance.machines[machine].is_active() {
                return now;
            } else if excess <= 0 {
                return 0.0;
            }
            let size = |job: usize| self.instance.jobs[job].size;
            let priced = |&job: &usize| (job, size(job), size(job) as f64 + self.move_price);
            self.cover.offer(contents.residents.iter().map(priced));
            let cheaper = self.cover.solve(excess, now, RELIEF_STEPS);
            self.effort.spend(self.cover.steps);
            cheaper.unwrap_or(now)
        };
        (0..self.instance.machines.len()).map(ideal).collect()
    }
}
