//! Algorithms side by side on one job set, in its given order and in seeded shuffles.

mod instances;
pub(crate) mod paper;
mod plot;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde::Serialize;
use utoipa::ToSchema;

pub(crate) use instances::Instance;

use crate::model::{Algorithm, Invalid, Params, Random, Size, invalid, named_enum, ratio};
use crate::offline::{self, Budget};
use crate::online::Scheduler;
use crate::report::SEARCH_STEPS;

/// The most (jobs + m) × trials × algorithms that one request may ask for.
pub(crate) const MAX_WORK: u64 = 200_000_000;
pub(crate) const DEFAULT_TRIALS: u32 = 100;
pub(crate) const MAX_TRIALS: u64 = 100_000;

named_enum! {
    /// An algorithm, with the hint that it is given. `light-load` gets the true total.
    pub(crate) enum Contender {
        Adaptive = "adaptive",
        AdaptiveRandomOrder = "adaptive+random_order",
        AdaptiveTotalSize = "adaptive+total_size",
        Greedy = "greedy",
        LightLoad = "light-load",
        LightLoadRom = "light-load-rom",
        LightLoadRomMax = "light-load-rom-max",
        Secretary = "secretary",
    }
}

impl Contender {
    fn params(self, m: u32, sizes: &[Size]) -> Params {
        let mut params = Params::new(m);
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
pub(crate) fn total_size(sizes: impl Iterator<Item = Size>) -> f64 {
    sizes.fold(0.0, |sum, size| sum + size.get()).min(1e22)
}

/// Each algorithm's makespan over the lower bound.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = Simulation)]
pub(crate) struct Outcome {
    /// The best proved bound on the offline optimum.
    pub lower_bound: f64,
    pub jobs: u32,
    pub trials: u32,
    pub seed: u64,
    pub results: Vec<Ratios>,
}

/// One algorithm's ratio in the given order, and over the shuffles. Percentiles are nearest-rank.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = SimulationRow)]
pub(crate) struct Ratios {
    pub algorithm: Contender,
    pub given_order_ratio: f64,
    pub mean_ratio: f64,
    pub p50_ratio: f64,
    pub p95_ratio: f64,
    pub max_ratio: f64,
}

pub(crate) struct Simulation<'a> {
    pub m: u32,
    pub sizes: &'a [Size],
    pub contenders: &'a [Contender],
    pub trials: u32,
    pub seed: u64,
}

/// The most trials that stay within [`MAX_WORK`].
pub(crate) fn affordable_trials(m: u32, jobs: u64, contenders: usize) -> u64 {
    MAX_WORK / (jobs + u64::from(m)) / contenders as u64
}

impl Simulation<'_> {
    /// `proceed` is called after each order of the jobs, `trials + 1` times, and can call it off.
    /// The outcome does not depend on `threads`.
    pub fn run(
        &self,
        threads: usize,
        proceed: impl Fn() -> bool + Sync,
    ) -> Result<Outcome, Invalid> {
        let lower_bound =
            offline::solve(self.m, self.sizes, Budget::steps(SEARCH_STEPS))?.lower_bound;
        let params = self
            .contenders
            .iter()
            .map(|contender| contender.params(self.m, self.sizes).validated());
        let params = params.collect::<Result<Vec<_>, _>>()?;
        // Order 0 is the given one; order i is shuffled by stream i of the seed.
        let orders = in_parallel(self.trials + 1, threads, |order| {
            let mut sizes = self.sizes.to_vec();
            if order > 0 {
                Random::new(self.seed, order.into()).shuffle(&mut sizes);
            }
            let ratios = params.iter().map(|params| {
                let mut scheduler = Scheduler::start(params);
                sizes.iter().for_each(|&size| _ = scheduler.place(size));
                ratio(scheduler.makespan(), lower_bound)
            });
            Some(ratios.collect::<Vec<f64>>()).filter(|_| proceed())
        });
        let orders = orders.ok_or_else(|| invalid!("the simulation was called off"))?;
        let results = self.contenders.iter().enumerate().map(|(column, &contender)| {
            summarise(
                contender,
                orders[0][column],
                orders[1..].iter().map(|row| row[column]).collect(),
            )
        });
        let (jobs, results) = (self.sizes.len() as u32, results.collect());
        Ok(Outcome { lower_bound, jobs, trials: self.trials, seed: self.seed, results })
    }
}

fn summarise(algorithm: Contender, given_order_ratio: f64, mut ratios: Vec<f64>) -> Ratios {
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
    }
}

/// `task` for each number below `count`, in that order; `None` as soon as one gives up. The
/// threads are new ones, and so inherit the caller's priority, which a shared pool's would not.
fn in_parallel<T: Send>(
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

pub(crate) fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_seed_gives_one_answer_on_any_number_of_threads() {
        let sizes = Instance::Albers.sizes(40).unwrap();
        let simulation = |seed| Simulation {
            m: 40,
            sizes: &sizes,
            contenders: Contender::ALL,
            trials: 30,
            seed,
        };
        let alone = simulation(7).run(1, || true).unwrap();
        assert_eq!(simulation(7).run(5, || true).unwrap(), alone);
        assert_ne!(simulation(8).run(1, || true).unwrap().results, alone.results);
        assert!(simulation(7).run(2, || false).is_err());
    }

    #[test]
    fn adaptive_keeps_room_for_late_large_jobs_with_a_total_as_without() {
        let sizes = Instance::Albers.sizes(4000).unwrap();
        let contenders = &[Contender::Adaptive, Contender::AdaptiveTotalSize];
        let simulation = Simulation { m: 4000, sizes: &sizes, contenders, trials: 5, seed: 0 };
        // Once the empty machines run out, a job of size 1 lands on a load of 0.782.
        for row in simulation.run(1, || true).unwrap().results {
            assert!(row.max_ratio < 1.15, "{row:?}");
        }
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
