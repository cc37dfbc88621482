//! From an instance to each job's machine: the passes of a rebalance, and its proof.

use super::effort::Effort;
use super::exact::{self, Aim, EXACT_STEPS};
use super::groups::Groups;
use super::instance::{Cost, Instance};
use super::measure::Units;
use super::replicas::forced_jobs;
use super::shortfall::shortfall;
use super::targets::{Ceilings, Targets, Task, usual_steps};
use super::{Goal, annealing, bound, chains, relaxation, sequence};

/// How often a plan that misses its targets is continued, where a pass is quick and where it is not.
const MAX_PASSES: usize = 8;
const MAX_SLOW_PASSES: usize = 3;

pub(super) struct Solution {
    pub places: Vec<usize>,
    /// By resource.
    pub targets: Vec<Targets>,
    pub is_cut_by_budget: bool,
    pub is_cut_by_time: bool,
}

pub(super) struct Solver<'a, 'e> {
    pub instance: &'a mut Instance,
    pub goal: &'a Goal,
    /// The caller's target in each resource.
    pub given: Vec<Option<f64>>,
    pub effort: &'a mut Effort<'e>,
}

impl Solver<'_, '_> {
    /// A patient search starts again with more steps, for as long as it uses them up.
    pub fn solve(&mut self) -> (Solution, Ceilings) {
        let targets = self.targets();
        let limits = self.instance.size().limits(&targets[0].fills);
        let forced = forced_jobs(self.instance, &self.instance.homes(), &limits);
        let ceilings = Ceilings::new(self.instance, !forced.is_empty());
        let mut steps = usual_steps(self.instance);
        let mut end = self.effort.after(steps);
        let mut best = self.within_budget(&targets, &ceilings, steps);
        // An annealing has no end of its own, and gains from every step.
        let anneals = !self.instance.is_plain && !self.instance.is_small();
        let anneals = anneals && best.places != self.instance.homes();
        while self.effort.is_patient
            && !self.effort.is_interrupted()
            && (anneals || !self.effort.is_before(end))
        {
            steps = steps.saturating_mul(3);
            end = self.effort.after(steps);
            let next = self.within_budget(&targets, &ceilings, steps);
            let shortfall = |it: &Solution| shortfall(self.instance, &it.targets, &it.places);
            if shortfall(&next) < shortfall(&best) {
                best = next;
            }
        }
        (best, ceilings)
    }

    fn targets(&self) -> Vec<Targets> {
        Targets::of_all(self.instance, self.goal, &self.given)
    }

    fn pass(
        &mut self,
        targets: &[Targets],
        ceilings: &Ceilings,
        budget: Cost,
        steps: u64,
    ) -> Vec<usize> {
        let task = Task { instance: self.instance, targets, ceilings, budget, steps };
        if !task.instance.is_plain {
            return annealing::run(&task, self.effort);
        }
        let places = chains::run(&task, self.effort);
        // Chains go by size alone, and would send all empty jobs to one machine.
        let light =
            task.instance.size().measure.total / task.instance.jobs.len().max(1) as Units / 1000;
        let jobs = task.instance.jobs.iter().zip(&places);
        let light_arrivals = jobs.filter(|&(job, &place)| job.home != place && job.size <= light);
        let counts = task.instance.counts(&Vec::from_iter(light_arrivals.map(|(_, &place)| place)));
        match counts.into_iter().any(|count| count > 2) {
            true => annealing::even_out(&task, places, self.effort),
            false => places,
        }
    }

    fn within_budget(&mut self, first: &[Targets], ceilings: &Ceilings, steps: u64) -> Solution {
        let most_units = |most: f64| self.instance.costs.most_units(most, |it| it <= most);
        let budget = Cost {
            moved: self.goal.max_moved.map_or(Units::MAX, most_units),
            moves: self.goal.max_moves.map_or(usize::MAX, |moves| moves as usize),
        };
        let (mut places, mut targets) = self.settle(first, ceilings, steps);
        let is_cut_by_budget = !self.instance.cost_of(&places).is_within(budget);
        if is_cut_by_budget {
            targets = first.to_vec();
            places = self.pass(first, ceilings, budget, steps);
        }
        Solution { places, targets, is_cut_by_budget, is_cut_by_time: self.effort.is_interrupted() }
    }

    /// Starts again from its own result until that moves nothing, as a second rebalance then will.
    fn settle(
        &mut self,
        first: &[Targets],
        ceilings: &Ceilings,
        steps: u64,
    ) -> (Vec<usize>, Vec<Targets>) {
        let homes = self.instance.homes();
        let (mut places, mut targets) = (homes.clone(), first.to_vec());
        let is_quick = self.instance.is_plain && self.instance.jobs.len() <= 20_000
            || self.instance.is_small();
        for passes in 0..if is_quick { MAX_PASSES } else { MAX_SLOW_PASSES } {
            let next = self.pass(&targets, ceilings, Cost::UNLIMITED, steps);
            self.instance.start_from(homes.iter().copied());
            if next == places || passes > 0 && sequence::order(self.instance, &next).is_none() {
                break;
            }
            places = next;
            self.instance.start_from(places.iter().copied());
            targets = self.targets();
            if self.effort.is_interrupted() {
                break;
            }
        }
        self.instance.start_from(homes);
        (places, targets)
    }
}

impl Solution {
    /// Nothing brings every machine to its target, or to its present load, by moving less.
    pub fn lower_bound(&self, instance: &Instance, effort: &mut Effort) -> Units {
        let limits = instance.resources.iter().zip(&self.targets).map(|(resource, targets)| {
            let limits =
                resource.limits(&targets.fills).into_iter().zip(resource.loads(&self.places));
            Vec::from_iter(limits.map(|(limit, load)| limit.max(load) + resource.measure.error))
        });
        let limits = Vec::from_iter(limits);
        let moved = instance.cost_of(&self.places).moved;
        let mut by_machines = bound::least_moved(instance, &limits, &self.places, effort);
        if !instance.is_plain && (by_machines as f64) < 0.95 * moved as f64 {
            by_machines =
                by_machines.max(relaxation::least_moved(instance, &limits, &self.places, effort));
        }
        let is_in_order = || {
            forced_jobs(instance, &self.places, &limits[0]).is_empty()
                && Groups::new(instance, &self.places).surpluses(instance).is_empty()
        };
        if by_machines >= moved || !instance.is_small() || !is_in_order() {
            return by_machines;
        }
        let aim =
            Aim { limits: &limits, budget: Cost { moved, ..Cost::UNLIMITED }, steps: EXACT_STEPS };
        exact::cheapest(instance, &aim, effort).least_moved.unwrap_or(by_machines)
    }
}
