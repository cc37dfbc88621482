//! Placing by the least fill: for jobs that must move whatever the targets, and at the end for all
//! that move, whose way costs the same anywhere.

use super::step::Stepper;
use crate::rebalance::effort::Effort;
use crate::rebalance::instance::Instance;
use crate::rebalance::targets::Targets;

/// Of more machines, so many are compared, unless none of them will do.
const COMPARED: usize = 48;

/// Says how a job would add to the sum of the squares of a machine's fills, each over its level. The
/// number of jobs counts as one of those, so that jobs that weigh little do not pile up.
pub(super) struct Evenness {
    /// By machine: 1 over its load in a perfect balance for each resource, and then for jobs.
    weights: Vec<Vec<f64>>,
    counts: Vec<usize>,
}

/// Beside a resource's.
const WEIGHT_OF_COUNTS: f64 = 0.1;

impl Evenness {
    pub fn new(instance: &Instance, targets: &[Targets], places: &[usize]) -> Self {
        let jobs_per_capacity =
            instance.jobs.len() as f64 / instance.pool_capacities.iter().sum::<f64>();
        let weights_of = |(at, machine): (usize, &crate::rebalance::instance::Machine)| {
            let volumes = instance.resources.iter().zip(targets).map(|(resource, targets)| {
                targets.levels[at] * resource.capacities[at] / resource.measure.amount_of(1)
            });
            let volumes = volumes.chain([jobs_per_capacity * machine.capacity]);
            volumes.map(|volume| 1.0 / volume.max(1e-100)).collect()
        };
        let weights = instance.machines.iter().enumerate().map(weights_of).collect();
        Self { weights, counts: instance.counts(places) }
    }

    /// Of a lifted job.
    fn rise(&self, stepper: &Stepper, job: usize, machine: usize) -> f64 {
        let (board, weights) = (&stepper.board, &self.weights[machine]);
        let (of_jobs, of_resources) = weights.split_last().expect("there is one for jobs");
        let parts = of_resources.iter().zip(board.cells_of(machine)).zip(board.amounts_of(job));
        let shares = board.instance.resources.iter().map(|it| 1.0 / it.measure.total.max(1) as f64);
        let rises = parts.zip(shares).map(|(((weight, cell), &amount), share)| {
            amount as f64 * share * (cell.load + amount) as f64 * weight
        });
        let by_count = (self.counts[machine] + 1) as f64 * of_jobs / board.places.len() as f64;
        rises.sum::<f64>() + WEIGHT_OF_COUNTS * by_count
    }
}

impl Stepper<'_> {
    /// Moves those of the `forced` jobs that the rules, the guard and the budget let it, and returns
    /// whether that was all. A limit is passed before a group is gathered.
    pub fn force(
        &mut self,
        forced: &[usize],
        evenness: &mut Evenness,
        effort: &mut Effort,
    ) -> bool {
        let mut left = 0;
        for &job in forced {
            let is_late = effort.is_too_late_for(self.board.instance.replicas_of(job));
            let is_moved = !is_late
                && [COMPARED, usize::MAX].into_iter().any(|most| {
                    self.move_to_best(job, most, evenness, |stepper, machine| {
                        let board = &stepper.board;
                        let gathers = !board.groups.has_room(board.instance, job, machine);
                        let passes = board.charge_with(job, machine, 1) > 0.0;
                        let may = !board.groups.is_at_limit(board.instance, job, machine);
                        (may && (!gathers || most > COMPARED)).then_some((gathers, passes))
                    })
                });
            left += usize::from(!is_moved);
            effort.spend(std::mem::take(&mut self.work));
        }
        left == 0
    }

    /// Gives the jobs that move emptier machines, within the limits.
    pub fn even_out(&mut self, evenness: &mut Evenness, effort: &mut Effort) {
        let instance = self.board.instance;
        for job in self.board.moved.0.clone().into_iter().map(|job| job as usize) {
            if effort.is_too_late_for(instance.replicas_of(job)) {
                continue;
            }
            let place = self.board.places[job];
            self.move_to_best(job, COMPARED, evenness, |stepper, machine| {
                let board = &stepper.board;
                let has_room = board.groups.has_room(instance, job, machine)
                    && !(instance.spreads_groups
                        && board.groups.is_at_share(instance, job, machine));
                let fits = || board.charge_with(job, machine, 1) == 0.0;
                (machine == place || has_room && fits())
                    .then_some((machine != instance.jobs[job].home, false))
            });
            effort.spend(std::mem::take(&mut self.work));
        }
    }

    /// Compares its own machine and up to `most` others: by their `rank`, and then by evenness.
    fn move_to_best(
        &mut self,
        job: usize,
        most: usize,
        evenness: &mut Evenness,
        rank: impl Fn(&Self, usize) -> Option<(bool, bool)>,
    ) -> bool {
        let (from, count) = (self.board.places[job], self.machines_for(job).len());
        let mut compared = match count <= most {
            true => self.machines_for(job).to_vec(),
            false => Vec::from_iter((0..most).map(|_| {
                let at = self.random.index(count);
                self.machines_for(job)[at]
            })),
        };
        self.work += 10 * compared.len();
        compared.extend(evenness.counts.get(from).map(|_| from));
        evenness.counts.get_mut(from).into_iter().for_each(|count| *count -= 1);
        self.board.lift(job);
        self.focus(job);
        let allowed = compared.into_iter().filter(|&machine| self.allows(job, machine));
        let mut ranked = Vec::from_iter(allowed.filter_map(|machine| {
            Some((rank(self, machine)?, evenness.rise(self, job, machine).to_bits(), machine))
        }));
        self.board.undo();
        ranked.sort_unstable();
        let is_moved = ranked.into_iter().any(|(.., machine)| {
            self.board.lift(job);
            self.board.put(job, machine);
            self.conclude()
        });
        evenness.counts.get_mut(self.board.places[job]).into_iter().for_each(|count| *count += 1);
        is_moved
    }
}
