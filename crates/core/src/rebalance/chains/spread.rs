//! Placing by the least fill: for jobs that must move whatever the targets, and at the end for all
//! that move, since the search packs them tightly and their way costs the same anywhere.

use std::cmp::Reverse;

use super::search::{Patience, Search};
use crate::rebalance::exact::EXACT_STEPS;
use crate::rebalance::instance::Instance;
use crate::rebalance::measure::Units;

/// Of each zone's machines with the most room, so many are compared.
const COMPARED: usize = 3;
const EJECTIONS: usize = 100;

impl Search<'_, '_> {
    /// Moves those of the `forced` jobs that the rules, the hard limits and the budget let it.
    pub fn force(&mut self, forced: &[usize], levels: &[f64], steps: u64) {
        let end = self.effort.after(steps);
        self.measure_rooms_by(levels);
        let mut left = forced.to_vec();
        left.retain(|&job| !self.move_to_emptiest(job, levels, |_, _| true));
        let hard_limits = self
            .instance
            .machines
            .iter()
            .map(|it| it.max_load.min(self.instance.size().measure.total));
        self.accept_loads(&Vec::from_iter(hard_limits));
        for job in left {
            let mark = self.layout.mark();
            let is_late = self.effort.is_too_late_for(self.instance.replicas_of(job));
            if !is_late && self.layout.places()[job] == self.instance.jobs[job].home {
                self.lift(job);
                self.repair(mark, Patience { ejections: EJECTIONS, end, ceiling: f64::INFINITY });
            }
        }
        if forced.iter().any(|&job| self.layout.places()[job] == self.instance.jobs[job].home) {
            self.meet_exactly(EXACT_STEPS);
        }
    }

    /// Gives the jobs that move emptier machines, within the present limits.
    pub fn spread(&mut self, levels: &[f64]) {
        let instance = self.instance;
        let limits = self.layout.limits().to_vec();
        let has_moved = |&job: &usize| self.layout.places()[job] != instance.jobs[job].home;
        let mut moved = Vec::from_iter((0..instance.jobs.len()).filter(has_moved));
        moved.sort_by_key(|&job| Reverse(instance.jobs[job].size));
        self.measure_rooms_by(levels);
        for job in moved {
            let place = self.layout.places()[job];
            let now = self.layout.machine(place).load;
            let is_better = |machine: usize, load: Units| {
                load <= limits[machine]
                    && height(instance, levels, machine, load)
                        < height(instance, levels, place, now)
            };
            self.move_to_emptiest(job, levels, is_better);
        }
    }

    fn measure_rooms_by(&mut self, levels: &[f64]) {
        let limits = self.instance.size().limits(levels).into_iter().enumerate();
        limits.for_each(|(machine, limit)| self.layout.set_limit(machine, limit));
    }

    /// `accepts` is given a machine and its load with the job.
    fn move_to_emptiest(
        &mut self,
        job: usize,
        levels: &[f64],
        accepts: impl Fn(usize, Units) -> bool,
    ) -> bool {
        if self.effort.is_too_late_for(self.instance.replicas_of(job)) {
            return false;
        }
        self.focus(job);
        self.layout.update_rooms();
        let (instance, layout) = (self.instance, &self.layout);
        let size = instance.jobs[job].size;
        let load_with = |machine: usize| layout.machine(machine).load + size;
        let mut passed = 0;
        let can_take = |&machine: &usize| {
            machine != layout.places()[job]
                && self.destinations.allows(instance, machine)
                && load_with(machine) <= instance.machines[machine].max_load
        };
        let mut compared = smallvec::SmallVec::<[_; 16]>::new();
        for shelf in layout.rooms().shelves(|zone| self.destinations.allows_zone(zone)) {
            let machines = shelf.iter().rev().inspect(|_| passed += 1).map(|&(_, at)| at);
            compared.extend(machines.filter(can_take).take(COMPARED));
        }
        let rank = |&machine: &usize| {
            let height = height(instance, levels, machine, load_with(machine));
            (height.to_bits(), layout.machine(machine).count, machine)
        };
        let accepted = compared.into_iter().filter(|&machine| accepts(machine, load_with(machine)));
        let emptiest = accepted.min_by_key(rank);
        self.effort.spend(4 * passed);
        let Some(emptiest) = emptiest else { return false };
        let mark = self.layout.mark();
        self.layout.put(job, emptiest);
        let is_sound = self.is_sound(mark);
        if !is_sound {
            self.layout.undo_to(mark);
        }
        is_sound
    }
}

/// In proportion to the machine's fill with this load, over its level.
fn height(instance: &Instance, levels: &[f64], machine: usize, load: Units) -> f64 {
    load as f64 / (instance.machines[machine].capacity * levels[machine]).max(1e-280)
}
