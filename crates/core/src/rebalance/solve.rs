//! From an instance to each job's machine: the passes of a rebalance, and its proof.

use super::effort::Effort;
use super::exact::{self, Aim, EXACT_STEPS};
use super::instance::{Cost, Instance, Units};
use super::pass;
use super::spread::forced_jobs;
use super::targets::Targets;
use super::{Goal, bound, sequence};

/// What each stage of a pass may take.
const STEPS: u64 = 12_000_000;
const STEPS_PER_JOB: u64 = 300;
/// How often a plan that misses its targets is continued.
const MAX_PASSES: usize = 8;

pub(super) struct Solution {
    pub places: Vec<usize>,
    pub targets: Targets,
    pub is_cut_by_budget: bool,
    pub is_cut_by_time: bool,
}

/// A patient search starts again with more steps, for as long as it uses them up.
pub(super) fn solve(instance: &mut Instance, goal: &Goal, effort: &mut Effort) -> Solution {
    let mut steps = STEPS + STEPS_PER_JOB * instance.jobs.len() as u64;
    let mut end = effort.after(steps);
    let mut best = within_budget(instance, goal, steps, effort);
    while effort.is_patient && !effort.is_interrupted() && !effort.is_before(end) {
        steps = steps.saturating_mul(3);
        end = effort.after(steps);
        let next = within_budget(instance, goal, steps, effort);
        if next.shortfall(instance) < best.shortfall(instance) {
            best = next;
        }
    }
    best
}

fn within_budget(
    instance: &mut Instance,
    goal: &Goal,
    steps: u64,
    effort: &mut Effort,
) -> Solution {
    let budget = Cost {
        moved: goal.max_moved.map_or(Units::MAX, |size| instance.units_in(size)),
        moves: goal.max_moves.map_or(usize::MAX, |moves| moves as usize),
    };
    let (mut places, mut targets) = settle(instance, goal, steps, effort);
    let is_cut_by_budget = !instance.cost_of(&places).is_within(budget);
    if is_cut_by_budget {
        targets = Targets::new(instance, goal);
        places = pass::run(instance, &targets, budget, steps, effort);
    }
    Solution { places, targets, is_cut_by_budget, is_cut_by_time: effort.is_interrupted() }
}

/// Starts again from its own result until that moves nothing, as a second rebalance then will.
fn settle(
    instance: &mut Instance,
    goal: &Goal,
    steps: u64,
    effort: &mut Effort,
) -> (Vec<usize>, Targets) {
    let homes = instance.homes();
    let mut places = homes.clone();
    let mut targets = Targets::new(instance, goal);
    for passes in 0..MAX_PASSES {
        let next = pass::run(instance, &targets, Cost::UNLIMITED, steps, effort);
        instance.start_from(homes.iter().copied());
        if next == places || passes > 0 && sequence::order(instance, &next).is_none() {
            break;
        }
        places = next;
        instance.start_from(places.iter().copied());
        targets = Targets::new(instance, goal);
        if effort.is_interrupted() {
            break;
        }
    }
    instance.start_from(homes);
    (places, targets)
}

impl Solution {
    /// The jobs that still have to move, the worst load over its limit, and the cost. Less is better.
    fn shortfall(&self, instance: &Instance) -> (usize, u64, Cost) {
        let limits = instance.limits(&self.targets.fills);
        let loads = instance.loads(&self.places).0;
        let overshoots =
            loads.iter().zip(&limits).map(|(&load, &limit)| load as f64 / limit as f64);
        let worst = overshoots.filter(|ratio| ratio.is_finite()).fold(1.0, f64::max);
        let left = forced_jobs(instance, &self.places, &limits).len();
        (left, worst.to_bits(), instance.cost_of(&self.places))
    }

    /// Nothing brings every machine to its target, or to its present load, by moving less.
    pub fn lower_bound(&self, instance: &Instance, effort: &mut Effort) -> Units {
        let limits =
            instance.limits(&self.targets.fills).into_iter().zip(instance.loads(&self.places).0);
        let limits =
            Vec::from_iter(limits.map(|(limit, load)| limit.max(load) + instance.rounding_error()));
        let moved = instance.cost_of(&self.places).moved;
        let by_machines = bound::least_moved(instance, &limits, &self.places);
        if by_machines >= moved || !forced_jobs(instance, &self.places, &limits).is_empty() {
            return by_machines;
        }
        let aim =
            Aim { limits: &limits, budget: Cost { moved, ..Cost::UNLIMITED }, steps: EXACT_STEPS };
        exact::cheapest(instance, &aim, effort).least_moved.unwrap_or(by_machines)
    }
}
