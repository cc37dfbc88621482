//! The search for several resources, costs of their own, groups and pools: simulated annealing.
//!
//! To *meet* the targets, a machine may pass a limit at a price, which rises while it does. If that
//! fails, it *approaches* them from the homes: at fixed prices, and with no machine above its ceiling.

mod board;
mod greedy;
mod guard;
mod schedule;
mod step;

use super::effort::Effort;
use super::exact::{self, Aim, EXACT_STEPS};
use super::instance::{Cost, NOWHERE};
use super::measure::Units;
use super::replicas::forced_jobs;
use super::sequence;
use super::shortfall::shortfall;
use super::targets::{Task, least_makespans, usual_steps};
use board::Board;
use greedy::Evenness;
use guard::Guard;
use schedule::Schedule;
use step::Stepper;

/// A move must save this share of a typical move's cost to be worth making.
const MOVE_PRICE: f64 = 0.02;
/// What any excess counts for beside its own, in mean amounts.
const THRESHOLD: f64 = 0.1;
const FEWEST_STEPS: f64 = 2e5;
const STEPS_PER_MOVE: f64 = 4000.0;
/// Beyond these, the steps grow only with the jobs.
const AMPLE_STEPS: f64 = 1e6;
/// As a part of the usual steps.
const SHORT_RUN: f64 = 0.03;
/// How many times its steps a search goes on that has met nothing.
const OVERTIME: f64 = 3.0;
/// Where a target is missed, a move must take away an excess of at least a part in so many of it.
const WORTH: f64 = 5.0;
/// The size comes before the other resources.
const WORTH_OF_SIZE: f64 = 2.0 * WORTH;

/// By resource and machine.
type Limits = Vec<Vec<Units>>;

struct Annealing<'a, 'e> {
    task: &'a Task<'a>,
    effort: &'a mut Effort<'e>,
    forced: Vec<usize>,
}

/// Each job's machine.
pub(super) fn run(task: &Task, effort: &mut Effort) -> Vec<usize> {
    let instance = task.instance;
    let resources = 0..instance.resources.len();
    let limits = Vec::from_iter(resources.map(|at| task.limits(at)));
    let forced = forced_jobs(instance, &instance.homes(), &limits[0]);
    let mut annealing = Annealing { task, effort, forced };
    if annealing.forced.is_empty()
        && annealing.stepper(&limits, 1.0, 0).board.cells.iter().all(|it| it.load <= it.limit)
    {
        return instance.homes();
    }
    let places = annealing.search(&limits);
    annealing.even_out(places)
}

/// For a plan of the other search.
pub(super) fn even_out(task: &Task, places: Vec<usize>, effort: &mut Effort) -> Vec<usize> {
    Annealing { task, effort, forced: Vec::new() }.even_out(places)
}

impl<'a> Annealing<'a, '_> {
    fn search(&mut self, limits: &Limits) -> Vec<usize> {
        let (task, instance) = (self.task, self.task.instance);
        let (reachable, has_large_jobs) = self.reachable(limits);
        let aim = Aim { limits: &reachable, budget: task.budget, steps: 2 * EXACT_STEPS };
        let exact = exact::cheapest(instance, &aim, self.effort);
        // The time may be up before a target that cannot be met is given up.
        let stopgap = self.effort.is_patient.then(|| self.approach(limits, SHORT_RUN));
        let anneals = !exact.has_ended && task.budget == Cost::UNLIMITED;
        let met = Vec::from_iter(
            exact.places.into_iter().chain(anneals.then(|| self.meet(&reachable, false)).flatten()),
        );
        let is_done = |places: &Vec<usize>| forced_jobs(instance, places, &limits[0]).is_empty();
        let needs_no_more = !has_large_jobs && met.iter().any(is_done);
        let approached = (!needs_no_more).then(|| self.approach(limits, 0.5));
        let all = met.into_iter().chain(approached).chain(stopgap);
        all.min_by_key(|places| shortfall(instance, task.targets, places)).expect("one was tried")
    }

    /// With the limits raised that plainly cannot be kept, and whether a job was too large for all.
    fn reachable(&self, limits: &Limits) -> (Limits, bool) {
        let (instance, mut has_large_jobs) = (self.task.instance, false);
        let active =
            || (0..instance.machines.len()).filter(|&at| instance.machines[at].is_active());
        let raise = |(at, limits): (usize, &Vec<Units>)| {
            let (resource, mut limits) = (&instance.resources[at], limits.clone());
            let mut largest = vec![0; instance.pool_capacities.len()];
            let mut room = vec![0i128; largest.len()];
            for machine in active() {
                let pool = instance.machines[machine].pool as usize;
                largest[pool] = largest[pool].max(limits[machine]);
                room[pool] += i128::from(limits[machine]);
            }
            let mut staying = vec![0; limits.len()];
            for (job, &amount) in instance.jobs.iter().zip(&resource.amounts) {
                let Some(home) = instance.machines.get(job.home) else { continue };
                let is_large = !job.is_fixed && amount > largest[home.pool as usize];
                has_large_jobs |= is_large;
                if job.is_fixed || is_large {
                    staying[job.home] += amount;
                }
                if home.is_active() || !job.is_fixed {
                    room[home.pool as usize] -= i128::from(amount);
                }
            }
            if room.iter().any(|&room| room < 0) && !has_large_jobs {
                let least = least_makespans(instance, at);
                let eased = self.task.eased_ceilings(at);
                for machine in active().filter(|&it| room[instance.machines[it].pool as usize] < 0)
                {
                    let needed =
                        resource.measure.units_in(least[machine] * resource.capacities[machine]);
                    limits[machine] = limits[machine].max(needed.min(eased[machine]));
                }
            }
            limits.into_iter().zip(staying).map(|(limit, staying)| limit.max(staying)).collect()
        };
        (limits.iter().enumerate().map(raise).collect(), has_large_jobs)
    }

    /// With every job at home. An excess is charged `worth` times what moving so much usually costs.
    fn stepper(&self, limits: &Limits, worth: f64, seed: u64) -> Stepper<'a> {
        let instance = self.task.instance;
        let mut stepper = Stepper::new(Board::new(instance), seed);
        let (dimensions, jobs) = (stepper.board.dimensions, instance.jobs.len().max(1) as f64);
        let mean_cost = instance.costs.total.max(1) as f64 / jobs;
        let max_loads = guard::max_loads(&stepper.board);
        for (at, cell) in stepper.board.cells.iter_mut().enumerate() {
            let (machine, dimension) = (at / dimensions, at % dimensions);
            let mean = instance
                .resources
                .get(dimension)
                .map_or(1.0, |it| it.measure.total.max(1) as f64 / jobs);
            let is_of_groups = instance.spreads_groups && dimension == dimensions - 1;
            let limit = limits.get(dimension).map_or(Units::MAX, |limits| limits[machine]);
            let stays_too_full = cell.load.min(limit) > max_loads[at];
            stepper.is_closed[machine] |= stays_too_full;
            cell.limit = match instance.machines[machine].is_active() {
                false => Units::MAX,
                true if is_of_groups => 0,
                true if stays_too_full => limit,
                true => limit.min(max_loads[at]),
            };
            cell.price = worth * mean_cost / mean;
            cell.threshold = THRESHOLD * mean;
        }
        stepper
    }

    /// `pace` is the part of the usual steps that it gets.
    fn schedule(&self, stepper: &mut Stepper, pace: f64) -> Schedule {
        let (board, instance) = (&stepper.board, self.task.instance);
        let (mut moves, mut cost) = (board.moved.0.len() as f64, board.cost.moved as f64);
        for (machine, stayers) in board.stayers.iter().enumerate() {
            let excess = |cell: &board::Cell| {
                (cell.load - cell.limit).max(0) as f64 / cell.load.max(1) as f64
            };
            let part = board
                .cells_of(machine)
                .iter()
                .take(instance.resources.len())
                .map(excess)
                .fold(0.0, f64::max);
            let surplus = if instance.spreads_groups {
                board.cells_of(machine)[board.dimensions - 1].load
            } else {
                0
            };
            let own_moves = (part * stayers.0.len() as f64).ceil().max(surplus as f64);
            let costs = stayers.0.iter().map(|&job| instance.jobs[job as usize].cost as f64);
            moves += own_moves;
            cost += own_moves * costs.sum::<f64>() / stayers.0.len().max(1) as f64;
        }
        let typical_cost = (cost / moves.max(1.0)).max(1e-3);
        stepper.move_price = MOVE_PRICE * typical_cost;
        let patience = self.task.steps as f64 / usual_steps(instance) as f64;
        let most = AMPLE_STEPS + 4.0 * instance.jobs.len() as f64;
        let usual = (STEPS_PER_MOVE * moves + FEWEST_STEPS)
            .min(most)
            .min(50.0 * (instance.jobs.len() as f64).powi(2));
        // A step looks at each replica of its job.
        let pairs: usize = instance.replica_sets.iter().map(|set| set.len() * set.len()).sum();
        let usual = usual / (pairs as f64 / instance.jobs.len().max(1) as f64 / 16.0).max(1.0);
        Schedule { steps: (usual * patience * pace) as usize + 50, typical_cost }
    }

    /// A short run comes first, for a caller with little time. Moves that have no order are sought again
    /// under a guard.
    fn meet(&mut self, limits: &Limits, is_guarded: bool) -> Option<Vec<usize>> {
        let instance = self.task.instance;
        let runs = [(SHORT_RUN, 0.0), (1.0, OVERTIME)].into_iter().zip(0..);
        let found = Vec::from_iter(runs.map(|((pace, overtime), seed)| {
            let mut stepper = self.stepper(limits, 1.0, seed);
            stepper.guard = is_guarded.then(|| Guard::new(&stepper.board));
            let mut evenness = Evenness::new(instance, self.task.targets, &stepper.board.places);
            stepper.force(&self.forced, &mut evenness, self.effort);
            let schedule = self.schedule(&mut stepper, pace);
            stepper.meet(&schedule, overtime, self.effort)
        }));
        let saw_deadlock = found.iter().any(|met| met.saw_deadlock);
        match found.into_iter().filter_map(|met| met.places).min_by_key(|it| instance.cost_of(it)) {
            None if saw_deadlock => self.meet(limits, true),
            best => best,
        }
    }

    fn approach(&mut self, limits: &Limits, pace: f64) -> Vec<usize> {
        let instance = self.task.instance;
        let mut stepper = self.stepper(limits, WORTH, 0);
        stepper.guard = Some(Guard::new(&stepper.board));
        stepper.budget = self.task.budget;
        let mut evenness = Evenness::new(instance, self.task.targets, &stepper.board.places);
        if !stepper.force(&self.forced, &mut evenness, self.effort)
            && stepper.budget == Cost::UNLIMITED
        {
            let none = vec![vec![Units::MAX; instance.machines.len()]; limits.len()];
            let left = |places: &[usize]| forced_jobs(instance, places, &limits[0]).len();
            let fitted =
                self.fit_forced_jobs(&none).filter(|it| left(it) < left(&stepper.board.places));
            if let Some(places) = fitted {
                return places;
            }
        }
        let (board, guard) =
            (&mut stepper.board, stepper.guard.as_mut().expect("it was given one"));
        for resource in 0..limits.len() {
            let ceilings = self.task.eased_ceilings(resource);
            for (machine, ceiling) in ceilings.into_iter().enumerate() {
                let at = machine * board.dimensions + resource;
                let cell = &mut board.cells[at];
                guard.ceilings[at] = ceiling.max(cell.load);
                cell.curve = 10.0 / cell.limit.max(1) as f64;
                cell.threshold *= 2.0;
                cell.price *= if resource == 0 { WORTH_OF_SIZE / WORTH } else { 1.0 };
            }
        }
        let schedule = self.schedule(&mut stepper, pace);
        stepper.approach(&schedule, self.effort);
        stepper.board.places
    }

    /// Within the hard limits alone, where others must make room for them.
    fn fit_forced_jobs(&mut self, no_limits: &Limits) -> Option<Vec<usize>> {
        let mut stepper = self.stepper(no_limits, 1.0, 0);
        if self.task.instance.spreads_groups {
            let dimensions = stepper.board.dimensions;
            stepper
                .board
                .cells
                .chunks_mut(dimensions)
                .for_each(|it| it[dimensions - 1].limit = Units::MAX);
        }
        let mut evenness =
            Evenness::new(self.task.instance, self.task.targets, &stepper.board.places);
        stepper.force(&self.forced, &mut evenness, self.effort);
        let schedule = self.schedule(&mut stepper, 0.3);
        stepper.meet(&schedule, 0.0, self.effort).places
    }

    /// No machine passes its limit or its present load by that.
    fn even_out(&mut self, places: Vec<usize>) -> Vec<usize> {
        let (task, instance) = (self.task, self.task.instance);
        let limits = instance.resources.iter().enumerate().map(|(at, resource)| {
            let limits = task.limits(at).into_iter().zip(resource.loads(&places));
            limits.map(|(limit, load)| limit.max(load)).collect()
        });
        let mut stepper = self.stepper(&limits.collect(), 1.0, 0);
        for (job, &place) in places.iter().enumerate() {
            if place != NOWHERE && place != stepper.board.places[job] {
                stepper.board.lift(job);
                stepper.board.put(job, place);
                stepper.board.commit();
            }
        }
        stepper.even_out(&mut Evenness::new(instance, task.targets, &places), self.effort);
        let evened = stepper.board.places;
        if sequence::order(instance, &evened).is_some() { evened } else { places }
    }
}
