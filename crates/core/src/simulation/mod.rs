//! Algorithms side by side on one job set, in its given order and in seeded shuffles.

pub mod buffer;
mod instances;
mod whole_list;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde::Serialize;

pub use instances::Instance;

use crate::model::{
    Algorithm, InitialLoads, Invalid, Params, Random, Size, ValidParams, invalid, named_enum, ratio,
};
use crate::offline::{self, Budget, Problem};
use crate::online::Scheduler;
use crate::report::SEARCH_STEPS;

/// The most (jobs + m) × trials × algorithms that one request may ask for.
pub const MAX_WORK: u64 = 200_000_000;
pub const DEFAULT_TRIALS: u32 = 100;
pub const MAX_TRIALS: u64 = 100_000;

named_enum! {
    /// An algorithm, with the hint that it is given. `light-load` gets the true total. `plan`
    /// and `queue` know all sizes in advance; a queue's workers are equal and have no start-up.
    /// `reordering-buffer` holds 3m jobs back, and runs only when it is named.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum Contender {
        Adaptive = "adaptive",
        AdaptiveRandomOrder = "adaptive+random_order",
        AdaptiveTotalSize = "adaptive+total_size",
        Greedy = "greedy",
        LightLoad = "light-load",
        LightLoadRom = "light-load-rom",
        LightLoadRomMax = "light-load-rom-max",
        Secretary = "secretary",
        Plan = "plan",
        Queue = "queue",
        FleischerWahl = "fleischer-wahl",
        ReorderingBuffer = "reordering-buffer",
    }
}

impl Contender {
    /// Those that run unless others are asked for.
    pub fn usual(has_durations: bool, has_initial_loads: bool) -> Vec<Self> {
        let is_usual = |one: &Self| match one {
            _ if has_initial_loads && !one.takes_initial_loads() => false,
            Self::Plan | Self::Queue => has_durations,
            Self::ReorderingBuffer => false,
            _ => true,
        };
        Self::ALL.iter().copied().filter(is_usual).collect()
    }

    fn takes_initial_loads(self) -> bool {
        matches!(
            self,
            Self::Adaptive | Self::AdaptiveRandomOrder | Self::AdaptiveTotalSize | Self::Greedy
        )
    }

    fn takes_delta(self) -> bool {
        matches!(self, Self::Secretary | Self::LightLoadRom)
    }

    fn params(self, m: u32, sizes: &[Size], delta: Option<f64>) -> Params {
        let mut params = Params::new(m);
        params.delta = delta.filter(|_| self.takes_delta());
        params.n = Some(sizes.len() as u32);
        params.algorithm = self.name().parse().unwrap_or(Algorithm::Adaptive);
        params.random_order = self == Self::AdaptiveRandomOrder;
        if matches!(self, Self::AdaptiveTotalSize | Self::LightLoad) {
            params.total_size = Some(total_size(sizes.iter().copied()));
        }
        params
    }
}

/// A sum as `total_size` takes it: rounding must not lift it past that field's limit.
pub fn total_size(sizes: impl Iterator<Item = Size>) -> f64 {
    sizes.fold(0.0, |sum, size| sum + size.get()).min(1e22)
}

/// Each algorithm's makespan over the lower bound.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = Simulation))]
pub struct Outcome {
    /// The best proved bound on the offline optimum.
    pub lower_bound: f64,
    pub jobs: u32,
    pub trials: u32,
    pub seed: u64,
    pub results: Vec<Ratios>,
}

/// One algorithm's ratio in the given order, and over the shuffles. Percentiles are nearest-rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(as = SimulationRow))]
pub struct Ratios {
    pub algorithm: Contender,
    pub given_order_ratio: f64,
    pub mean_ratio: f64,
    pub p50_ratio: f64,
    pub p95_ratio: f64,
    pub max_ratio: f64,
    /// For `secretary`: the share of the shuffles in which its strategy failed, and it fell back.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub failed_share: Option<f64>,
}

pub struct Simulation<'a> {
    pub m: u32,
    pub sizes: &'a [Size],
    /// What the jobs really take, where `sizes` are estimates.
    pub durations: Option<&'a [Size]>,
    pub contenders: &'a [Contender],
    pub trials: u32,
    pub seed: u64,
    /// For the contenders that have a margin.
    pub delta: Option<f64>,
    pub initial_loads: Option<&'a [Size]>,
}

/// The most trials that stay within [`MAX_WORK`].
///
/// `fleischer-wahl` is free beside others, so that a request which names none keeps its limit.
pub fn affordable_trials(m: u32, jobs: u64, contenders: &[Contender]) -> u64 {
    let free = usize::from(contenders.contains(&Contender::FleischerWahl));
    MAX_WORK / (jobs + u64::from(m)) / (contenders.len() - free).max(1) as u64
}

impl<'a> Simulation<'a> {
    /// On exact sizes and empty machines.
    pub fn new(
        m: u32,
        sizes: &'a [Size],
        contenders: &'a [Contender],
        trials: u32,
        seed: u64,
    ) -> Self {
        Self {
            m,
            sizes,
            durations: None,
            contenders,
            trials,
            seed,
            delta: None,
            initial_loads: None,
        }
    }

    fn checked_initial_loads(&self) -> Result<InitialLoads, Invalid> {
        let Some(loads) = self.initial_loads else { return Ok(InitialLoads::default()) };
        if let Some(other) = self.contenders.iter().find(|it| !it.takes_initial_loads()) {
            return Err(invalid!(
                "initial_loads: only greedy and adaptive take them, and {other} does not"
            ));
        }
        InitialLoads::new(&Params::new(self.m), loads.into())
    }

    /// `proceed` is called after each order of the jobs, `trials + 1` times, and can call it off.
    /// The outcome does not depend on `threads`.
    pub fn run(
        &self,
        threads: usize,
        proceed: impl Fn() -> bool + Sync,
    ) -> Result<Outcome, Invalid> {
        let m = self.m;
        let sizes = self.sizes;
        let durations = self.durations.unwrap_or(self.sizes);
        if durations.len() != sizes.len() {
            let sizes = sizes.len();
            let durations = durations.len();
            return Err(invalid!(
                "durations: expected one for each of the {sizes} sizes, got {durations}"
            ));
        }
        if self.delta.is_some() && !self.contenders.iter().any(|it| it.takes_delta()) {
            return Err(invalid!(
                "delta: only secretary and light-load-rom take it, and neither runs"
            ));
        }
        let initial_loads = self.checked_initial_loads()?;
        let problem = Problem { m, sizes: durations, initial_loads: initial_loads.as_slice() };
        let lower_bound =
            offline::improve(problem, None, Budget::steps(SEARCH_STEPS)).0.lower_bound;
        let methods = self.contenders.iter().map(|contender| {
            Ok(match contender {
                Contender::Plan => Method::InAnyOrder(whole_list::plan(m, sizes, durations)?),
                Contender::Queue => Method::InAnyOrder(whole_list::queue(m, sizes, durations)),
                Contender::ReorderingBuffer => Method::Buffered(buffer::Staircase::new(m)),
                online => Method::Online(online.params(m, sizes, self.delta).validated()?),
            })
        });
        let methods = methods.collect::<Result<Vec<_>, Invalid>>()?;
        let orders = in_parallel(self.trials + 1, threads, |order| {
            // Order 0 is the given one; order i is shuffled by stream i of the seed.
            let arranged = |given: &[Size]| {
                let mut sizes = given.to_vec();
                if order > 0 {
                    Random::new(self.seed, order.into()).shuffle(&mut sizes);
                }
                sizes
            };
            let sizes = arranged(sizes);
            let durations = self.durations.map(arranged);
            let ends =
                methods.iter().map(|it| it.run(&sizes, durations.as_deref(), &initial_loads));
            Some(Vec::from_iter(ends)).filter(|_| proceed())
        });
        let orders = orders.ok_or_else(|| invalid!("the simulation was called off"))?;
        let results = self.contenders.iter().enumerate().map(|(column, &contender)| {
            summarise(contender, lower_bound, &Vec::from_iter(orders.iter().map(|row| row[column])))
        });
        let jobs = self.sizes.len() as u32;
        let results = results.collect();
        Ok(Outcome { lower_bound, jobs, trials: self.trials, seed: self.seed, results })
    }
}

enum Method {
    Online(ValidParams),
    Buffered(buffer::Staircase),
    /// With this makespan.
    InAnyOrder(f64),
}

/// Of one algorithm in one order.
#[derive(Clone, Copy)]
struct End {
    makespan: f64,
    has_failed: Option<bool>,
}

impl Method {
    fn run(&self, sizes: &[Size], durations: Option<&[Size]>, initial_loads: &InitialLoads) -> End {
        let durations = durations.unwrap_or(sizes);
        match self {
            Self::InAnyOrder(makespan) => End { makespan: *makespan, has_failed: None },
            Self::Buffered(staircase) => {
                let machines = staircase.schedule(sizes).into_iter();
                End {
                    makespan: whole_list::makespan(staircase.m(), machines, durations),
                    has_failed: None,
                }
            }
            Self::Online(params) => {
                let mut scheduler = Scheduler::start_from(params, initial_loads);
                let mut loads = scheduler.loads().to_vec();
                for (&size, duration) in sizes.iter().zip(durations) {
                    loads[scheduler.place(size).machine as usize] += duration.get();
                }
                End {
                    makespan: loads.into_iter().fold(0.0, f64::max),
                    has_failed: scheduler.has_failed(),
                }
            }
        }
    }
}

/// The first of `ends` is that of the given order.
fn summarise(algorithm: Contender, lower_bound: f64, ends: &[End]) -> Ratios {
    let given_order_ratio = ratio(ends[0].makespan, lower_bound);
    let shuffles = &ends[1..];
    let failures = shuffles.iter().map(|end| end.has_failed.map(f64::from)).sum::<Option<f64>>();
    let mut ratios = Vec::from_iter(shuffles.iter().map(|end| ratio(end.makespan, lower_bound)));
    ratios.sort_by(f64::total_cmp);
    let percentile = |percent: usize| ratios[(ratios.len() * percent).div_ceil(100) - 1];
    let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
    Ratios {
        algorithm,
        given_order_ratio,
        mean_ratio: mean.clamp(ratios[0], percentile(100)),
        p50_ratio: percentile(50),
        p95_ratio: percentile(95),
        max_ratio: percentile(100),
        failed_share: failures.map(|count| count / shuffles.len() as f64),
    }
}

/// `task` for each number below `count`, in that order; `None` as soon as one gives up. The
/// threads are new ones, and so inherit the caller's priority, which a shared pool's would not.
pub fn in_parallel<T: Send>(
    count: u32,
    threads: usize,
    task: impl Fn(u32) -> Option<T> + Sync,
) -> Option<Vec<T>> {
    let next = AtomicU32::new(0);
    let work = || -> Option<Vec<(u32, T)>> {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        numbers
            .take_while(|&number| number < count)
            .map(|number| Some((number, task(number)?)))
            .collect()
    };
    let mut done = std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
        let mut done = work()?;
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Some(done)
    })?;
    done.sort_unstable_by_key(|(number, _)| *number);
    Some(done.into_iter().map(|(_, value)| value).collect())
}

pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_seed_gives_one_answer_on_any_number_of_threads() {
        let sizes = Instance::Albers.sizes(40).unwrap();
        let simulation = |seed| Simulation::new(40, &sizes, Contender::ALL, 30, seed);
        let alone = simulation(7).run(1, || true).unwrap();
        assert_eq!(simulation(7).run(5, || true).unwrap(), alone);
        assert_ne!(simulation(8).run(1, || true).unwrap().results, alone.results);
        assert!(simulation(7).run(2, || false).is_err());
    }

    #[test]
    fn adaptive_keeps_room_for_late_large_jobs_with_a_total_as_without() {
        let sizes = Instance::Albers.sizes(4000).unwrap();
        let contenders = &[Contender::Adaptive, Contender::AdaptiveTotalSize];
        let simulation = Simulation::new(4000, &sizes, contenders, 5, 0);
        // Once the empty machines run out, a job of size 1 lands on a load of 0.782.
        for row in simulation.run(1, || true).unwrap().results {
            assert!(row.max_ratio < 1.15, "{row:?}");
        }
    }

    #[test]
    fn secretary_fails_on_albers_until_its_reserve_covers_its_margin() {
        let sizes = Instance::Albers.sizes(4000).unwrap();
        for (delta, failed_share) in [(None, 1.0), (Some(0.3), 0.0)] {
            let simulation = Simulation {
                delta,
                ..Simulation::new(4000, &sizes, &[Contender::Secretary], 10, 0)
            };
            let row = simulation.run(1, || true).unwrap().results[0];
            assert_eq!(
                (row.failed_share, row.mean_ratio < 1.535),
                (Some(failed_share), delta.is_some())
            );
        }
    }

    #[test]
    fn estimates_are_scored_on_the_true_durations() {
        let [sizes, durations] = [[4.0, 3.0, 2.0, 1.0], [1.0, 5.0, 3.0, 1.0]]
            .map(|list| list.map(|size| Size::new(size).unwrap()));
        let contenders = &[Contender::Greedy, Contender::Plan, Contender::Queue];
        let simulation = Simulation {
            durations: Some(&durations),
            ..Simulation::new(2, &sizes, contenders, 9, 0)
        };
        let outcome = simulation.run(1, || true).unwrap();
        // Both fixed splits pair the jobs estimated at 3 and 2. The queue's first worker is free in time.
        assert_eq!(outcome.lower_bound, 5.0);
        assert_eq!(
            Vec::from_iter(outcome.results.iter().map(|row| row.given_order_ratio)),
            [1.6, 1.6, 1.0]
        );
        assert!(
            Simulation { durations: Some(&durations[1..]), ..simulation }.run(1, || true).is_err()
        );
    }

    #[test]
    fn adaptive_does_not_heap_jobs_whose_estimates_are_too_small() {
        // Every tenth job looks large, and all take the same.
        let sizes = Vec::from_iter(
            (0..800).map(|job| Size::new(if job % 10 == 5 { 50.0 } else { 1.0 }).unwrap()),
        );
        let (durations, contenders) =
            (vec![Size::new(1.0).unwrap(); 800], &[Contender::Adaptive, Contender::Greedy]);
        let simulation = Simulation {
            durations: Some(&durations),
            ..Simulation::new(16, &sizes, contenders, 20, 0)
        };
        let rows = simulation.run(1, || true).unwrap().results;
        assert!(rows[0].mean_ratio < rows[1].mean_ratio, "{rows:?}");
    }

    #[test]
    fn the_bound_on_each_instance_is_its_known_optimum() {
        let c = (73f64.sqrt() - 1.0) / 6.0;
        for (instance, m, optimum) in [
            (Instance::Albers, 40, 1.004),
            (Instance::Albers, 400, 1.0),
            (Instance::GreedyTrap, 16, 16.0),
            (Instance::LowerBound1, 10, 1.0),
            (Instance::LowerBound2, 10, c),
        ] {
            let plan = offline::solve(m, &instance.sizes(m).unwrap(), Budget::steps(SEARCH_STEPS))
                .unwrap();
            assert!((plan.lower_bound - optimum).abs() < 1e-9, "{instance}: {}", plan.lower_bound);
        }
    }
}
